"""The node's packets. docs/reference/protocols.md specifies them.

There is no sync byte, since those bits do more good in the check. The block's number modulo 8192, followed by the slot,
is a sequence number that places a packet without reference to any other. It wraps after 68 minutes.
"""

from enum import IntEnum
from typing import Any

import numpy as np

from ..compiled import compiled
from ..words import Ints

PACKET_VERSION, PLAIN_PACKET_VERSION = 2, 1
"""Of a node with the rhythm core, and of one without."""
PACKET_BYTES, HEADER_BYTES, PAYLOAD_BYTES = 20, 2, 15
CHECKED_BYTES = HEADER_BYTES + PAYLOAD_BYTES
BLOCK_SAMPLES = 125
SLOT_BITS, HEADER_BLOCK_BITS, SEQUENCE_BLOCK_BITS = 7, 5, 13
UNSENT_BYTES = 2
"""The check also covers the session, and the epoch: the bits of the block that the header has no room for."""
CRC_POLYNOMIAL = 0xDA6000
"""Reflected."""
RANGE_BITS = 20
"""Slope, Rice and range code a block whose samples differ from its first by no more than this many signed bits hold."""
LOW_BITS = 8
"""Of each difference, which the slope mode sends as they are."""
THINNING = 31
"""The lossy modes send one respiration sample in this many, so both ends of a block are among them."""
WAVELET_BITS = 18
"""The wavelet coder gets so many of a sample's highest bits."""
CODE_TAIL_BYTES = 2
"""Zeros after a range code. Its decoder reads that far ahead, and could not otherwise tell them from a lost packet."""
MOST_GAIN_AGE = 31
MODES = ("raw", "slope", "rice", "cs", "subsampled", "range", "wavelet")


class Kind(IntEnum):
    CLOCK = 1
    RAW = 2
    SLOPE = 3
    RICE = 4
    CS = 5
    SUBSAMPLED = 6
    THINNED = 7
    SLOW = 8
    ANSWER = 9
    LEAD_OFF = 10
    MARKER = 11
    RATE = 12
    RHYTHM = 13
    RANGE = 14
    WAVELET = 15


CHANNEL_SLOTS = (0, 48)
"""Where the packets of the ECG and of the respiration begin."""
FRAMES_SLOT = 16
"""Where the slope frames begin, from there."""
FIRST_SLOTS = {
    Kind.SLOW: 96,
    Kind.ANSWER: 104,
    Kind.LEAD_OFF: 112,
    Kind.MARKER: 116,
    Kind.RATE: 120,
    Kind.RHYTHM: 121,
    Kind.CLOCK: 127,
}
CLOCK_BITS = {
    "version": 8,
    "block": 24,
    "sent": 24,
    "session": 8,
    "samples": 8,
    "stop": 4,
    "lead_off": 4,
    "gain": 3,
    "gain_age": 5,
    "markers": 8,
    "mode": 8,
    "detail": 8,
    "seed": 8,
}
"""The clock packet's fields, from its highest bit down."""
RATE_IS_16_BITS, SENSES_CONTACT, HAS_CONTACT, HAS_INTERVALS = 1, 4, 2, 16
"""Flags of the Bluetooth Heart Rate Measurement."""


def _crc_table() -> Ints:
    table = np.arange(256)
    for _ in range(8):
        table = table >> 1 ^ (table & 1) * CRC_POLYNOMIAL
    return table


_CRC_TABLE = _crc_table()


@compiled()
def crc24(data: Any) -> int:
    """CRC-24/BLE of an array of bytes."""
    crc = 0xAAAAAA
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


def seal(kind: int, session: int, block: int, slot: int, payload: bytes) -> bytes:
    """One packet. A short payload is padded with zeros."""
    epoch, near = divmod(block % (1 << SEQUENCE_BLOCK_BITS), 1 << HEADER_BLOCK_BITS)
    header = (kind << HEADER_BLOCK_BITS | near) << SLOT_BITS | slot % (1 << SLOT_BITS)
    checked = header.to_bytes(HEADER_BYTES, "big") + payload.ljust(PAYLOAD_BYTES, b"\0")
    check = crc24(np.frombuffer(checked + bytes([epoch, session]), np.uint8))
    return checked + check.to_bytes(PACKET_BYTES - CHECKED_BYTES, "big")
