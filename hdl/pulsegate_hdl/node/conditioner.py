"""High-pass, scaling and linear interpolation from the ADS1292R's samples to the estimator's."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, signed

from pulsegate_models.node.conditioner import GAIN_SHIFTS, SPARE_BITS, WEIGHTS, ConditionerParams
from pulsegate_models.rate.signals import ADC_BITS

from ..parts import register, saturated, signals
from ..streams import StreamCore


class Conditioner(StreamCore[ConditionerParams]):
    """A sample takes 8 cycles. The interpolation adds up four quarters, one in each cycle."""

    def elaborate(self, platform: Any) -> Module:
        m, shift, word = Module(), self.params.baseline_shift, self.i.payload
        coarse, off = word.ecg[SPARE_BITS:].as_signed(), word.lead_off.any()
        baseline = register(signed(len(coarse) + shift))
        difference = register(signed(len(coarse) + 1))
        started, was_off = signals("started was_off")
        last_gain = register(len(word.gain))
        phase = Signal(range(len(WEIGHTS)))
        level = Signal(signed(ADC_BITS))
        previous = register(signed(ADC_BITS))
        total = register(signed(ADC_BITS + 2))
        quarter = Signal(2)
        weight = Array(WEIGHTS)[phase]
        m.d.sync += difference.eq(coarse - baseline[shift:].as_signed())
        m.d.comb += self.o.payload.code.eq(Cat(total[2:-1], ~total[-1]))

        with m.FSM():
            with m.State("IDLE"), m.If(self.i.valid):
                with m.If(~started | off | was_off | (word.gain != last_gain)):
                    m.d.sync += baseline.eq(coarse.shift_left(shift))
                m.next = "SUBTRACT"
            with m.State("SUBTRACT"):
                m.next = "SCALE"
            with m.State("SCALE"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += [
                    baseline.eq(baseline + difference),
                    level.eq(saturated(difference >> Array(GAIN_SHIFTS)[word.gain], ADC_BITS)),
                    previous.eq(level),
                    total.eq(0),
                    self.o.payload.lead_off.eq(off | was_off),
                    Cat(started, was_off, last_gain).eq(Cat(1, off, word.gain)),
                ]
                m.next = "MIX"
            with m.State("MIX"):
                m.d.sync += [
                    total.eq(total + Mux(quarter < weight, level, previous)),
                    quarter.eq(quarter + 1),
                ]
                with m.If(quarter.all()):
                    m.next = "OUTPUT"
            with m.State("OUTPUT"):
                m.d.comb += self.o.valid.eq(weight != 0)
                with m.If(self.o.ready | ~self.o.valid):
                    m.d.sync += phase.eq(Mux(phase == len(WEIGHTS) - 1, 0, phase + 1))
                    m.next = "IDLE"
        return m
