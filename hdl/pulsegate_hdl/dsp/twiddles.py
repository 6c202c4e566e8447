"""The FFT's twiddle factors, from a ROM that holds one eighth of a turn."""

from typing import Any

from amaranth import Cat, Module, Mux, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.dsp.fft import FftParams

from ..parts import block_rom, delayed


class Twiddles(wiring.Component):
    """`cosine` and `sine` of 2 pi `phase` / size, for half a turn, one cycle after `phase`."""

    def __init__(self, params: FftParams) -> None:
        self.params = params
        value = Out(signed(params.twiddle_bits))
        super().__init__({"phase": In(params.stages - 1), "cosine": value, "sine": value})

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        eighth, bits = p.size // 8, p.twiddle_bits - 1
        cosines, sines = (table[: eighth + 1].tolist() for table in p.twiddles)
        words = [cosine | sine << bits for cosine, sine in zip(cosines, sines, strict=True)]
        rom = block_rom(m, "rom", 2 * bits, words)
        port = rom.read_port()

        within, mirrored, second_quadrant = self.phase[:-2], self.phase[-2], self.phase[-1]
        m.d.comb += port.addr.eq(Mux(mirrored, eighth - within, within))
        swap = delayed(m, mirrored ^ second_quadrant, "swap", reset_less=True)
        negate = delayed(m, second_quadrant, "negate", reset_less=True)
        cosine, sine = port.data[:bits], port.data[bits : 2 * bits]
        m.d.comb += [
            self.cosine.eq(Cat(Mux(swap, sine, cosine) ^ negate.replicate(bits), negate)),
            self.sine.eq(Mux(swap, cosine, sine)),
        ]
        return m
