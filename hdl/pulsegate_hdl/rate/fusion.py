"""Fusion of beats and correlation, as a sequencer program."""

from typing import Any

from pulsegate_models.rate import fusion as k
from pulsegate_models.rate.beats import UNLIKE_MAX
from pulsegate_models.rate.fusion import FusionParams
from pulsegate_models.rate.signals import BPM, State

from ..sequencer import Program, Sequencer

_WRAP = k.MAX_BEATS - 1
_DOUBT_BITS = 9
_RATE_SHIFT = 9
"""RATE_DIVIDEND is an odd number shifted left this far."""


class Fusion(Sequencer[FusionParams]):
    """One reading for each word that has `due` set."""

    def write(self, p: Program) -> None:
        self._times, self._doubts = p.array(k.MAX_BEATS), p.array(k.MAX_BEATS)
        s = p.variables("now newest count shown span bpm quality value whole")
        p.clear()
        with p.While(), p.Input() as word:
            with p.If(word.found.is_set()):
                p.set(s.newest, (s.newest + 1) & _WRAP)
                p.add(s.count, 1)
                p.at_most(s.count, k.MAX_BEATS)
                p.set(self._times[s.newest], s.now - word.ago)
                p.set_product(s.value, word.unlike, word.clutter + k.CLUTTER_FLOOR)
                p.set(self._doubts[s.newest], s.value >> (UNLIKE_MAX.bit_length() - 1))
            with p.If(word.due.is_set()):
                self._measure(p, s, word)
                self._decide(p, s, word)
                p.give()
            p.add(s.now, 1)

    def _measure(self, p: Program, s: Any, word: Any) -> None:
        oldest = self._times[(s.newest - s.count + 1) & _WRAP]
        with p.While(s.count.is_set() & (s.now - oldest >= self.params.window)):
            p.add(s.count, -1)
        for name in (s.span, s.bpm, s.quality):
            p.set(name, 0)
        with p.If(s.count.is_set()):
            p.set(s.span, self._times[s.newest] - oldest)

        with p.If(s.span > 0):
            bits = BPM.bits - 1
            p.set(s.whole, s.span * (1 << (bits - _RATE_SHIFT)))
            p.set_product(s.value, s.count - 1, k.RATE_DIVIDEND >> _RATE_SHIFT)
            p.set(s.bpm, BPM.high)
            with p.If(s.value >> 1 < s.whole):
                p.set_fraction(s.bpm, s.value, s.whole, bits)

            p.set(s.value, 0)
            with p.For(s.count) as back:
                p.add(s.value, self._doubts[(s.newest - back) & _WRAP])
            p.set_product(s.whole, s.count, 1 << _DOUBT_BITS)
            p.set_fraction(s.quality, s.value, s.whole, _DOUBT_BITS)
            p.set(s.quality, 100 - s.quality)
            p.set_absolute(s.value, word.bpm - s.bpm)
            with p.If(s.value < s.bpm >> k.AGREEMENT_SHIFT):
                p.add(s.quality, word.quality * 5 >> 4)
            p.at_least(s.quality, 0)
            p.at_most(s.quality, 100)
        p.output(bpm=s.bpm, quality=s.quality)

    def _decide(self, p: Program, s: Any, word: Any) -> None:
        state, params = s.value, self.params
        stays = s.shown.is_set() & (s.quality >= params.hide_below)
        starts = (s.quality >= params.show_from) & (s.count >= k.BEATS_TO_START)
        p.set(state, State.NOISY)
        with p.If(stays | starts):
            p.set(state, State.GOOD)
        with p.If((s.span <= 0) | (s.now - self._times[s.newest] >= params.silence)):
            p.set(state, State.NO_SIGNAL)
        with p.If((word.state - State.GOOD).is_set()):
            p.set(state, word.state)
        p.output(state=state)
        p.set(s.shown, 1)
        with p.If((state - State.GOOD).is_set()):
            p.set(s.shown, 0)
