"""Values and conditions of a sequencer program. Python's operators build them; nothing is computed here."""

import operator
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NoReturn, TypeAlias, overload

import numpy as np

from .instructions import ARGUMENTS, WORD_BITS, WORDS, Mode, Op, wrapped

Operand: TypeAlias = "Expression | int"

INPUT_SPAN = range(-1, 0)
"""Stands for the word on `i` among the addresses that a value depends on."""


def whole_number(value: Any, what: str) -> int:
    """Python's and NumPy's integers pass, and so do `bool` and `IntEnum`."""
    try:
        return int(operator.index(value))
    except TypeError:
        raise TypeError(
            f"{what} must be a whole number that is known when the program is built, not {_kind(value)}"
        ) from None


def as_operand(value: Any) -> Operand:
    if isinstance(value, Expression):
        return value
    if not hasattr(value, "__index__"):
        raise TypeError(f"a value must be an expression or a whole number, not {_kind(value)}")
    if (number := whole_number(value, "a constant")) not in WORDS:
        raise ValueError(f"the constant {number} does not fit in a signed word of {WORD_BITS} bits")
    return number


def as_condition(value: Any) -> "Condition":
    """A value holds if it is not zero."""
    if isinstance(value, Condition):
        return value
    value = as_operand(bool(value) if isinstance(value, np.bool_) else value)
    return Test(value, Op.JUMP_NOT_ZERO)


def _kind(value: Any) -> str:
    kinds = {Expression: "a variable or an expression", Condition: "a condition", Array: "a whole array"}
    return next((name for kind, name in kinds.items() if isinstance(value, kind)), None) or repr(value)


def _shift_count(bits: Any) -> int:
    if (count := whole_number(bits, "a shift count")) < 0:
        raise ValueError(f"a shift count cannot be negative, as {count} is")
    return count


class _Symbolic:
    """Keeps Python and NumPy from answering what only the running program can."""

    __array_ufunc__ = None

    def __bool__(self) -> bool:
        raise TypeError(
            "only the sequencer can decide this: use Program.If, & | ~ with brackets in place of and, or, not"
            " and chained comparisons, and minimum and maximum in place of min and max"
        )

    def __eq__(self, other: object) -> Any:
        raise TypeError(f"{_kind(self)} cannot be compared")

    __hash__ = object.__hash__


class Expression(_Symbolic):
    """A signed word, computed where a statement uses it.

    Arithmetic wraps. An order is the sign of a difference, so its two sides must differ by less than 2**23.
    """

    def __add__(self, other: Operand) -> "Expression":
        other = as_operand(other)
        if not isinstance(other, int):
            return Step(self, Op.ADD, other)
        base, offset = split_offset(self)
        total = wrapped(offset + other)
        return Step(base, Op.ADD, total) if total else base

    __radd__ = __add__

    def __sub__(self, other: Operand) -> "Expression":
        other = as_operand(other)
        return self + wrapped(-other) if isinstance(other, int) else Step(self, Op.SUBTRACT, other)

    def __rsub__(self, other: int) -> "Expression":
        return Step(as_operand(other), Op.SUBTRACT, self)

    def __neg__(self) -> "Expression":
        return 0 - self

    def __abs__(self) -> "Expression":
        return Magnitude(self)

    def __and__(self, other: Operand) -> "Expression":
        return Step(self, Op.AND, as_operand(other))

    __rand__ = __and__

    def __rshift__(self, bits: int) -> "Expression":
        count = min(_shift_count(bits), WORD_BITS - 1)
        return Step(self, Op.SHIFT_RIGHT, count) if count else self

    def __lshift__(self, bits: int) -> "Expression":
        if (count := _shift_count(bits)) >= WORD_BITS:
            raise ValueError(f"a left shift by {count} leaves nothing of a word of {WORD_BITS} bits")
        return self * wrapped(1 << count)

    def __mul__(self, factor: int) -> "Expression":
        if isinstance(factor, Expression):
            raise TypeError("* needs a constant on one side: use Program.set_product for two variables")
        number = whole_number(as_operand(factor), "a factor")
        return self if number == 1 else Multiple(self, number)

    __rmul__ = __mul__

    def __lt__(self, other: Operand) -> "Condition":
        return Test(self - other, Op.JUMP_NEGATIVE)

    def __ge__(self, other: Operand) -> "Condition":
        return ~(self < other)

    def __gt__(self, other: Operand) -> "Condition":
        other = as_operand(other)
        return self >= wrapped(other + 1) if isinstance(other, int) else other < self

    def __le__(self, other: Operand) -> "Condition":
        return ~(self > other)

    def __eq__(self, other: Any) -> "Condition":  # type: ignore[override]
        return Test(self - other, Op.JUMP_ZERO)

    def __ne__(self, other: Any) -> "Condition":  # type: ignore[override]
        return Test(self - other, Op.JUMP_NOT_ZERO)

    __hash__ = object.__hash__

    def is_set(self) -> "Condition":
        return self != 0


@dataclass(eq=False)
class Scope:
    """The part of a program in which some places may be used."""

    description: str
    unset: set[int] = field(default_factory=set)
    """The addresses that no statement so far has stored to."""


@dataclass(frozen=True, eq=False)
class Place(Expression):
    """A variable, an element of an array or a field of the input."""

    mode: Mode
    argument: int
    index: "Expression | None" = None
    name: str = ""
    scope: Scope | None = None
    within: range | None = None
    """The addresses of the array, if there is an index."""

    @property
    def span(self) -> range:
        """The addresses that this may be."""
        if self.mode == Mode.INPUT:
            return INPUT_SPAN
        return self.within or range(self.argument, self.argument + 1)


@dataclass(frozen=True, eq=False)
class Array(_Symbolic):
    """Words in a row. A slice is a view of some of them."""

    name: str
    start: int
    words: int | None = None
    scope: Scope | None = None

    @overload
    def __getitem__(self, index: Operand) -> Place: ...
    @overload
    def __getitem__(self, index: slice) -> "Array": ...
    def __getitem__(self, index: "Operand | slice") -> "Place | Array":
        span = range(self.start, self.start + self.words if self.words else ARGUMENTS)
        if isinstance(index, slice):
            part = span[index]
            if part.step != 1 or not part or max(abs(index.start or 0), abs(index.stop or 0)) > len(span):
                raise IndexError(f"{index} is not a row of words within an array of {len(span)}")
            return Array(self.name, part.start, len(part), self.scope)
        index = as_operand(index)
        if isinstance(index, Expression):
            base, offset = split_offset(index)
            start = (self.start + offset) % ARGUMENTS
            return Place(Mode.INDEXED, start, base, self.name, self.scope, within=span)
        if not 0 <= index < len(span):
            raise IndexError(f"index {index} is outside an array of {len(span)} words")
        return Place(Mode.DIRECT, span[index], name=self.name, scope=self.scope)

    def __setitem__(self, index: Any, value: Any) -> NoReturn:
        raise TypeError("= does not store to an array: use Program.set")


@dataclass(frozen=True, eq=False)
class Step(Expression):
    """What one instruction computes: `left` in the accumulator, and `right` as its operand."""

    left: Operand
    op: Op
    right: Operand


@dataclass(frozen=True, eq=False)
class Multiple(Expression):
    value: Expression
    factor: int


@dataclass(frozen=True, eq=False)
class Magnitude(Expression):
    value: Expression


@dataclass(frozen=True, eq=False)
class Extreme(Expression):
    """The lesser or the greater of two values."""

    left: Operand
    jump_if_left: Op
    """The jump that `left - right` takes if `left` is the answer."""
    right: Operand


@dataclass(frozen=True, eq=False)
class Weighed(Expression):
    """`start`, plus each of the words times the weight that lies `index` places after the word's own address."""

    start: Operand
    words: tuple[Place, ...]
    index: Place


def minimum(first: Operand, second: Operand, *others: Operand) -> Operand:
    return _extreme(Op.JUMP_NEGATIVE, first, second, *others)


def maximum(first: Operand, second: Operand, *others: Operand) -> Operand:
    return _extreme(Op.JUMP_NOT_NEGATIVE, first, second, *others)


def _extreme(jump: Op, *values: Operand) -> Operand:
    def of_two(left: Operand, right: Operand) -> Operand:
        if isinstance(left, int) and isinstance(right, int):
            return min(left, right) if jump == Op.JUMP_NEGATIVE else max(left, right)
        return Extreme(left, jump, right)

    return reduce(of_two, map(as_operand, values))


class Condition(_Symbolic):
    """`&` and `|` stop as soon as the answer is known."""

    def __invert__(self) -> "Condition":
        return Not(self)

    def __and__(self, other: "Condition | bool") -> "Condition":
        return ~Either(~self, ~self._partner(other))

    def __or__(self, other: "Condition | bool") -> "Condition":
        return Either(self, self._partner(other))

    __rand__, __ror__ = __and__, __or__

    @staticmethod
    def _partner(other: Any) -> "Condition":
        if not isinstance(other, Condition | bool | np.bool_):
            raise TypeError(f"& and | join a condition to a condition, not to {_kind(other)}: write (x != 0)")
        return as_condition(other)


@dataclass(frozen=True, eq=False)
class Test(Condition):
    """Holds if the jump is taken with `value` in the accumulator."""

    value: Operand
    jump_if_true: Op


@dataclass(frozen=True, eq=False)
class Not(Condition):
    inner: Condition


@dataclass(frozen=True, eq=False)
class Either(Condition):
    first: Condition
    second: Condition


def split_offset(value: Expression) -> tuple[Expression, int]:
    """The rest of `value`, and the constant that is added to it last."""
    match value:
        case Step(Expression() as base, Op.ADD, int(offset)):
            return base, offset
    return value, 0


def _nodes(node: "Operand | Condition | None") -> Iterator[Expression | Condition]:
    """`node`, and all that it is made from."""
    if isinstance(node, Expression | Condition):
        yield node
        for part in vars(node).values():
            for each in part if isinstance(part, tuple) else [part]:
                yield from _nodes(each)


def places(node: "Operand | Condition | None") -> Iterator[Place]:
    """Every place that `node` reads, those in indexes too."""
    return (each for each in _nodes(node) if isinstance(each, Place))


def indexes(value: Operand) -> Iterator[Expression]:
    """Every index that `value` needs."""
    for each in _nodes(value):
        if isinstance(each, Place | Weighed) and each.index is not None:
            yield each.index


def formula(value: "Operand | None") -> Hashable:
    """Equal for values that are written alike. On the values themselves, `==` builds a condition."""
    match value:
        case Place(mode, argument, index):
            return "place", mode, argument, formula(index)
        case Step(left, op, right) | Extreme(left, op, right):
            return op.name, formula(left), formula(right)
        case Multiple(inner, factor):
            return "times", formula(inner), factor
        case Magnitude(inner):
            return "abs", formula(inner)
        case Weighed(start, words, index):
            return "weighed", formula(start), *map(formula, words), formula(index)
    return value


def overlap(first: range, second: range) -> bool:
    return first.start < second.stop and second.start < first.stop
