"""Lossy wavelet coder.

i --> queue --+-- samples --> Lifting -- coefficients --> quantiser -- levels --> LevelCode --> RangeCoder --> o
              +-- each block's step ----------------------^
"""

from typing import Any

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream, wiring

from pulsegate_models.compress import wavelet as k
from pulsegate_models.compress.wavelet import WaveletParams
from pulsegate_models.dsp.arithmetic import DividerParams

from ..dsp.arithmetic import Divider
from ..parts import register, times
from ..queue import Queue
from ..streams import StreamCore, moves
from .level_code import LevelCode
from .lifting import Lifting, sample_words


class Wavelet(StreamCore[WaveletParams]):
    """Codes a signal's wavelet coefficients, each rounded to a multiple of its band's share of the step.

    i   in    `sample`, unsigned, and `step`. `last` ends a block, which decodes on its own and holds its step.
    o   out   Each `byte` of the code, with `last` on the final one of a block.

    Samples wait in a queue, so most are taken at once. An ECG takes about 21 cycles for each, and the end of a block
    about 3,000 more. A byte comes once no later sample can change it.
    """

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.queue = queue = Queue(sample_words(p), p.queue_samples)
        m.submodules.lifting = lifting = Lifting(p)
        m.submodules.code = code = LevelCode(p)
        wiring.connect(m, code.o, wiring.flipped(self.o))
        self._enqueue(m, queue.i)
        self._quantise(m, queue.o, lifting, code.i)
        return m

    def _enqueue(self, m: Module, queued: stream.Interface) -> None:
        """A block's step goes through the queue ahead of its samples, as a word like theirs."""
        word = self.i.payload
        within = Signal()
        m.d.comb += [queued.valid.eq(self.i.valid), self.i.ready.eq(queued.ready & within)]
        m.d.comb += queued.payload.sample.eq(
            Mux(within, word.sample, Mux(word.step[k.FRACTION :].any(), word.step, k.LEAST_STEP))
        )
        m.d.comb += queued.payload.last.eq(word.last)
        with m.If(moves(queued)):
            m.d.sync += within.eq(~(within & word.last))

    def _quantise(
        self, m: Module, queued: stream.Interface, lifting: Lifting, levels: stream.Interface
    ) -> None:
        """Gives a block's step, as if it were an approximation's level, and then the level of each coefficient."""
        p, coefficient, out = self.params, lifting.o.payload, levels.payload
        step = register(p.sample_bits)
        multiple = register(p.sample_bits + k.BANDS.bit_length())
        band_step = multiple[k.FRACTION :]
        magnitude = register(p.coefficient_bits - 1)
        negative = register(1)
        level = register(signed(p.coefficient_bits))
        approximation = register(signed(p.coefficient_bits))  # The level of the one before.
        band = register(len(out.band))
        last = register(1)
        m.submodules.divider = divider = Divider(
            DividerParams(dividend_bits=len(magnitude), divisor_bits=len(band_step))
        )
        m.d.comb += [divider.i.payload.dividend.eq(magnitude), divider.i.payload.divisor.eq(band_step)]
        m.d.comb += [out.value.eq(level), out.band.eq(band), out.last.eq(last)]
        m.d.comb += lifting.i.payload.eq(queued.payload)

        with m.FSM() as fsm:
            with m.State("STEP"):
                m.d.comb += queued.ready.eq(1)
                m.d.sync += [step.eq(queued.payload.sample), level.eq(queued.payload.sample)]
                m.d.sync += [band.eq(k.LEVELS), last.eq(0), approximation.eq(0)]
                with m.If(queued.valid):
                    m.next = "GIVE"
            # The bands' steps are 5, 4, 3, 2 and 1 quarters of the block's, and they come in that order.
            with m.State("TAKE"), m.If(lifting.o.valid):
                m.d.comb += lifting.o.ready.eq(1)
                m.d.sync += [magnitude.eq(abs(coefficient.value)), negative.eq(coefficient.value < 0)]
                m.d.sync += [band.eq(coefficient.band), last.eq(coefficient.last)]
                m.d.sync += multiple.eq(Mux(coefficient.band == 0, times(step, k.BANDS), multiple - step))
                m.next = "ROUND"
            with m.State("ROUND"):
                m.d.sync += magnitude.eq(magnitude + band_step[k.ROUNDING_SHIFT :])
                m.next = "DIVIDE"
            with m.State("DIVIDE"):
                quotient = divider.o.payload.quotient
                m.d.comb += [divider.i.valid.eq(1), divider.o.ready.eq(1)]
                m.d.sync += level.eq(Mux(negative, -quotient, quotient))
                with m.If(divider.o.valid):
                    m.next = "GIVE"
                    with m.If(band == k.LEVELS):
                        m.next = "DIFFERENCE"
            # The approximations follow the baseline, so each is sent as a change.
            with m.State("DIFFERENCE"):
                m.d.sync += [level.eq(level - approximation), approximation.eq(level)]
                m.next = "GIVE"
            with m.State("GIVE"):
                m.d.comb += levels.valid.eq(1)
                with m.If(levels.ready):
                    m.next = "TAKE"
                    with m.If(last):
                        m.next = "STEP"

        # From a block's last coefficient on, the next word in the queue is a step.
        with m.If(~fsm.ongoing("STEP") & ~last):
            m.d.comb += [lifting.i.valid.eq(queued.valid), queued.ready.eq(lifting.i.ready)]
