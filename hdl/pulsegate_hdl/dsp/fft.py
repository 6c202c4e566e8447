"""In-place radix-2 FFT, decimation in frequency, one butterfly a cycle on two RAMs."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from pulsegate_models.dsp.fft import MAX_HEADROOM, FftParams

from ..parts import block_ram, delayed, magnitude, register
from ..streams import StreamCore, moves
from .twiddles import Twiddles

_PARTS = ("re", "im")


class _Walk:
    """Steps through the indices that have the `span` bit clear, and finds each and its partner in the banks.

    An index lives in the bank given by its parity (Chen 2008, equation 5.5). Partners differ in one bit, so
    they are never in one bank. A transform leaves its result in bit-reversed order, with every parity as it
    was. Reading the addresses backwards from then on (`flipped`) restores natural order without moving a
    word, and lets the next frame fill each place as soon as it has been read.
    """

    def __init__(self, m: Module, name: str, span: Value, flipped: Value) -> None:
        self.index = Signal(len(span), name=f"{name}_index")
        self.step = Signal(name=f"{name}_step")
        following = (self.index | span) + 1
        self.at_end = following[-1]
        with m.If(self.step):
            m.d.sync += self.index.eq(following & ~span)
        self.bank = self.index.xor()
        self.indices = [self.index | Mux(self.bank == bank, 0, span) for bank in (0, 1)]
        self.addresses = [Mux(flipped, index[::-1], index)[1:] for index in self.indices]


def _halved(value: Value, halve: Value) -> Value:
    return Mux(halve, Cat(value[:2].any(), value[2:]), value[:-1]).as_signed()


class Fft(StreamCore[FftParams]):
    """Takes frames of `size` words and gives their transforms, both in natural order.

    The first result appears `params.compute_cycles` after the last input. The next frame loads while this
    one is read out: its word k is taken once result k has left the RAM.
    """

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        part = signed(p.data_bits)
        word = data.StructLayout(dict.fromkeys(_PARTS, part))
        banks = [block_ram(m, f"bank{bank}", word, p.size // 2) for bank in (0, 1)]
        reads, writes = [bank.read_port() for bank in banks], [bank.write_port() for bank in banks]

        span = Signal(p.stages)  # One-hot while a stage runs, 0 while words move in and out.
        flipped = Signal()
        halve = Signal()
        unloading = Signal()
        reader, writer = _Walk(m, "read", span, flipped), _Walk(m, "write", span, flipped)
        read_bank = register(1)
        with m.If(reader.step):
            m.d.sync += read_bank.eq(reader.bank)

        issue = Signal()
        upper, lower, butterfly_done = self._butterfly(m, issue, span, reads, read_bank, halve)

        # An input word borrows the register of the upper result, and so its path into the banks.
        stored = register(word)
        loaded = Signal()
        store = loaded & ~(unloading & (writer.index == reader.index))
        load_inverse, mid_frame = Signal(), Signal()
        swap_in = Mux(mid_frame, load_inverse, self.i.payload.inverse)
        with m.If(span.any()):
            m.d.sync += stored.eq(upper)
        with m.Elif(self.i.ready):
            m.d.sync += [
                stored.re.eq(Mux(swap_in, self.i.payload.im, self.i.payload.re)),
                stored.im.eq(Mux(swap_in, self.i.payload.re, self.i.payload.im)),
            ]
        with m.If(moves(self.i)):
            m.d.sync += [loaded.eq(1), mid_frame.eq(1), load_inverse.eq(swap_in)]
        with m.Elif(store):
            m.d.sync += loaded.eq(0)

        m.d.comb += writer.step.eq(store | butterfly_done)
        for bank, (read, write) in enumerate(zip(reads, writes, strict=True)):
            m.d.comb += [
                read.addr.eq(reader.addresses[bank]),
                read.en.eq(reader.step),
                write.addr.eq(writer.addresses[bank]),
                write.data.eq(Mux(writer.bank == bank, stored, lower)),
                write.en.eq(butterfly_done | (store & (writer.bank == bank))),
            ]

        used = Signal(MAX_HEADROOM)  # The highest magnitude bits written since the last stage began.
        stored_bits, lower_bits = (
            (magnitude(value.re) | magnitude(value.im))[-MAX_HEADROOM:] for value in (stored, lower)
        )
        with m.If(writer.step):
            m.d.sync += used.eq(used | stored_bits | Mux(butterfly_done, lower_bits, 0))

        result = self.o.payload
        inverse, exponent, headroom = register(1), register(len(result.exponent)), register(3)
        large = used[-2:].any()
        with m.FSM():
            with m.State("LOAD"):
                m.d.comb += self.i.ready.eq(~loaded | (store & ~writer.at_end))
                with m.If(store & writer.at_end):
                    m.next = "FIRST_STAGE"
            with m.State("FIRST_STAGE"), m.If(~self.o.valid):
                m.d.sync += [span.eq(p.size // 2), halve.eq(large), exponent.eq(large), used.eq(0)]
                m.d.sync += [inverse.eq(load_inverse), mid_frame.eq(0)]
                m.next = "RUN"
            with m.State("RUN"):
                m.d.comb += issue.eq(1)
                with m.If(reader.at_end):
                    m.next = "DRAIN"
            with m.State("DRAIN"), m.If(butterfly_done & writer.at_end):
                m.next = "NEXT_STAGE"
            with m.State("NEXT_STAGE"):
                m.d.sync += [span.eq(span >> 1), halve.eq(large), used.eq(0)]
                with m.If(span[0]):
                    m.d.sync += [flipped.eq(~flipped), unloading.eq(1), headroom.eq(MAX_HEADROOM)]
                    for bit in range(MAX_HEADROOM):
                        with m.If(used[bit]):
                            m.d.sync += headroom.eq(MAX_HEADROOM - 1 - bit)
                    m.next = "LOAD"
                with m.Else():
                    m.d.sync += exponent.eq(exponent + large)
                    m.next = "RUN"

        # The RAMs' read registers hold the word on offer.
        fetch = unloading & (self.o.ready | ~self.o.valid)
        m.d.comb += reader.step.eq(issue | fetch)
        with m.If(fetch):
            m.d.sync += [self.o.valid.eq(1), unloading.eq(~reader.at_end)]
        with m.Elif(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        fetched = word(Mux(read_bank, reads[1].data, reads[0].data))
        m.d.comb += [
            result.re.eq(Mux(inverse, fetched.im, fetched.re)),
            result.im.eq(Mux(inverse, fetched.re, fetched.im)),
            result.exponent.eq(exponent),
            result.headroom.eq(headroom),
            result.last.eq(~unloading),
        ]
        return m

    def _butterfly(
        self, m: Module, issue: Value, span: Value, reads: list[Any], exchanged: Value, halve: Value
    ) -> tuple[Any, Any, Value]:
        """Gives a + b two cycles after `issue`; (a - b) w, and a strobe, three cycles after."""
        p = self.params
        word = reads[0].data.shape()
        m.submodules.twiddles = twiddles = Twiddles(p)
        with m.If(issue):
            m.d.sync += twiddles.phase.eq(twiddles.phase + span[::-1])
        cosine = delayed(m, twiddles.cosine, "cosine", reset_less=True)
        sine = delayed(m, twiddles.sine, "sine", reset_less=True)

        upper, difference = register(word), register(word)
        for name in _PARTS:
            first, second = (read.data[name] for read in reads)
            # With a in bank 1 the difference is wanted negated: ~(x - 1) is -x, and costs no multiplexer.
            forward = (Cat(1, first).as_signed() + Cat(~exchanged, ~second).as_signed())[1:]
            oriented = forward ^ exchanged.replicate(len(forward))
            m.d.sync += [
                upper[name].eq(_halved(first + second, halve)),
                difference[name].eq(_halved(oriented, halve)),
            ]

        fraction = p.twiddle_bits - 1
        half = 1 << (fraction - 1)
        # Without `keep`, Yosys 0.71 can pack one of these into two iCE40 DSP blocks, and gives a wrong netlist.
        re_cos, im_cos, re_sin, im_sin = products = [
            Signal(signed(p.data_bits + fraction), name=name, reset_less=True, attrs={"keep": 1})
            for name in ("re_cos", "im_cos", "re_sin", "im_sin")
        ]
        terms = [difference.re * cosine + half, difference.im * cosine + half]
        terms += [difference.re * sine, difference.im * sine]
        m.d.sync += [product.eq(term) for product, term in zip(products, terms, strict=True)]
        lower = Signal(word)
        m.d.comb += [lower.re.eq((re_cos + im_sin)[fraction:]), lower.im.eq((im_cos - re_sin)[fraction:])]

        in_flight = Signal(3)
        m.d.sync += in_flight.eq(Cat(issue, in_flight))
        return upper, lower, in_flight[-1]
