"""Statements and expressions of the sequencer against Python's own arithmetic."""

from dataclasses import dataclass

import numpy as np
import pytest
from amaranth.sim import Simulator

from pulsegate_hdl.sequencer import Program, Sequencer
from pulsegate_models.core import StreamParams
from pulsegate_models.words import Field, Layout

FORMULAS = [
    lambda a, b: 7 - (a - (b - 3)),
    lambda a, b: ((a >> 3) & (b + 5000)) + a * 1,
    lambda a, b: a * 11 - (b + a) * 8 + -600,
]
CONDITIONS = [
    lambda a, b: (a < b) & ~(a >= 0),
    lambda a, b: (a > 5) | (b <= a) & (b > -2),
    lambda a, b: ~((a <= -1) | (a > b)),
]


@dataclass(frozen=True)
class Pair(StreamParams):
    i = Layout(a=Field(12, "", signed=True), b=Field(12, "", signed=True))
    o = Layout(value=Field(24, "", signed=True))
    latency = 0

    def check(self):
        pass


class Calculator(Sequencer):
    def write(self, p):
        s, table = p.variables("a b result"), p.array(4)
        p.clear()

        def give(value):
            p.output(value=value)
            p.give()

        with p.While():
            with p.Input() as word:
                p.set(s.a, word.a)
                p.set(s.b, word.b)
            for formula in FORMULAS:
                give(formula(s.a, s.b))
            for condition in CONDITIONS:
                with p.If(condition(s.a, s.b)):
                    give(1)
                with p.Else():
                    give(0)
            p.set_absolute(s.b, s.b)
            p.set_product(s.result, s.b, s.a)
            give(s.result)
            p.add(s.b, 1)
            p.set_fraction(s.result, s.b + (s.b >> 1), s.b, 5)
            give(s.result)
            p.set(table[s.a & 3], table[s.b & 3] + s.a)
            give(table[s.a & 3])


def test_against_python():
    pairs = [
        (-1, -1),
        (5, 5),
        (6, -2),
        (0, 0),
        *np.random.default_rng(0).integers(-2048, 2048, (6, 2)).tolist(),
    ]
    core, table, checked = Calculator(Pair()), [0] * 4, []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        for a, b in pairs:
            ctx.set(core.i.payload, {"a": a, "b": b})
            ctx.set(core.i.valid, 1)
            await ctx.tick().until(core.i.ready)
            size = abs(b) + 1
            table[a & 3] = table[size & 3] + a
            wanted = [f(a, b) for f in FORMULAS] + [int(c(np.int64(a), np.int64(b))) for c in CONDITIONS]
            for value in [*wanted, a * abs(b), (size + size // 2) * 32 // size, table[a & 3]]:
                checked.append(
                    (await ctx.tick().sample(core.o.payload.value).until(core.o.valid)) == (value,)
                )

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run_until(0.05)
    assert checked == [True] * 9 * len(pairs)


def test_mistakes_are_refused():
    p = Program(Pair())
    s = p.variables("a")
    with pytest.raises(TypeError, match=r"Program\.If"):
        bool(s.a < 1)
    with pytest.raises(SyntaxError), p.Else():
        pass
    p.array(2000)
    with pytest.raises(ValueError, match="limit"):
        p.assembler.words()
