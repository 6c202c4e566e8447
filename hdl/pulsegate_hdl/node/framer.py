"""Cuts a stream of bytes into packets, each with its header and check.

    position   0, 1     2 to 16   17, 18           19 to 21
    byte       header   payload   epoch, session   check
    on o       yes      yes       no               yes
    checked    yes      yes       yes              no

The check covers two bytes that are not sent, so that a packet of another session or epoch fails it.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC24_BLE
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.uart import BYTE
from pulsegate_models.node import packets as k
from pulsegate_models.node.messages import SESSION
from pulsegate_models.node.packetiser import PACKET_BYTE

from ..streams import moves, stream_of


class Framer(wiring.Component):
    """Frames one lane after another. A lane is bytes of one kind, in packets with consecutive slots.

    i            in    The lane's bytes.
    kind         in    For the header. Comes with `i.valid`.
    first_slot   in    Likewise: the slot of the lane's first packet.
    session      in    Level, for the check.
    block        in    Level: its low bits go into the header, and the others into the check.
    close        in    Level, held until `idle`: pads the packet in hand with zeros, and ends the lane.
    idle         out   Level: no packet is begun.
    o            out   Each `byte` of the packets, with `last` on a packet's final one.

    The header starts in the cycle in which `i.valid` rises, and payload bytes pass without a register. A packet
    takes `PACKET_BYTES` + `UNSENT_BYTES` cycles if nothing waits.
    """

    i: stream.Interface
    kind: Signal
    first_slot: Signal
    session: Signal
    block: Signal
    close: Signal
    idle: Signal
    o: stream.Interface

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
        m.submodules.check = crc = CRC24_BLE(data_width=8).create()
        check_at, places = k.CHECKED_BYTES + k.UNSENT_BYTES, k.PACKET_BYTES + k.UNSENT_BYTES
        position = Signal(range(places))
        packets = Signal(k.SLOT_BITS)  # In this lane so far.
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
