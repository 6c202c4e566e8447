"""Turns the expressions and conditions of one routine into instructions for one accumulator."""

from __future__ import annotations

import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from .assembler import CALL, Instruction, Label, Late, Routine
from .expressions import (
    INPUT_SPAN,
    Condition,
    Either,
    Expression,
    Extreme,
    Magnitude,
    Multiple,
    Not,
    Operand,
    Place,
    Step,
    Test,
    Weighed,
    formula,
    indexes,
    overlap,
    places,
)
from .instructions import FIELD_BITS, WEIGH, Mode, Op, Port
from .multiples import Term, chain

_SWAPPED = {Op.ADD: Op.ADD, Op.AND: Op.AND, Op.SUBTRACT: Op.SUBTRACT_FROM}
_PLUMBING = (f"{__package__}.", "contextlib")


@dataclass(frozen=True)
class _Fact:
    """A register holds this formula, until something is stored to these addresses."""

    formula: Hashable
    reads: frozenset[range]


def _facts(value: Operand) -> frozenset[_Fact]:
    return frozenset({_Fact(formula(value), frozenset(place.span for place in places(value)))})


@dataclass(frozen=True)
class _Known:
    """What the registers hold on every path to a point in the code."""

    accumulator: frozenset[_Fact] = frozenset()
    index: frozenset[_Fact] = frozenset()

    def shared_with(self, other: _Known) -> _Known:
        return _Known(self.accumulator & other.accumulator, self.index & other.index)

    def after_change_of(self, span: range) -> _Known:
        def kept(facts: frozenset[_Fact]) -> frozenset[_Fact]:
            return frozenset(fact for fact in facts if not any(overlap(span, read) for read in fact.reads))

        return _Known(kept(self.accumulator), kept(self.index))


class Compiler:
    """Appends instructions to `routine`.

    It loads no register with what that is known to hold, and leaves out code that cannot be reached.
    """

    def __init__(self, routine: Routine) -> None:
        self.routine = routine
        self.reachable = True
        self._known = _Known()
        self._arrivals: dict[Label, _Known] = {}

    @contextmanager
    def temporary(self) -> Iterator[Place]:
        routine = self.routine
        routine.words_in_use += 1
        routine.frame_words = max(routine.frame_words, routine.words_in_use)
        try:
            yield Place(Mode.DIRECT, routine.scratch_address(routine.words_in_use - 1), name="(scratch)")
        finally:
            routine.words_in_use -= 1

    def apply(self, op: Op, operand: Operand | Label | Late, name: str = "") -> None:
        """One instruction. An index that the operand needs must be loaded, or be a place."""
        if isinstance(operand, Place):
            self._select(operand.index)
            instruction = Instruction(
                op, operand.mode, operand.argument, operand.span, operand.name, _source()
            )
        else:
            assert not isinstance(operand, Expression)
            instruction = Instruction(op, Mode.IMMEDIATE, operand, name=name, source=_source())
        if self.reachable:
            self.routine.code.append(instruction)
        if op <= Op.SHIFT_RIGHT:
            self._known = replace(self._known, accumulator=frozenset())

    def port(self, action: Port, field: int = 0, name: str = "") -> None:
        self.apply(Op.PORT, action << FIELD_BITS | field, name)
        if action == Port.TAKE_INPUT:
            self._known = self._known.after_change_of(INPUT_SPAN)

    def jump(self, target: Label, op: Op = Op.JUMP) -> None:
        self.apply(op, target)
        if self.reachable:
            self._arrivals[target] = self._known.shared_with(self._arrivals.get(target, self._known))
        self.reachable &= op != Op.JUMP

    def land(self, label: Label) -> None:
        """Place a label after all the jumps to it."""
        if label in self._arrivals:
            arriving = self._arrivals[label]
            self._known = arriving.shared_with(self._known) if self.reachable else arriving
            self.reachable = True
            self.routine.code.append(label)

    def loop_start(self) -> Label:
        """Place a label before the jumps to it."""
        self.routine.code.append(label := Label())
        self._known = _Known()
        return label

    def call(self, callee: Routine) -> None:
        """The return address goes in the accumulator."""
        if self.reachable:
            back = Label()
            self.apply(Op.LOAD, back, "(return address)")
            self.apply(Op.JUMP, callee.entry, CALL)
            self.routine.code.append(back)
            self.routine.calls.append(callee)
            self._known = _Known()

    def jump_if(self, condition: Condition, target: Label, wanted: bool = True) -> None:
        match condition:
            case Test(int(value), Op.JUMP_NOT_ZERO):
                if bool(value) == wanted:
                    self.jump(target)
            case Test(value, op):
                self.evaluate(value)
                self.jump(target, op if wanted else Op(op ^ 1))
            case Not(inner):
                self.jump_if(inner, target, not wanted)
            case Either(first, second):
                decided = target if wanted else Label()
                self.jump_if(first, decided)
                self.jump_if(second, target, wanted)
                if not wanted:
                    self.land(decided)
            case _:
                raise TypeError(f"cannot compile the condition {condition!r}")

    def evaluate(self, value: Operand) -> None:
        """Leave `value` in the accumulator."""
        if self._holds(value):
            return
        match value:
            case int() | Place():
                self.apply(Op.LOAD, value)
            case Step(left, Op.SHIFT_RIGHT, int(bits)):
                self.evaluate(left)
                self.apply(Op.SHIFT_RIGHT, bits - 1)
            case Step(left, op, right):
                self._combine(left, op, right)
            case Multiple(inner, factor):
                self._multiply(inner, factor)
            case Magnitude(inner):
                self.evaluate(inner)
                self._unless(Op.JUMP_NOT_NEGATIVE, Op.SUBTRACT_FROM)
            case Extreme(left, jump, right):
                self._choose(left, jump, right)
            case Weighed(start, words, index):
                self._select(index)
                self.evaluate(start)
                self._select(index)
                for word in words:
                    self.apply(WEIGH[0], word)
            case _:
                raise TypeError(f"cannot compile the value {value!r}")
        self._known = replace(self._known, accumulator=_facts(value))

    def assign(self, target: Place, value: Operand) -> None:
        if target.index is None or _is_direct(target):
            self.evaluate(value)
        elif _needs_no_other_index(value, target):
            self._select(target.index)
            self.evaluate(value)
        else:
            with self.temporary() as index:
                self.assign(index, target.index)
                self.evaluate(value)
                self.apply(Op.LOAD_INDEX, index)
                self._known = replace(self._known, index=_facts(target.index))
        self.store(target)

    def store(self, target: Place) -> None:
        self.apply(Op.STORE, target)
        self._known = self._known.after_change_of(target.span)
        if not any(overlap(target.span, place.span) for place in places(target.index)):
            self._known = replace(self._known, accumulator=self._known.accumulator | _facts(target))

    def _holds(self, value: Operand) -> bool:
        return _facts(value) <= self._known.accumulator

    def _select(self, index: Expression | None) -> None:
        """Load the index. The accumulator survives if that is a direct place."""
        if index is None or _facts(index) <= self._known.index:
            return
        match index:
            case _ if self._holds(index):
                self.apply(Op.MASK_INDEX, -1)
            case Place():
                self.apply(Op.LOAD_INDEX, index)
            case Step(left, Op.AND, mask) if _is_direct(mask):
                self.evaluate(left)
                self.apply(Op.MASK_INDEX, mask)
            case _:
                self.evaluate(index)
                self.apply(Op.MASK_INDEX, -1)
        self._known = replace(self._known, index=_facts(index))

    def _combine(self, left: Operand, op: Op, right: Operand) -> None:
        orders = [(left, op, right), (right, _SWAPPED[op], left)]
        if self._holds(right):
            orders.reverse()
        for first, then, second in orders:
            if _is_direct(second):
                self.evaluate(first)
                return self.apply(then, second)
        for first, then, second in orders:
            if isinstance(second, Place) and _needs_no_other_index(first, second):
                self._select(second.index)
                self.evaluate(first)
                return self.apply(then, second)
        first, _, second = orders[0]
        with self.temporary() as held:
            self.assign(held, first)
            self.evaluate(second)
            return self.apply(orders[1][1], held)

    @contextmanager
    def _at_hand(self, value: Operand) -> Iterator[Operand]:
        """`value` as an operand that can be used again and again."""
        if _is_direct(value):
            yield value
        else:
            with self.temporary() as held:
                self.assign(held, value)
                yield held

    def _multiply(self, value: Expression, factor: int) -> None:
        steps = chain(factor)
        if all(term == Term.ZERO for _, term in steps):
            return self.evaluate(-value if factor else 0)
        with self._at_hand(value) as once, self.temporary() as subtotal:
            self.evaluate(once)
            for op, term in steps:
                if op == Op.STORE:
                    self.store(subtotal)
                else:
                    self.apply(op, {Term.ZERO: 0, Term.VALUE: once, Term.SUBTOTAL: subtotal}[term])
        return None

    def _choose(self, left: Operand, jump_if_left: Op, right: Operand) -> None:
        """`right`, plus `left - right` or nothing."""
        if isinstance(left, int) or (_is_direct(left) and not _is_direct(right)):
            left, right = right, left
        with self._at_hand(right) as base:
            self.evaluate(left - base)
            self._unless(jump_if_left, Op.LOAD)
            if formula(base) != 0:
                self.apply(Op.ADD, base)

    def _unless(self, jump: Op, op_with_zero: Op) -> None:
        self.jump(skip := Label(), jump)
        self.apply(op_with_zero, 0)
        self.land(skip)


def _source() -> tuple[str, int]:
    """The file and the line at which the program's own code is making a statement."""
    frame = sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_PLUMBING):
        frame = frame.f_back
    return frame.f_code.co_filename, frame.f_lineno


def _is_direct(value: Operand) -> bool:
    """Whether an instruction can get at `value` without the accumulator's help."""
    if isinstance(value, Place):
        return value.index is None or _is_direct(value.index)
    return isinstance(value, int)


def _needs_no_other_index(value: Operand, element: Place) -> bool:
    return all(formula(index) == formula(element.index) for index in indexes(value))
