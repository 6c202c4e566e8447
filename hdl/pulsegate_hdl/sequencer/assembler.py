"""Turns expressions into instructions for one accumulator, and lays out the two memories."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from .expressions import Condition, Either, Multiple, Not, Operand, Place, Step, Test
from .instructions import ARGUMENT_BITS, INSTRUCTION, Mode, Op

_LIMIT = 1 << ARGUMENT_BITS


@dataclass
class Label:
    address: int = -1


class Assembler:
    def __init__(self) -> None:
        self._code: list[tuple[Op, Mode, int | Label]] = []
        self.memory: list[int] = []
        """The data memory as configured. Only its constants are relied on."""
        self._constants: dict[int, Place] = {}
        self._free: list[Place] = []
        self._in_accumulator: Place | None = None

    def allocate(self, words: int) -> int:
        self.memory += [0] * words
        return len(self.memory) - words

    @contextmanager
    def temporary(self) -> Iterator[Place]:
        place = self._free.pop() if self._free else Place(Mode.DIRECT, self.allocate(1))
        yield place
        self._free.append(place)

    def emit(self, op: Op, argument: int | Label = 0, mode: Mode = Mode.DIRECT) -> None:
        self._code.append((op, mode, argument))
        if op <= Op.SHIFT_RIGHT:
            self._in_accumulator = None

    def place(self, label: Label) -> Label:
        label.address, self._in_accumulator = len(self._code), None
        return label

    def evaluate(self, value: Operand) -> None:
        """Leave `value` in the accumulator."""
        match value:
            case Step(left, Op.SHIFT_RIGHT, int(bits)):
                self.evaluate(left)
                self.emit(Op.SHIFT_RIGHT, bits - 1)
            case Step(left, Op.ADD | Op.SUBTRACT, 0):
                self.evaluate(left)
            case Step(left, op, int() | Place(index=None) as right):
                self.evaluate(left)
                self._apply(op, right)
            case Step(int() | Place(index=None) as left, Op.ADD | Op.AND as op, right):
                self.evaluate(right)
                self._apply(op, left)
            case Step(left, op, right):
                with self.temporary() as held:
                    self.assign(held, right)
                    self.evaluate(Step(left, op, held))
            case Multiple(inner, factor):
                self._multiply(inner, factor)
            case int() | Place() if value != self._in_accumulator:
                self._select(value)
                self._apply(Op.LOAD, value)

    def assign(self, target: Place, value: Operand) -> None:
        if target.index is not None and _uses_index(value):
            with self.temporary() as held:
                self.assign(held, value)
                return self.assign(target, held)
        self._select(target)
        self.evaluate(value)
        return self._store(target)

    def jump_if(self, condition: Condition, target: Label, wanted: bool = True) -> None:
        match condition:
            case Test(value, op):
                self.evaluate(value)
                self.emit(op if wanted else Op(op ^ 1), target)
            case Not(inner):
                self.jump_if(inner, target, not wanted)
            case Either(first, second):
                decided = target if wanted else Label()
                self.jump_if(first, decided)
                self.jump_if(second, target, wanted)
                if not wanted:
                    self.place(decided)

    def words(self) -> list[int]:
        if max(len(self._code), len(self.memory)) > _LIMIT:
            raise ValueError(
                f"{len(self._code)} instructions and {len(self.memory)} words; the limit is {_LIMIT}"
            )
        fields = (
            {"op": op, "mode": mode, "argument": (to.address if isinstance(to, Label) else to) % _LIMIT}
            for op, mode, to in self._code
        )
        return [INSTRUCTION.const(instruction).as_bits() for instruction in fields]

    def _multiply(self, value: Operand, factor: int) -> None:
        with self.temporary() as once, self.temporary() as so_far:
            self.assign(once, value)
            for bit in f"{factor:b}"[1:]:
                if self._in_accumulator is None:
                    self._store(so_far)
                self._apply(Op.ADD, self._in_accumulator or so_far)
                if bit == "1":
                    self._apply(Op.ADD, once)

    def _select(self, place: Place | int) -> None:
        if isinstance(place, Place) and place.index is not None:
            self.evaluate(place.index)
            self.emit(Op.SET_INDEX)

    def _store(self, target: Place) -> None:
        self.emit(Op.STORE, target.argument, target.mode)
        self._in_accumulator = target if target.index is None else None

    def _apply(self, op: Op, operand: Place | int) -> None:
        place = self._constant(operand) if isinstance(operand, int) else operand
        self.emit(op, place.argument, place.mode)

    def _constant(self, value: int) -> Place:
        if -_LIMIT // 2 <= value < _LIMIT // 2:
            return Place(Mode.IMMEDIATE, value)
        if value not in self._constants:
            self._constants[value] = Place(Mode.DIRECT, self.allocate(1))
            self.memory[-1] = value
        return self._constants[value]


def _uses_index(value: Operand) -> bool:
    match value:
        case Step(left, _, right):
            return _uses_index(left) or _uses_index(right)
        case Multiple(inner, _):
            return _uses_index(inner)
    return isinstance(value, Place) and value.index is not None
