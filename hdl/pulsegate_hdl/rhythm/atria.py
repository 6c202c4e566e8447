"""The steps of `pulsegate_models.rhythm.atria`, as sequencer statements."""

from pulsegate_models.dsp.network import Network
from pulsegate_models.rhythm import atria as k

from ..dsp.network import LogScale, Scorer
from ..sequencer import Program, minimum
from ..sequencer.expressions import Array, Condition, Expression, Place


class Atria:
    """The sums of how the intervals differ, and the network that weighs them."""

    def __init__(self, program: Program, log: LogScale, network: Network) -> None:
        self.p, self.log = program, log.of
        self.kept = program.array(k.KEPT + 1)  # The last place takes the one that is dropped.
        self.sums = program.array(len(k.SUMS))
        self.network = Scorer(program, network)

    def sum_of(self, name: str) -> Place:
        return self.sums[k.SUMS.index(name)]

    def follow_interval(self, interval: Place, counts: Condition) -> None:
        p = self.p
        with p.For(len(k.SUMS)) as n:
            p.set(self.sums[n], self.sums[n] - (self.sums[n] >> k.DECAY_SHIFT))
        with p.If(counts):
            p.add(self.sum_of("interval"), interval)
            # Scaling the intervals scales every measure.
            with p.locals(scaled=k.GAIN * interval) as t:
                with p.If(self.sum_of("counted") == 0), p.For(k.KEPT) as n:
                    p.set(self.kept[n], t.scaled)
                self._compare(t.scaled)
            p.add(self.sum_of("counted"), k.ONE)
        with p.Else():
            p.add(self.sum_of("left_out"), k.ONE)

    def _compare(self, interval: Place) -> None:
        """With those that are kept, which then each move back a place."""
        p, kept, most = self.p, self.kept, k.GAIN * k.THREE_LIMIT
        with p.locals("distance", novelty=most, of_three=most) as t:
            for name, difference in (
                ("bend", interval - kept[0] - kept[0] + kept[1]),
                ("pair_step", interval + kept[0] - kept[1] - kept[2]),
                ("second_step", interval - kept[1]),
            ):
                self._add(name, abs(difference))
            with p.For(k.KEPT) as n:
                p.set(kept[1:][n], kept[n])
                p.set(t.distance, abs(kept[n] - interval))
                p.set(t.novelty, minimum(t.distance, t.novelty))
                with p.If(n < 3):
                    p.set(t.of_three, minimum(t.distance, t.of_three))
            p.set(kept[0], interval)
            p.add(self.sum_of("three_novelty"), t.of_three)
            self._add("novelty", t.novelty)
            # The loop ended at the last interval.
            for name in ("small_step", "step", "large_step"):
                self._add(name, t.distance)

    def _add(self, name: str, measure: Expression) -> None:
        self.p.add(self.sum_of(name), minimum(measure, k.GAIN * k.LIMITS[name]))

    def judge(self, score: Place) -> None:
        """The caller has set any inputs that follow the sums."""
        p, first = self.p, self.network.inputs.counted
        logs = Array("inputs", first.argument, len(k.SUMS), first.scope)
        with p.For(len(k.SUMS)) as n:
            p.set(logs[n], self.log(self.sums[n] + k.ONE))
        self.network.set_score(score)
