"""Values and conditions of a sequencer program. Python's operators build them; nothing is computed here."""

from dataclasses import dataclass
from typing import TypeAlias

from .instructions import Mode, Op

Operand: TypeAlias = "Expression | int"


class Expression:
    """A signed word. Sums wrap, and a comparison is the sign of a difference: keep values well in range."""

    def __add__(self, other: Operand) -> "Expression":
        return Step(self, Op.ADD, other)

    __radd__ = __add__

    def __sub__(self, other: Operand) -> "Expression":
        return Step(self, Op.SUBTRACT, other)

    def __rsub__(self, other: int) -> "Expression":
        return Step(other, Op.SUBTRACT, self)

    def __and__(self, other: Operand) -> "Expression":
        return Step(self, Op.AND, other)

    def __rshift__(self, bits: int) -> "Expression":
        return Step(self, Op.SHIFT_RIGHT, bits)

    def __mul__(self, factor: int) -> "Expression":
        return Multiple(self, factor)

    __rmul__ = __mul__

    def __lt__(self, other: Operand) -> "Condition":
        return Test(self - other, Op.JUMP_NEGATIVE)

    def __ge__(self, other: Operand) -> "Condition":
        return ~(self < other)

    def __gt__(self, other: Operand) -> "Condition":
        return self >= other + 1 if isinstance(other, int) else other < self

    def __le__(self, other: Operand) -> "Condition":
        return ~(self > other)

    def is_set(self) -> "Condition":
        return Test(self, Op.JUMP_NOT_ZERO)


@dataclass(frozen=True)
class Place(Expression):
    """A variable, an element of an array, a constant or a field of the input."""

    mode: Mode
    argument: int
    index: "Expression | None" = None


@dataclass(frozen=True)
class Array:
    start: int

    def __getitem__(self, index: Operand) -> Place:
        if isinstance(index, int):
            return Place(Mode.DIRECT, self.start + index)
        return Place(Mode.INDEXED, self.start, index)


@dataclass(frozen=True)
class Step(Expression):
    left: Operand
    op: Op
    right: Operand


@dataclass(frozen=True)
class Multiple(Expression):
    value: Expression
    factor: int


class Condition:
    """`&` and `|` stop as soon as the answer is known."""

    def __bool__(self) -> bool:
        raise TypeError("a condition is decided by the sequencer: use Program.If, and & | ~ with brackets")

    def __invert__(self) -> "Condition":
        return Not(self)

    def __and__(self, other: "Condition") -> "Condition":
        return ~Either(~self, ~other)

    def __or__(self, other: "Condition") -> "Condition":
        return Either(self, other)


@dataclass(frozen=True)
class Test(Condition):
    value: Expression
    jump_if_true: Op


@dataclass(frozen=True)
class Not(Condition):
    inner: Condition


@dataclass(frozen=True)
class Either(Condition):
    first: Condition
    second: Condition
