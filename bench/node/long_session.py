"""`python -m bench.node.long_session SECONDS` prints a capture of any length."""

import sys
from collections.abc import Iterator

import numpy as np

from pulsegate.node.receiver.framing import Deframer, read_clock
from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.node.logic import NodeLogicModel, NodeLogicParams
from pulsegate_models.node.packets import BLOCK_SAMPLES, CLOCK_BITS, PAYLOAD_BYTES, seal
from pulsegate_tb.node.script import woken_session
from pulsegate_tb.stimulus import ecg_samples

_BLOCKS = 20


def long_session(seconds: float) -> Iterator[bytes]:
    """The node's first ten seconds again and again, numbered as one session."""
    params = NodeLogicParams()
    words = NodeLogicModel(params).process(woken_session(params, ecg_samples(12)))
    packets = [p for p in Deframer().feed(words["byte"].astype(np.uint8).tobytes()) if p.block < _BLOCKS]
    clocks = [read_clock(packet) for packet in packets]
    for turn in range(round(seconds * ADS_RATE / BLOCK_SAMPLES / _BLOCKS)):
        for packet, clock in zip(packets, clocks, strict=True):
            block, payload = packet.block + turn * _BLOCKS, packet.payload
            if clock:
                fields, packed = (
                    clock._replace(block=block, sent=clock.sent + turn * len(packets))._asdict(),
                    0,
                )
                for name, bits in CLOCK_BITS.items():
                    packed = packed << bits | fields[name] % (1 << bits)
                payload = packed.to_bytes(PAYLOAD_BYTES, "big")
            yield seal(packet.kind, packet.session, block, packet.slot, payload)


if __name__ == "__main__":
    sys.stdout.buffer.writelines(long_session(float(sys.argv[1])))
