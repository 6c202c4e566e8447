"""The sums of `pulsegate_models.rhythm.variability`, as sequencer statements."""

from pulsegate_models.rhythm import variability as k
from pulsegate_models.rhythm.words import TIME_MASK, Kind, Sum

from ..sequencer import Program
from ..sequencer.expressions import Place


class Variability:
    """Intervals and their differences are counted alike: how many, their squares, and one more sum."""

    def __init__(self, program: Program) -> None:
        self.p = program
        self.sums = program.array(len(Sum))
        self.s = program.variables("last_normal value square")

    def count_interval(self, rr: Place) -> None:
        """`rr` is 0 for an interval that is not normal."""
        p, s = self.p, self.s
        with p.If(rr):
            p.set(s.value, rr)
            self._count(Sum.INTERVALS, Sum.SQUARED_LENGTHS)
            p.add(self.sums[Sum.LENGTHS], rr)
            with p.If(s.last_normal):
                p.set(s.value, abs(rr - s.last_normal))
                self._count(Sum.DIFFERENCES, Sum.SQUARED_DIFFERENCES)
                with p.If(s.value > k.OVER_50_MS):
                    p.add(self.sums[Sum.OVER_50_MS], 1)
        p.set(s.last_normal, rr)

    def _count(self, number: Sum, squares: Sum) -> None:
        self.p.add(self.sums[number], 1)
        self.p.call(self._square)
        self.p.add(self.sums[squares], self.s.square)

    def _square(self) -> None:
        self.p.set_product(self.s.square, self.s.value, self.s.value)

    def give_sums(self) -> None:
        p = self.p
        p.output(kind=Kind.SUM)
        with p.For(len(Sum)) as item:
            p.output(item=item, value=self.sums[item] & TIME_MASK)
            p.set(self.sums[item], 0)
            p.give()
