"""Finds the packets in a stream of bytes, wherever it starts and whatever has happened to it."""

from typing import Any, NamedTuple

import numpy as np

from pulsegate_models.compiled import compiled
from pulsegate_models.errors import InputError
from pulsegate_models.node import packets as k
from pulsegate_models.node.messages import SESSION
from pulsegate_models.node.packets import CHECKED_BYTES, PACKET_BYTES, Kind, crc24
from pulsegate_models.words import Ints

WRAP_BLOCKS = 1 << k.SEQUENCE_BLOCK_BITS
_SESSIONS = SESSION.high + 1


class Packet(NamedTuple):
    """Ten bits of its check have held. The other fourteen are its session and epoch, which a clock must bear out."""

    kind: int
    session: int
    block: int
    """Its number, modulo `WRAP_BLOCKS`."""
    slot: int
    payload: bytes


class Clock(NamedTuple):
    """The packet that ends each block."""

    version: int
    block: int
    sent: int
    session: int
    samples: int
    stop: int
    lead_off: int
    gain: int
    gain_age: int
    markers: int
    mode: int
    detail: int
    seed: int


@compiled()
def _unsent(packet: Any) -> int:
    """256 sessions plus the epoch, from running the check backwards over them. Damage makes it any 24 bits."""
    state = 0
    for byte in packet[CHECKED_BYTES:]:
        state = state << 8 | int(byte)
    for _ in range(8 * k.UNSENT_BYTES):
        state = (state ^ k.CRC_POLYNOMIAL) << 1 | 1 if state >> 23 else state << 1
    return state ^ crc24(packet[:CHECKED_BYTES])


@compiled()
def _find(data: Any) -> tuple[Ints, int]:
    """The start of each packet with its unsent bytes, and where to go on looking."""
    found, count, at = np.empty((len(data) // PACKET_BYTES, 2), dtype=np.int64), 0, 0
    while at + PACKET_BYTES <= len(data):
        unsent = _unsent(data[at : at + PACKET_BYTES])
        if unsent >> 8 < _SESSIONS and data[at] >> 4:
            found[count, 0], found[count, 1] = at, unsent
            count, at = count + 1, at + PACKET_BYTES
        else:
            at += 1
    return found[:count], at


class Deframer:
    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[Packet]:
        data = self._rest + data
        found, done = _find(np.frombuffer(data, np.uint8))
        self._rest = data[done:]
        packets = []
        for at, unsent in found.tolist():
            session, epoch = divmod(unsent, 256)
            upper, slot = divmod(data[at] << 8 | data[at + 1], 1 << k.SLOT_BITS)
            kind, near = divmod(upper, 1 << k.HEADER_BLOCK_BITS)
            payload = data[at + k.HEADER_BYTES : at + CHECKED_BYTES]
            packets.append(Packet(kind, session, epoch << k.HEADER_BLOCK_BITS | near, slot, payload))
        return packets


def read_clock(packet: Packet) -> Clock | None:
    """None unless it is a clock packet that agrees with its own check, which chance does not bring about."""
    if (packet.kind, packet.slot) != (Kind.CLOCK, k.FIRST_SLOTS[Kind.CLOCK]):
        return None
    packed, values = int.from_bytes(packet.payload, "big"), {}
    for name, bits in reversed(k.CLOCK_BITS.items()):
        packed, values[name] = divmod(packed, 1 << bits)
    clock = Clock(**values)
    if (clock.block % WRAP_BLOCKS, clock.session) != (packet.block, packet.session):
        return None
    if clock.version not in (k.PLAIN_PACKET_VERSION, k.PACKET_VERSION):
        raise InputError(
            f"the packets are of version {clock.version}, and this Pulsegate reads up to version {k.PACKET_VERSION}; "
            "use the one that built the node"
        )
    return clock if 1 <= clock.samples <= k.BLOCK_SAMPLES else None
