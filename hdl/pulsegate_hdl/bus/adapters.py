"""The register block as a slave of AXI4-Lite, Wishbone or Avalon-MM."""

from abc import abstractmethod
from typing import Any

from amaranth import Module, Mux, ResetSignal, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Member, Out

from pulsegate_models.bus.register_map import REGISTER_BITS, REGISTER_BYTES

from ..streams import StreamCore, stream_of
from .registers import RegisterBlock

Pins = dict[str, tuple[Member, str]]
"""Each pin of a bus, with its meaning."""
_BYTE_ADDRESS_BITS = (REGISTER_BYTES - 1).bit_length()
_STROBES = "a write needs all four; with only some it is ignored, and sets partial_write"


class RegisterSlave(wiring.Component):
    """What the three have in common: the registers, `irq` and the stream port `i`."""

    i: stream.Interface

    def __init__(self, core: StreamCore) -> None:
        self.params, self._block = core.params, RegisterBlock(core)
        self._block._MustUse__used = True  # or Amaranth warns about it when only the ports are asked for
        layout = self._block.map.queues["i"].layout
        pins = self._pins(len(self._block.address))
        self.PORTS = {
            **{name: meaning for name, (_, meaning) in pins.items()},
            "irq": "high while an event of STATUS is enabled in IRQ_ENABLE",
            "i_valid": "the stream port offers a word; if it falls before the word is taken, i_overrun is set",
            "i_ready": "the input queue takes the word; low unless from_port is set in CONTROL",
            **{f"i_{name}": field.meaning for name, field in layout.items()},
        }
        members = {name: member for name, (member, _) in pins.items()}
        super().__init__(members | {"irq": Out(1), "i": In(stream_of(layout))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.registers = self._block
        wiring.connect(m, wiring.flipped(self.i), self._block.i)
        m.d.comb += self.irq.eq(self._block.irq)
        self._adapt(m, self._block)
        return m

    @abstractmethod
    def _pins(self, word_address_bits: int) -> Pins: ...

    @abstractmethod
    def _adapt(self, m: Module, block: RegisterBlock) -> None: ...


class AxiLiteSlave(RegisterSlave):
    """One access at a time. The master holds address and data until `ready`, so they need no registers here.

    Every output comes from registers. Reset alone acts at once, to keep each `valid` and `ready` low.
    """

    def _pins(self, word_address_bits: int) -> Pins:
        address = In(word_address_bits + _BYTE_ADDRESS_BITS), "byte address; the two lowest bits are ignored"
        return {
            "s_axi_awaddr": address,
            "s_axi_awvalid": (In(1), "a write address is offered"),
            "s_axi_awready": (Out(1), "it is taken, together with the data"),
            "s_axi_wdata": (In(REGISTER_BITS), "data to write"),
            "s_axi_wstrb": (In(REGISTER_BYTES), f"byte strobes: {_STROBES}"),
            "s_axi_wvalid": (In(1), "write data is offered"),
            "s_axi_wready": (Out(1), "it is taken, together with the address"),
            "s_axi_bresp": (Out(2), "always OKAY"),
            "s_axi_bvalid": (Out(1), "the write is done"),
            "s_axi_bready": (In(1), "the master takes the response"),
            "s_axi_araddr": address,
            "s_axi_arvalid": (In(1), "a read address is offered"),
            "s_axi_arready": (Out(1), "it is taken"),
            "s_axi_rdata": (Out(REGISTER_BITS), "the data read"),
            "s_axi_rresp": (Out(2), "always OKAY"),
            "s_axi_rvalid": (Out(1), "the data is offered"),
            "s_axi_rready": (In(1), "the master takes the data"),
        }

    def _adapt(self, m: Module, block: RegisterBlock) -> None:
        write_answered, read_answered = Signal(), Signal()
        can_write = self.s_axi_awvalid & self.s_axi_wvalid & ~write_answered
        can_read = self.s_axi_arvalid & ~read_answered
        # Neither kind can starve the other: while its answer is on offer, the other starts.
        with m.If(~block.request):
            m.d.sync += [block.request.eq(can_write | can_read), block.write.eq(can_write)]
        with m.Elif(block.done):
            m.d.sync += block.request.eq(0)
        m.d.sync += [
            write_answered.eq(self.s_axi_awready | write_answered & ~self.s_axi_bready),
            read_answered.eq(self.s_axi_arready | read_answered & ~self.s_axi_rready),
        ]
        m.d.comb += [
            block.address.eq(Mux(block.write, self.s_axi_awaddr, self.s_axi_araddr)[_BYTE_ADDRESS_BITS:]),
            block.write_data.eq(self.s_axi_wdata),
            block.strobes.eq(self.s_axi_wstrb),
            self.s_axi_awready.eq(block.done & block.write),
            self.s_axi_wready.eq(self.s_axi_awready),
            self.s_axi_bvalid.eq(write_answered & ~ResetSignal()),
            self.s_axi_arready.eq(block.done & ~block.write),
            self.s_axi_rdata.eq(block.read_data),
            self.s_axi_rvalid.eq(read_answered & ~ResetSignal()),
        ]


class WishboneSlave(RegisterSlave):
    """Classic cycles of Wishbone B4. A read ignores `wb_sel`, which masters such as PicoRV32 then leave low."""

    def _pins(self, word_address_bits: int) -> Pins:
        return {
            "wb_cyc": (In(1), "a bus cycle is in progress"),
            "wb_stb": (In(1), "this slave is addressed"),
            "wb_we": (In(1), "1 to write, 0 to read"),
            "wb_adr": (In(word_address_bits), "word address: a register's offset divided by 4"),
            "wb_sel": (In(REGISTER_BYTES), f"byte selects: {_STROBES}"),
            "wb_dat_w": (In(REGISTER_BITS), "data to write"),
            "wb_dat_r": (Out(REGISTER_BITS), "the data read, valid with wb_ack"),
            "wb_ack": (Out(1), "ends the access, in its third cycle"),
        }

    def _adapt(self, m: Module, block: RegisterBlock) -> None:
        m.d.comb += [
            block.request.eq(self.wb_cyc & self.wb_stb),
            block.write.eq(self.wb_we),
            block.address.eq(self.wb_adr),
            block.write_data.eq(self.wb_dat_w),
            block.strobes.eq(self.wb_sel),
            self.wb_dat_r.eq(block.read_data),
            self.wb_ack.eq(block.done & block.request),
        ]


class AvalonSlave(RegisterSlave):
    """Avalon-MM with `waitrequest`, and a read latency of 0."""

    def _pins(self, word_address_bits: int) -> Pins:
        return {
            "avs_address": (In(word_address_bits), "word address: a register's offset divided by 4"),
            "avs_read": (In(1), "asks for a read"),
            "avs_write": (In(1), "asks for a write"),
            "avs_writedata": (In(REGISTER_BITS), "data to write"),
            "avs_byteenable": (
                In(REGISTER_BYTES),
                f"byte enables: {_STROBES}. A read with none takes no word from a queue",
            ),
            "avs_readdata": (Out(REGISTER_BITS), "the data read, valid while avs_waitrequest is low"),
            "avs_waitrequest": (Out(1), "low only in the third and last cycle of an access"),
        }

    def _adapt(self, m: Module, block: RegisterBlock) -> None:
        m.d.comb += [
            block.request.eq(self.avs_read | self.avs_write),
            block.write.eq(self.avs_write),
            block.address.eq(self.avs_address),
            block.write_data.eq(self.avs_writedata),
            block.strobes.eq(self.avs_byteenable),
            block.peek.eq(~self.avs_byteenable.any()),
            self.avs_readdata.eq(block.read_data),
            self.avs_waitrequest.eq(~block.done),
        ]
