"""Cuts a stream of bytes into packets, each with its header and check."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC24_BLE
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.uart import BYTE
from pulsegate_models.node import packets as k
from pulsegate_models.node.messages import SESSION
from pulsegate_models.node.packetiser import PACKET_BYTE

from ..streams import moves, stream_of


class Framer(wiring.Component):
    """`close`, held until `idle`, pads the packet in hand, and the next one has `first_slot` again."""

    def __init__(self) -> None:
        members = {
            "i": In(stream_of(BYTE)),
            "kind": In(4),
            "session": In(SESSION.bits),
            "block": In(k.SEQUENCE_BLOCK_BITS),
            "first_slot": In(k.SLOT_BITS),
            "close": In(1),
            "idle": Out(1),
            "o": Out(stream_of(PACKET_BYTE)),
        }
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, out = Module(), self.o.payload
        m.submodules.crc = crc = CRC24_BLE(data_width=8).create()
        position = Signal(range(k.PACKET_BYTES))
        packets = Signal(k.SLOT_BITS - 1)
        slot = (self.first_slot + packets)[: k.SLOT_BITS]
        header = Cat(slot, self.block[: k.HEADER_BLOCK_BITS], self.kind)
        check = crc.crc ^ Cat(self.block[k.HEADER_BLOCK_BITS :], self.session)

        m.d.comb += [
            self.idle.eq(position == 0),
            self.o.valid.eq(self.i.valid | (self.close & ~self.idle) | (position >= k.CHECKED_BYTES)),
            out.last.eq(position == k.PACKET_BYTES - 1),
            crc.start.eq(self.idle),
            crc.valid.eq(moves(self.o) & (position < k.CHECKED_BYTES)),
            crc.data.eq(out.byte),
        ]
        with m.Switch(position):
            for first, word in ((0, header), (k.CHECKED_BYTES, check)):
                for n in range(len(word) // 8):
                    with m.Case(first + n):
                        m.d.comb += out.byte.eq(word.word_select(len(word) // 8 - 1 - n, 8))
            with m.Default():
                m.d.comb += out.byte.eq(Mux(self.close, 0, self.i.payload.byte))
                m.d.comb += self.i.ready.eq(self.o.ready)

        with m.If(moves(self.o)):
            m.d.sync += [position.eq(Mux(out.last, 0, position + 1)), packets.eq(packets + out.last)]
        with m.If(self.close & self.idle):
            m.d.sync += packets.eq(0)
        return m
