# amaranth: UnusedElaboratable=no
"""The sequencer's language, run on its RTL, against plain Python."""

import operator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator
from hypothesis import HealthCheck, given, reject, settings
from hypothesis import strategies as st

from pulsegate_hdl.sequencer import Program, Sequencer, maximum, minimum
from pulsegate_hdl.sequencer.instructions import WEIGHTS, Op
from pulsegate_hdl.sequencer.multiples import Term, chain
from pulsegate_models.core import StreamParams
from pulsegate_models.errors import InputError
from pulsegate_models.words import Field, Layout

HALF = 1 << 23
RAM_WORDS = 128


@dataclass(frozen=True)
class Ports(StreamParams):
    i = Layout(a=Field(24, "", signed=True), b=Field(12, ""), wide=Field(24, ""))
    o = Layout(value=Field(24, "", signed=True), small=Field(4, ""))
    latency = 0

    def check(self):
        pass


class Blank(Sequencer):
    """A machine with room for any of the programs below."""

    def write(self, p):
        with p.While():
            pass

    def assemble(self):
        room = {"code": (0,) * self.instructions, "weights": (0,) * 100, "words": RAM_WORDS}
        return replace(super().assemble(), constant_bits=24, **room)


class Machine:
    """One simulator, whose ROM is loaded anew for each program, and whose RAM starts full of junk."""

    def __init__(self, instructions=1024):
        self.core = Blank(Ports())
        self.core.instructions = instructions
        module = self.core.elaborate(None)
        self.rom, self.ram = module.submodules.code.data, module.submodules.variables.data
        self.weights = module.submodules.weights.data
        self.simulator = Simulator(module)
        self.simulator.add_clock(1e-6)
        self.simulator.add_testbench(self._bench)

    def run(self, p, inputs=(), stalls=False):
        """All that `p` gives. `cycles` then has the time of each word."""
        p.output(small=1)
        p.give()
        with p.While():
            pass
        self.image, self.inputs, self.stalls = p.assemble(), list(inputs), stalls
        assert self.image.words <= RAM_WORDS
        if hasattr(self, "given"):
            self.simulator.reset()
        self.simulator.run()
        return self.given

    async def _bench(self, ctx):
        i, o, chance = self.core.i, self.core.o, np.random.default_rng(0)
        for address, word in enumerate(self.image.code):
            ctx.set(self.rom[address], word)
        for address, code in enumerate(self.image.weights):
            ctx.set(self.weights[address], code)
        for address in range(self.image.words):
            ctx.set(self.ram[address], 0x5A5A5 + address)
        self.given, self.cycles, offered = [], [], False
        watched = (i.ready, o.valid, o.payload.value, o.payload.small)
        for cycle in range(20_000):
            if not offered:
                offered = bool(self.inputs) and not (self.stalls and chance.random() < 0.7)
                word = self.inputs.pop(0) if offered else {"a": -77, "b": 77}
                ctx.set(i.payload.as_value(), word["a"] % (2 * HALF) | word.get("b", 0) << 24)
                ctx.set(i.valid, offered)
            ready = not (self.stalls and chance.random() < 0.5)
            ctx.set(o.ready, ready)
            _, _, taken, valid, value, last = await ctx.tick().sample(*watched)
            offered &= not taken
            if valid and ready:
                if last:
                    return
                self.given.append(value)
                self.cycles.append(cycle)
        raise AssertionError("the program did not finish")


machine = cache(Machine)


def give(p, *values):
    for value in values:
        p.output(value=value)
        p.give()


def started(**values):
    p = Program(Ports())
    s = p.variables(" ".join(values))
    for name, value in values.items():
        p.set(getattr(s, name), value)
    return p, s


# Random programs are trees of tuples. `Compiled` builds one with the language, and `Interpreted` runs it in Python.

TABLE = 8
numbers = st.one_of(
    st.integers(-4, 4),
    st.integers(-600, 600),
    st.sampled_from([511, 512, -512, -513, (1 << 19) - 1, 1 << 19, -(1 << 19) - 1, HALF - 1, -HALF]),
    st.integers(-HALF, HALF - 1),
)
constants = st.tuples(st.just("constant"), numbers)
variables = st.tuples(st.just("variable"), st.integers(0, 2))
fixed_places = variables | st.tuples(st.sampled_from(["fixed", "pointed", "local"]), st.integers(0, 1))


def _grown(inner):
    pairs = st.sampled_from(["add", "sub", "and_", "minimum", "maximum"])
    return st.one_of(
        st.tuples(pairs, inner, inner | constants),
        st.tuples(pairs, constants, inner),
        st.tuples(st.sampled_from(["neg", "abs", "element"]), inner),
        st.tuples(st.just("element"), inner),
        st.tuples(st.just("mul"), inner, st.tuples(st.just("constant"), st.integers(-40, 40) | numbers)),
        st.tuples(st.just("rshift"), inner, st.tuples(st.just("constant"), st.integers(0, 40))),
        st.tuples(st.just("lshift"), inner, st.tuples(st.just("constant"), st.integers(0, 23))),
    )


expressions = st.recursive(
    fixed_places | st.tuples(st.just("field"), st.sampled_from("ab")), _grown, max_leaves=4
)
operands = expressions | constants
targets = fixed_places | st.tuples(st.just("element"), variables | expressions)
conditions = st.recursive(
    st.tuples(st.sampled_from(["lt", "le", "gt", "ge", "eq", "ne"]), expressions, operands)
    | st.tuples(st.sampled_from(["lt", "le", "gt", "ge", "eq", "ne"]), constants | variables, variables),
    lambda inner: (
        st.tuples(st.just("invert"), inner) | st.tuples(st.sampled_from(["both", "or_"]), inner, inner)
    ),
    max_leaves=3,
)
simple_statements = st.one_of(
    st.tuples(st.sampled_from(["set", "add", "at_most", "at_least"]), targets, operands),
    st.tuples(st.just("set"), targets, targets),
    st.tuples(st.just("give"), targets | operands),
    st.tuples(st.just("point"), expressions),
    st.tuples(st.just("call"), st.integers(0, 1)),
    st.tuples(st.just("product"), targets, fixed_places, targets),
)


def _nested(inner):
    block = st.lists(inner, max_size=3)
    branches = st.lists(st.tuples(conditions | operands, block), min_size=1, max_size=2)
    return st.one_of(
        st.tuples(st.just("if"), branches, st.none() | block),
        st.tuples(st.just("for"), expressions | st.tuples(st.just("constant"), st.integers(0, 3)), block),
        st.tuples(st.just("while"), conditions, block),
        st.tuples(st.just("locals"), operands, block),
    )


blocks = st.lists(st.recursive(simple_statements, _nested, max_leaves=4), min_size=1, max_size=5)


def wrap(value):
    return (value + HALF) % (2 * HALF) - HALF


class Interpreted:
    def __init__(self, start, subroutines):
        self.variables, self.table, self.pointer = list(start[:3]), [0] * TABLE, 0
        self.locals, self.subroutines, self.given = [[1], [2]], subroutines, []

    def place(self, node):
        match node:
            case "variable", n:
                return self.variables, n
            case "fixed", n:
                return self.table, n
            case "pointed", n:
                return self.table, self.pointer + n
            case "local", n:
                return self.locals[-1 - n], 0
            case "element", index:
                return self.table, self.value(index) % TABLE

    def value(self, node):
        if place := self.place(node):
            return place[0][place[1]]
        match node:
            case "constant", number:
                return number
            case "field", name:
                return self.word[name]
            case "invert", inner:
                return not self.value(inner)
        name, *values = node[0], *map(self.value, node[1:])
        match name, *values:
            case "lt" | "ge" | "gt" | "le", a, b:
                return self.order(getattr(operator, name), a, b)
            case "minimum" | "maximum", a, b:
                return self.order(min if name == "minimum" else max, a, b)
        return wrap(getattr(operator, {"both": "and_"}.get(name, name))(*values))

    def order(self, choose, a, b):
        """Plain `choose(a, b)`, unless the difference wraps."""
        if wrap(a - b) == -HALF:
            raise OverflowError
        return wrap(choose(b + wrap(a - b), b))

    def store(self, target, value):
        operator.setitem(*self.place(target), wrap(value))

    def run(self, block, depth):
        for statement in block:
            match statement:
                case "set", target, value:
                    self.store(target, self.value(value))
                case "add", target, value:
                    self.store(target, self.value(target) + self.value(value))
                case "at_most" | "at_least" as name, target, limit:
                    choose = min if name == "at_most" else max
                    self.store(target, self.order(choose, self.value(target), self.value(limit)))
                case "product", target, count, value:
                    self.store(target, self.value(count) * self.value(value))
                case "give", value:
                    self.given.append(self.value(value))
                case "point", value:
                    self.pointer = self.value(value) & 3
                case "call", n if n < depth:
                    outer, self.locals = self.locals, self.locals[:2]
                    self.run(self.subroutines[n], n)
                    self.locals = outer
                case "if", branches, otherwise:
                    self.run(
                        next((body for test, body in branches if self.value(test)), otherwise or []), depth
                    )
                case "for", count, body:
                    for n in reversed(range((self.value(count) & 3) - 1)):
                        self.given.append(n)
                        self.run(body, depth)
                case "while", condition, body:
                    for _ in range(2):
                        if not self.value(condition):
                            break
                        self.run(body, depth)
                case "locals", value, body:
                    self.locals.append([self.value(value)])
                    self.run(body, depth)
                    self.given.append(self.locals.pop()[0])


class Compiled:
    def __init__(self, start, subroutines):
        self.p = Program(Ports())
        self.table, self.pointer = self.p.array(TABLE), self.p.variables("pointer").pointer
        self.p.clear()
        self.variables = list(vars(self.p.variables("x y z")).values())
        for variable, value in zip(self.variables, start, strict=True):
            self.p.set(variable, value)
        self.subroutines = [
            lambda n=n, body=body: self.subroutine(body, n) for n, body in enumerate(subroutines)
        ]

    def subroutine(self, body, depth):
        outer, self.locals = self.locals, self.locals[:2]
        self.run(body, depth)
        self.locals = outer

    def value(self, node):
        match node:
            case "constant", number:
                return number
            case "variable", n:
                return self.variables[n]
            case "fixed", n:
                return self.table[n]
            case "pointed", n:
                return self.table[self.pointer + n]
            case "local", n:
                return self.locals[-1 - n]
            case "element", index:
                return self.table[self.value(index) & TABLE - 1]
            case "field", name:
                return getattr(self.word, name)
        special = {"minimum": minimum, "maximum": maximum, "both": operator.and_}
        return (special.get(node[0]) or getattr(operator, node[0]))(*map(self.value, node[1:]))

    def run(self, block, depth):
        p = self.p
        for statement in block:
            match statement:
                case "set" | "add" | "at_most" | "at_least" as name, target, value:
                    getattr(p, name)(self.value(target), self.value(value))
                case "product", *arguments:
                    p.set_product(*map(self.value, arguments))
                case "give", value:
                    give(p, self.value(value))
                case "point", value:
                    p.set(self.pointer, self.value(value) & 3)
                case "call", n if n < depth:
                    p.call(self.subroutines[n])
                case "if", branches, otherwise:
                    for n, (test, body) in enumerate(branches):
                        with (p.Elif if n else p.If)(self.value(test)):
                            self.run(body, depth)
                    if otherwise is not None:
                        with p.Else():
                            self.run(otherwise, depth)
                case "for", count, body:
                    with p.For((self.value(count) & 3) - 1) as n:
                        give(p, n)
                        self.run(body, depth)
                case "while", condition, body:
                    with p.locals(turns=2) as t, p.While((t.turns > 0) & self.value(condition)):
                        self.run(body, depth)
                        p.add(t.turns, -1)
                case "locals", value, body:
                    with p.locals(own=self.value(value)) as t:
                        self.locals.append(t.own)
                        self.run(body, depth)
                        give(p, self.locals.pop())


def compare(start, words, block, subroutines=([], []), stalls=False):
    """Both run `block` once for each input word, and then give all their variables."""
    python, compiled = Interpreted(start, subroutines), Compiled(start, subroutines)
    state = [("give", ("variable", n)) for n in range(3)] + [("give", ("fixed", n)) for n in range(TABLE)]
    try:
        for python.word in words:
            python.run(block, 2)
    except OverflowError:
        reject()  # Sides exactly 2**23 apart have no order.
    python.run(state, 0)
    p = compiled.p
    with p.locals(first=1, second=2) as t, p.For(len(words)), p.Input() as compiled.word:
        compiled.locals = [t.first, t.second]
        compiled.run(block, 2)
    compiled.run(state, 0)
    assert machine().run(p, words, stalls) == python.given


starts = st.tuples(numbers, numbers, numbers)
inputs = st.lists(st.fixed_dictionaries({"a": numbers, "b": st.integers(0, 4095)}), min_size=1, max_size=2)
FILL = [("set", ("fixed", n), ("constant", 37 * n - 100)) for n in range(TABLE)]


def searching(examples):
    return settings(
        max_examples=examples, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
    )


@searching(30)
@given(starts, inputs, st.lists(expressions, min_size=4, max_size=8))
def test_expressions(start, words, values):
    compare(start, words, FILL + [("give", value) for value in values])


@searching(20)
@given(starts, inputs, st.lists(conditions, min_size=3, max_size=5))
def test_conditions(start, words, tests):
    yes, no = ([("give", ("constant", n))] for n in (1, 0))
    compare(start, words, FILL + [("if", [(test, yes)], no) for test in tests])


@searching(50)
@given(starts, inputs, blocks, st.tuples(blocks, blocks), st.booleans())
def test_statements(start, words, block, subroutines, stalls):
    compare(start, words, FILL + block, subroutines, stalls)


def test_orders_at_their_edges():
    p, s = started(a=0, b=0)
    wanted = []
    for a, b in [(3, 3), (3, 4), (4, 3), (HALF - 1, 0), (0, HALF - 1), (-HALF, -1), (HALF - 1, HALF - 1)]:
        p.set(s.a, a)
        p.set(s.b, b)
        for order in (operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne):
            for right in (s.b, b):
                p.output(value=0)
                with p.If(order(s.a, right)):
                    p.output(value=1)
                p.give()
                wanted.append(order(a, b))
    assert machine().run(p) == wanted


def test_operands_of_other_integer_types():
    p, s = started(a=100)
    a = s.a
    give(
        p,
        a * 0,
        a * -3,
        a >> 0,
        a >> 24,
        -a >> 99,
        a << 0,
        a + True,
        a - Op.AND,
        minimum(3, 9, a),
        maximum(3, 9),
    )
    give(p, np.int8(-128) - a, np.int16(3) * a, a - np.uint8(200), a >> np.int64(2), np.int64(6) & a)
    for condition in (a, a - 100, np.int64(99) < a, np.int64(3) == a, True, np.False_, (a > 0) & False):
        with p.If(condition):
            give(p, 1)
        with p.Else():
            give(p, 0)
    assert machine().run(p) == [
        *(0, -300, 100, 0, -1, 100, 101, 97, 3, 9),
        *(-228, 300, -100, 25, 4),
        *(1, 0, 1, 0, 1, 0, 0),
    ]


@pytest.mark.parametrize(
    ("part", "whole", "bits"), [(0, 1, 0), (5, 3, 7), (HALF - 1, HALF // 2, 22), (1, 1000, 12)]
)
def test_fraction_with_the_target_among_its_operands(part, whole, bits):
    p, s = started(a=part, b=whole, c=whole, d=0)
    table = p.array(2)
    p.set_fraction(s.d, s.a, whole, bits)
    p.set(table[0], 0)
    p.set_fraction(table[table[0]], s.a, s.b, bits)
    p.set_fraction(s.c, s.a, s.c + 1 - 1, bits)
    p.set_fraction(s.a, s.a, s.b, bits)
    give(p, s.d, table[0], s.c, s.a)
    assert machine().run(p) == [(part << bits) // whole] * 4


def test_what_the_registers_held_is_forgotten_when_it_changes():
    p, s = started(n=1, a=5)
    table = p.array(4)
    for n, value in enumerate((2, 3, 0, 1)):
        p.set(table[n], value)
    give(p, table[table[s.n]], table[1:][s.n], table[s.n])
    p.add(s.n, 1)
    give(p, table[s.n])
    p.set(table[table[0]], 3)
    p.set(table[table[2] - 3], 1)
    give(p, table[table[2] - 3], table[table[0]])
    p.set(table[table[0] - 1], 2)
    give(p, table[table[0] - 1])
    for _ in range(2):
        with p.Input() as word:
            give(p, word.a)
    assert machine().run(p, [{"a": 8}, {"a": 9}]) == [1, 0, 3, 0, 1, 3, 3, 8, 9]


def test_locals_share_words_and_a_subroutine_stands_once():
    def image(repeats):
        p, s = started(a=1, b=3)

        def divide():
            p.set_fraction(s.a, s.a, s.b, 8)

        with p.While():
            for _ in range(repeats):
                with p.locals("step", "total"):
                    p.call(divide)
        return p.assemble()

    assert image(5).words == image(1).words
    assert image(5).instructions == image(1).instructions + 4 * 2


@pytest.mark.parametrize(
    ("statements", "instructions", "cycles"),
    [
        (lambda p, s, table: p.set(s.a, s.b + 3), 3, 3),
        (lambda p, s, table: p.set(s.a, s.b + 3000), 4, 4),
        (lambda p, s, table: p.set(s.a, s.b >> 5), 3, 7),
        (lambda p, s, table: p.set(s.a, abs(s.b)), 4, 4),
        (lambda p, s, table: p.set(s.a, s.b * 15), 10, 10),
        (lambda p, s, table: (p.add(s.a, 1), p.at_least(s.a, 0), p.set(s.b, s.a)), 7, 6),
        (lambda p, s, table: p.add(table[s.b], table[s.b + 1]), 4, 5),
    ],
)
def test_cost(statements, instructions, cycles):
    def measured(write):
        p, s = started(a=1, b=2, c=0)
        table = p.array(4)
        p.give()
        write(p, s, table)
        p.give()
        machine().run(p)
        return np.array([machine().image.instructions, np.diff(machine().cycles)[0]])

    assert (measured(statements) - measured(lambda *_: None)).tolist() == [instructions, cycles]


def test_chains_multiply():
    for factor in [*range(-300, 300), HALF - 1, -HALF, 0x555555]:
        total, terms = 1, {Term.ZERO: 0, Term.VALUE: 1}
        for op, term in chain(factor):
            if op == Op.STORE:
                terms[term] = total
            else:
                keep, sign = {
                    Op.LOAD: (0, 1),
                    Op.ADD: (1, 1),
                    Op.SUBTRACT: (1, -1),
                    Op.SUBTRACT_FROM: (-1, 1),
                }[op]
                total = keep * total + sign * terms[term]
        assert total == factor


def test_a_full_rom():
    p, s = started(a=0)

    def double():
        p.add(s.a, s.a)

    for _ in range(502):
        p.add(s.a, 1)
    p.call(double)
    give(p, s.a, (s.a >> 1) + 1)
    assert machine().run(p) == [1004, 503]
    assert machine().image.instructions == 1024


@pytest.mark.parametrize(("turns", "room"), [(150, 2048), (220, 2048), (290, 4096)])
def test_a_program_beyond_1024_words(turns, room):
    p, s = started(a=0, odd=0)

    def count():
        p.add(s.odd, 1)

    with p.For(2):
        for _ in range(turns):
            p.add(s.a, 3)
            with p.If(s.a & 1):
                p.call(count)
    give(p, s.a, s.odd)
    assert machine(room).run(p) == [6 * turns, turns]
    assert room // 2 < machine(room).image.instructions <= room


def test_rows_of_weights():
    chance = np.random.default_rng(0)
    p, s = started(a=-512, b=511, c=-3, total=1000)
    other = p.variables("d")
    p.set(other.d, 77)
    rows = chance.permutation([*WEIGHTS] * 3).reshape(-1, 4)
    table = p.array(2)
    p.set(table[1], 5)
    with p.Rows(other, [[2], [-64]]) as row:
        give(p, row.weigh([other.d]) >> 2)
    with p.Rows(s, rows.tolist()) as row, p.locals(one=1) as t:
        give(p, row.weigh([s.a, s.b]), row.weigh([s.c], start=table[t.one]) + table[t.one])
        p.set(table[t.one - 1], row.weigh([s.b, s.c], start=100_000))
        give(p, table[0])
    wanted = [(-512 * a + 511 * b, 10 - 3 * c, 100_000 + 511 * b - 3 * c) for a, b, c, _ in rows]
    assert machine().run(p) == [38, -1232, *np.ravel(wanted)]


class Scaler(Sequencer):
    def write(self, p):
        s = p.variables("total")
        p.clear()
        with p.While():
            p.add(s.total, 100_000)
            give(p, s.total & 0x7FF0F)


def test_a_reset_recovers_from_any_contents_of_the_ram():
    core = Scaler(Ports())
    top = Module()
    top.domains.sync = domain = ClockDomain()
    top.submodules.core = module = core.elaborate(None)
    ram, given = module.submodules.variables.data, []

    async def bench(ctx):
        ctx.set(core.o.ready, 1)
        for cycles_more in range(12):
            for _ in range(2):
                given.extend(await ctx.tick().sample(core.o.payload.value).until(core.o.valid))
            for _ in range(cycles_more):
                await ctx.tick()
            for address in range(ram.depth):
                ctx.set(ram[address], -12345)
            ctx.set(domain.rst, 1)
            await ctx.tick()
            ctx.set(domain.rst, 0)

    simulator = Simulator(top)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run_until(2e-3)
    assert given == [100_000 & 0x7FF0F, 200_000 & 0x7FF0F] * 12


def within(*blocks):
    """Enter blocks one inside the other, leave them, and give what the last one gave."""
    with ExitStack() as stack:
        return [stack.enter_context(block) for block in blocks][-1]


def inside(block, action):
    with block as given:
        action(given)


def call_after_its_scope(p):
    def copy():
        p.output(value=word.a)

    with p.Input() as word:
        p.call(copy)
    p.call(copy)


def call_in_a_circle(p):
    def first():
        p.call(second)

    def second():
        p.call(first)

    p.call(first)


def call_that_takes_input(p):
    def skip():
        within(p.Input())

    def outer():
        p.call(skip)

    p.call(outer)
    inside(p.Input(), lambda _: p.call(outer))


MISTAKES = [
    (TypeError, r"Program\.If", lambda p, a, table: bool(a)),
    (TypeError, "chained", lambda p, a, table: 0 < a < 5),
    (TypeError, "minimum", lambda p, a, table: min(a, 5)),
    (TypeError, "not 0.5", lambda p, a, table: a + 0.5),
    (TypeError, "not 2.0", lambda p, a, table: a * 2.0),
    (TypeError, "not None", lambda p, a, table: p.If(None).__enter__()),
    (TypeError, "not a condition", lambda p, a, table: p.set(a, a < 1)),
    (TypeError, "not a whole array", lambda p, a, table: p.set(a, table)),
    (TypeError, "cannot be compared", lambda p, a, table: table == 0),
    (TypeError, "cannot be compared", lambda p, a, table: (a < 1) != (a < 2)),
    (TypeError, "join a condition", lambda p, a, table: (a < 1) & a),
    (TypeError, "set_product", lambda p, a, table: a * a),
    (TypeError, "shift count", lambda p, a, table: a >> a),
    (ValueError, "negative", lambda p, a, table: a >> -1),
    (ValueError, "leaves nothing", lambda p, a, table: a << 24),
    (ValueError, "does not fit", lambda p, a, table: a + HALF),
    (ValueError, "does not fit", lambda p, a, table: p.set(a, -HALF - 1)),
    (IndexError, "outside", lambda p, a, table: table[4]),
    (IndexError, "outside", lambda p, a, table: table[-1]),
    (IndexError, "within", lambda p, a, table: table[2:5]),
    (ValueError, "at least one", lambda p, a, table: p.array(0)),
    (ValueError, "twice", lambda p, a, table: p.variables("b b")),
    (ValueError, "not a name", lambda p, a, table: p.variables("b, c")),
    (TypeError, r"Program\.set", lambda p, a, table: setattr(p.variables("b"), "b", 1)),
    (TypeError, r"Program\.set", lambda p, a, table: operator.setitem(table, 0, 1)),
    (TypeError, "stored to", lambda p, a, table: p.set(a + 1, 0)),
    (TypeError, "stored to", lambda p, a, table: inside(p.Input(), lambda word: p.set(word.a, 0))),
    (ValueError, "wide does not fit", lambda p, a, table: inside(p.Input(), lambda word: p.set(a, word.wide))),
    (ValueError, "outside its Input", lambda p, a, table: p.set(a, within(p.Input()).a)),
    (ValueError, "outside its For", lambda p, a, table: p.set(table[within(p.For(2))], 0)),
    (ValueError, "b is used outside its locals", lambda p, a, table: p.set(within(p.locals("b")).b, 0)),
    (ValueError, "before it is set", lambda p, a, table: inside(p.locals("b"), lambda t: p.add(t.b, 1))),
    (ValueError, "outside the program", lambda p, a, table: Program(Ports()).set(a, 0)),
    (ValueError, "copy uses is used outside", lambda p, a, table: call_after_its_scope(p)),
    (RecursionError, "first calls itself", lambda p, a, table: call_in_a_circle(p)),
    (TypeError, "return a value", lambda p, a, table: p.call(lambda: a + 1)),
    (SyntaxError, "inside another", lambda p, a, table: within(p.Input(), p.Input())),
    (SyntaxError, "inside another", lambda p, a, table: call_that_takes_input(p)),
    (SyntaxError, "straight after", lambda p, a, table: within(p.Else())),
    (SyntaxError, "straight after", lambda p, a, table: (p.at_most(a, 1), within(p.Else()))),
    (SyntaxError, "straight after", lambda p, a, table: (within(p.For(2), p.If(a)), within(p.Elif(a)))),
    (SyntaxError, "straight after", lambda p, a, table: (within(p.If(a)), within(p.locals(), p.Else()))),
    (SyntaxError, "straight after", lambda p, a, table: (within(p.If(a)), within(p.Else(), p.If(a)), within(p.Else()))),
    (SyntaxError, "with statement", lambda p, a, table: (p.If(a), p.assemble())),
    (SyntaxError, "off its end", lambda p, a, table: (within(p.While(a)), p.assemble())),
    (ValueError, "no field 'other'", lambda p, a, table: p.output(other=1)),
    (ValueError, "0 to 15", lambda p, a, table: p.output(small=16)),
    (ValueError, "bits", lambda p, a, table: p.set_fraction(a, a, a, 23)),
    (ValueError, "whole", lambda p, a, table: p.set_fraction(a, a, 0, 4)),
    (InputError, "needs 2,005 words of RAM", lambda p, a, table: (p.array(2000), within(p.While()), p.assemble())),
    (InputError, "not 3", lambda p, a, table: within(p.Rows(p.variables("b"), [[3]]))),
    (ValueError, "each with 2 weights", lambda p, a, table: within(p.Rows(p.variables("b c"), [[1]]))),
    (ValueError, "no weight for", lambda p, a, table: within(p.Rows(p.variables("b"), [[1]])).weigh([a])),
    (TypeError, "only variables", lambda p, a, table: inside(p.locals(b=0), lambda t: within(p.Rows(t, [[1]])))),
]  # fmt: skip


@pytest.mark.parametrize(("error", "message", "mistake"), MISTAKES)
def test_mistakes_are_refused(error, message, mistake):
    p = Program(Ports())
    a, table = p.variables("a").a, p.array(4)
    with pytest.raises(error, match=message):
        mistake(p, a, table)
