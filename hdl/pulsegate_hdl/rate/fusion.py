"""Fusion of beats and correlation, as a sequencer program.

a beat        keep it in the ring
a reading     drop old beats --> rate --> describe the intervals --+
                                          describe the beats ------+--> network --> quality --> state
                                          describe the period -----+
"""

from pulsegate_models.rate import fusion as k
from pulsegate_models.rate.fusion import FusionParams
from pulsegate_models.rate.weights import QUALITY_NETWORK
from pulsegate_models.signals import BPM, State

from ..dsp.network import LogScale, Scorer
from ..sequencer import Program, Sequencer, maximum, minimum
from ..sequencer.expressions import Operand, Place
from ..sequencer.program import Names

_WRAP = k.MAX_BEATS - 1
_QUOTIENT_BITS = BPM.bits - 1
_RATE_SHIFT = 9
"""RATE_DIVIDEND is an odd number shifted left this far. Taking that out keeps its multiples within a word."""
_IRREGULARITY_BITS = k.IRREGULARITY_ONE.bit_length() - 1


class Fusion(Sequencer[FusionParams]):
    """The rate of the beats in the window, with its quality and whether to show it.

    i  in   A word for each sample: the beat detector's report. With `due` set, it also has the correlator's `bpm`
            and `quality`, and the watch's `state`.
    o  out  A reading for each word that has `due` set.

    Most words take tens of cycles. A reading takes thousands, and longer with each beat in the window.
    """

    def write(self, program: Program) -> None:
        _Fusing(program, self.params).write()


class _Fusing:
    """The program. All its divisions share one subroutine, which keeps the ROM small."""

    def __init__(self, program: Program, params: FusionParams) -> None:
        self.p, self.params, self.log = program, params, LogScale(program)
        self.times = program.array(k.MAX_BEATS)
        measures = program.array(len(k.MEASURES) * k.MAX_BEATS)
        self.rings = {name: measures[n * k.MAX_BEATS :][: k.MAX_BEATS] for n, name in enumerate(k.MEASURES)}
        self.network = Scorer(program, QUALITY_NETWORK)
        self.s = program.variables("now newest count shown span bpm quality waited part whole quotient")

    def write(self) -> None:
        p, s = self.p, self.s
        p.clear()
        self.network.set_constants()
        with p.While(), p.Input() as word:
            with p.If(word.found):
                self._keep(word)
            with p.If(word.due):
                self._estimate(word)
                self._decide(word)
                p.give()
            p.add(s.now, 1)

    def _keep(self, beat: Names) -> None:
        """The beats lie in a ring, where a new one may take the place of the oldest."""
        p, s = self.p, self.s
        p.set(s.newest, (s.newest + 1) & _WRAP)
        p.set(self.times[s.newest], s.now - beat.ago)
        for name, ring in self.rings.items():
            p.set(ring[s.newest], getattr(beat, name))
        p.set(self.network.inputs.clearance, beat.clearance)
        p.set(self.network.inputs.faded, beat.faded)
        p.set(s.count, minimum(s.count + 1, k.MAX_BEATS))

    def _fraction(self, part: Operand, whole: Operand) -> Place:
        """`part / whole` with `_QUOTIENT_BITS` of fraction, which holds until the next one is computed."""
        self.p.set(self.s.part, part)
        self.p.set(self.s.whole, whole)
        self.p.call(self._divide)
        return self.s.quotient

    def _divide(self) -> None:
        self.p.set_fraction(self.s.quotient, self.s.part, self.s.whole, _QUOTIENT_BITS)

    def _quotient(self, dividend: Operand, divisor: Operand) -> Operand:
        """In whole numbers. The divisor is a count of beats, so that no dividend here reaches twice the whole."""
        return self._fraction(dividend, divisor << _QUOTIENT_BITS)

    def _estimate(self, word: Names) -> None:
        """Drop the beats that have left the window. Two or more that remain give a rate and its quality."""
        p, s, x = self.p, self.s, self.network.inputs
        p.set(s.bpm, 0)
        p.set(s.quality, 0)
        oldest = self.times[(s.newest - s.count + 1) & _WRAP]
        with p.While((s.count != 0) & (s.now - oldest >= self.params.window)):
            p.add(s.count, -1)
        p.set(s.span, self.times[s.newest] - oldest)
        p.set(s.waited, s.now - self.times[s.newest])
        with p.If((s.count != 0) & (s.span > 0)):
            rate = self._fraction(
                (s.count - 1) * (k.RATE_DIVIDEND >> _RATE_SHIFT), s.span << (_QUOTIENT_BITS - _RATE_SHIFT)
            )
            p.set(s.bpm, rate)
            with p.If(s.part >> 1 >= s.whole):  # The quotient does not fit.
                p.set(s.bpm, BPM.high)
            self._describe_intervals(x)
            self._describe_beats(x)
            self._describe_period(x, word)
            with p.If(x.mean_unlike < k.NOTHING_ALIKE):
                self.network.set_score(s.quality)
                p.set(s.quality, minimum(maximum(s.quality + k.EVEN_ODDS, 0), k.FULL_QUALITY))
        p.output(bpm=s.bpm, quality=s.quality)

    def _describe_intervals(self, x: Names) -> None:
        """A missed beat makes a long interval, a false one makes short ones, and noise makes them uneven."""
        p, s, log = self.p, self.s, self.log.of
        with p.locals(mean=self._quotient(s.span, s.count - 1)) as t, p.locals(deviation=0) as u:
            p.set(x.longest, t.mean)
            p.set(x.shortest, t.mean)
            with p.For(s.count - 1, may_skip=False) as back, p.locals("interval", at=s.newest - back) as v:
                p.set(v.interval, self.times[v.at & _WRAP] - self.times[(v.at - 1) & _WRAP])
                p.set(x.longest, maximum(v.interval, x.longest))
                p.set(x.shortest, minimum(v.interval, x.shortest))
                p.add(u.deviation, abs(v.interval - t.mean))
            p.set(x.mean_interval, log(t.mean))
            share = self._fraction(minimum(u.deviation, s.span), s.span)
        p.set(x.irregularity, minimum(share >> (_QUOTIENT_BITS - _IRREGULARITY_BITS), k.MOST_IRREGULAR))
        p.set(x.longest, log(x.longest) - x.mean_interval)
        p.set(x.shortest, log(maximum(x.shortest, 0)) - x.mean_interval)
        wait = log(maximum(s.waited - k.USUAL_LATENCY, 0))
        p.set(x.wait, maximum(wait - x.mean_interval, k.LEAST_WAIT_LOG))

    def _describe_beats(self, x: Names) -> None:
        """True beats resemble one another, are tall and sharp, and have little signal between them."""
        p, s = self.p, self.s
        means, least, most = (
            {name: getattr(x, f"{kind}_{name}") for name in names}
            for kind, names in (("mean", k.MEANS), ("least", k.LEAST), ("most", k.MOST))
        )
        p.set(x.count, s.count)
        for word in (*means.values(), *most.values()):
            p.set(word, 0)
        for name, word in least.items():
            p.set(word, self.params.i[name].high)
        with p.For(s.count, may_skip=False) as back, p.locals(at=(s.newest - back) & _WRAP) as t:
            for name, word in means.items():
                p.add(word, self.rings[name][t.at])
            for name, word in least.items():
                p.set(word, minimum(self.rings[name][t.at], word))
            for name, word in most.items():
                p.set(word, maximum(self.rings[name][t.at], word))
        for name, word in means.items():
            # The mask changes nothing, but shows the proof of ranges that a mean can be weighed.
            p.set(word, self._quotient(word, s.count) & self.params.i[name].high)

    def _describe_period(self, x: Names, period: Names) -> None:
        """The correlator's quality speaks for the rate if its period agrees, and against it if not."""
        p, s = self.p, self.s
        p.set(x.period_differs, minimum(period.quality, k.FULL_QUALITY) >> k.PERIOD_SHIFT)
        p.set(x.period_agrees, 0)
        with p.If(abs(period.bpm - s.bpm) < s.bpm >> k.AGREEMENT_SHIFT):
            p.set(x.period_agrees, x.period_differs)
            p.set(x.period_differs, 0)

    def _decide(self, word: Names) -> None:
        """A rate needs a higher quality to appear than to stay, so that it does not flicker."""
        p, s, params, watched = self.p, self.s, self.params, word.state
        thresholds = word if params.tunable else params
        stays = (s.shown != 0) & (s.quality >= thresholds.hide_below)
        appears = (s.quality >= thresholds.show_from) & (s.count >= k.BEATS_TO_START)
        with p.locals(is_good=0) as t:
            with p.If(watched != State.GOOD):
                p.output(state=watched)
            with p.Elif((s.bpm == 0) | (s.waited >= params.silence)):
                p.output(state=State.NO_SIGNAL)
            with p.Elif(stays | appears):
                p.output(state=State.GOOD)
                p.set(t.is_good, 1)
            with p.Else():
                p.output(state=State.NOISY)
            p.set(s.shown, t.is_good)
