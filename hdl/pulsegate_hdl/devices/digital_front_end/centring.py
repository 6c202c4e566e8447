"""Scales a sample to codes and takes off the baseline.

    sample x gain --> level --(-)--> saturate --> centred
                               ^
                  kept --> baseline

The product leaves the multiplier lowest bit first, so the rest works on it as it comes.
"""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data

from pulsegate_models.devices.digital_front_end import GAIN_BITS, GAIN_FRACTION, LEVEL_BITS, SIGNAL_BITS

from ...dsp.serial import Serial, shift_in
from ...parts import register
from .passes import PASS_STEPS, Passes

_FIRST_LEVEL_STEP = GAIN_FRACTION + 1
_STEPS = _FIRST_LEVEL_STEP + LEVEL_BITS
_FIRST_FREE_STEP = PASS_STEPS - 1 - _FIRST_LEVEL_STEP
"""Of MOVE. The product's fraction is dropped, so that much of a sample's work can overlap the pass."""


class Centring:
    """The sample in codes, less a baseline that follows with a time constant of `2 ** shift` codes.

    word     in   The sample, its gain and `lead_off`. It must stand still from `start` to `done`.
    ready    out  Level: a MOVE pass that is under way will be done with the baseline before the product needs it.
    start    in   Strobe, only while `ready`. No MOVE may begin from then to `done`.
    kept     in   Serial: what the baseline adds in each MOVE pass.
    restart  in   Strobe: the next sample becomes the baseline.
    done     out  Strobe, 39 cycles after `start`.
    centred  out  The result, from the cycle after `done`.
    """

    def __init__(
        self,
        m: Module,
        word: data.View,
        start: Value,
        passes: Passes,
        kept: Value,
        restart: Value,
        shift: int,
    ) -> None:
        self.centred = register(signed(SIGNAL_BITS))
        self.done = Signal()
        self.ready = ~passes.moving | Serial(m, passes.step).from_bit(_FIRST_FREE_STEP)
        self._m = m
        self._busy = Signal(name="busy")
        step = Signal(range(_STEPS + 1))
        self._serial = Serial(m, step, _FIRST_LEVEL_STEP)

        ending = step == _STEPS - 1
        m.d.sync += [
            self._busy.eq(start | self._busy & ~ending),
            self.done.eq(ending),
            step.eq(Mux(self._busy, step + 1, 0)),
        ]

        gain = register(GAIN_BITS)
        settled = Signal()
        gain_changed = register(1)
        level = self._scale(word, gain, start)
        # Lead-off and another gain move the offset, which would take the baseline seconds to follow.
        upset = word.lead_off | settled & gain_changed
        with m.If(start):
            m.d.sync += gain_changed.eq(word.gain != gain)
        with m.If(self.done | restart):
            m.d.sync += settled.eq(~upset & ~restart)

        baseline = self._baseline(level, settled, passes, kept, shift)
        self._saturate(self._serial.subtract(level, baseline, "distance"), mute=upset | ~settled)

    def _scale(self, word: data.View, gain: Signal, start: Value) -> Value:
        """The product, by shifting and adding. `gain` is used up, then loaded again to show a change."""
        m = self._m
        partial = register(signed(len(word.sample) + 1 + (not word.sample.shape().signed)))
        with m.If(self._busy):
            m.d.sync += [
                gain.eq(gain >> 1),
                partial.eq(Mux(gain[0], (partial >> 1) + word.sample, partial >> 1)),
            ]
        with m.Else():
            m.d.sync += partial.eq(0)
            with m.If(start | self.done):
                m.d.sync += gain.eq(word.gain)
        return partial[0]

    def _baseline(self, level: Value, settled: Value, passes: Passes, kept: Value, shift: int) -> Value:
        """Its whole part, which passes with the level. Until it has settled, the level replaces it."""
        m, following = self._m, Serial(self._m, passes.step)
        whole = register(LEVEL_BITS)
        fraction = register(shift)
        followed = following.add(fraction[0], kept, "followed")
        follows = passes.moving & following.at(range(LEVEL_BITS + shift))
        with m.If(follows | self._serial.at(range(LEVEL_BITS))):
            shift_in(m, whole, Mux(passes.moving, followed, Mux(settled, whole[0], level)))
        with m.If(self.done & ~settled):
            m.d.sync += fraction.eq(0)
        with m.Elif(follows):
            shift_in(m, fraction, whole[0])
        return whole[0]

    def _saturate(self, distance: Value, mute: Value) -> None:
        """The distance fits if all its further bits equal the last one that was kept."""
        m, centred = self._m, self.centred
        negative = register(1)
        overflow = register(1)
        m.d.sync += negative.eq(distance)
        with m.If(self._serial.at(range(SIGNAL_BITS))):
            m.d.sync += overflow.eq(0)
        with m.Elif(distance != negative):
            m.d.sync += overflow.eq(1)

        with m.If(self.done & mute):
            m.d.sync += centred.eq(0)
        with m.Elif(self.done & overflow):
            m.d.sync += centred.eq(Cat((~negative).replicate(SIGNAL_BITS - 1), negative))
        with m.Elif(self._serial.at(range(SIGNAL_BITS))):
            shift_in(m, centred, distance)
