"""Cuts a stream of bytes into packets, each with its header and check."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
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
        # The unsent bytes have places too, between the payload and the check.
        check_at, places = k.CHECKED_BYTES + k.UNSENT_BYTES, k.PACKET_BYTES + k.UNSENT_BYTES
        position = Signal(range(places))
        packets = Signal(k.SLOT_BITS - 1)
        slot = (self.first_slot + packets)[: k.SLOT_BITS]
        header = Cat(slot, self.block[: k.HEADER_BLOCK_BITS], self.kind)
        unsent = Cat(self.session, Const(0, 8 - SESSION.bits), self.block[k.HEADER_BLOCK_BITS :])
        is_unsent = position.matches(*range(k.CHECKED_BYTES, check_at))
        has_byte = self.i.valid | (self.close & ~self.idle) | (position >= check_at)
        steps = is_unsent | moves(self.o)

        m.d.comb += [
            self.idle.eq(position == 0),
            self.o.valid.eq(has_byte & ~is_unsent),
            out.last.eq(position == places - 1),
            crc.start.eq(self.idle),
            crc.valid.eq(steps & (position < check_at)),
            crc.data.eq(out.byte),
        ]
        with m.Switch(position):
            for first, word in ((0, header), (k.CHECKED_BYTES, unsent), (check_at, crc.crc)):
                for n in range(len(word) // 8):
                    with m.Case(first + n):
                        m.d.comb += out.byte.eq(word.word_select(len(word) // 8 - 1 - n, 8))
            with m.Default():
                m.d.comb += out.byte.eq(Mux(self.close, 0, self.i.payload.byte))
                m.d.comb += self.i.ready.eq(self.o.ready)

        with m.If(steps):
            m.d.sync += [position.eq(Mux(out.last, 0, position + 1)), packets.eq(packets + out.last)]
        with m.If(self.close & self.idle):
            m.d.sync += packets.eq(0)
        return m
