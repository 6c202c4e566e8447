"""The statements of a sequencer program, in the manner of Amaranth's `with m.If(...)`."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

from pulsegate_models.core import StreamParams

from .assembler import Assembler, Label
from .expressions import Array, Condition, Expression, Operand, Place
from .instructions import Mode, Op


class Program:
    """Declare variables and arrays first, then call `clear`."""

    def __init__(self, params: StreamParams) -> None:
        self.params, self.assembler = params, Assembler()
        self._otherwise: Label | None = None

    def variables(self, names: str) -> Any:
        return SimpleNamespace(
            **{name: Place(Mode.DIRECT, self.assembler.allocate(1)) for name in names.split()}
        )

    def array(self, words: int) -> Array:
        return Array(self.assembler.allocate(words))

    def clear(self) -> None:
        """Zero all that has been declared. A reset does not touch the RAM."""
        with self.For(len(self.assembler.memory)) as address:
            self.set(Array(0)[address], 0)

    def set(self, target: Place, value: Operand) -> None:
        self.assembler.assign(target, value)

    def add(self, target: Place, value: Operand) -> None:
        self.set(target, target + value)

    def at_most(self, target: Place, limit: Operand) -> None:
        with self.If(target > limit):
            self.set(target, limit)

    def at_least(self, target: Place, limit: Operand) -> None:
        with self.If(target < limit):
            self.set(target, limit)

    def set_absolute(self, target: Place, value: Expression) -> None:
        self.set(target, value)
        with self.If(target < 0):
            self.set(target, 0 - target)

    def set_fraction(self, target: Place, part: Operand, whole: Place, bits: int) -> None:
        """`part * 2**bits // whole`, for a part under twice the whole."""
        with self.assembler.temporary() as rest:
            self.set(rest, part)
            self.set(target, 0)
            with self.For(bits + 1):
                self.add(target, target)
                with self.If(rest >= whole):
                    self.set(rest, rest - whole)
                    self.add(target, 1)
                self.add(rest, rest)

    def set_product(self, target: Place, count: Operand, value: Operand) -> None:
        """`count * value`, for a count that is not negative."""
        with self.assembler.temporary() as bits, self.assembler.temporary() as term:
            self.set(bits, count)
            self.set(term, value)
            self.set(target, 0)
            with self.While(bits.is_set()):
                with self.If((bits & 1).is_set()):
                    self.add(target, term)
                self.add(term, term)
                self.set(bits, bits >> 1)

    @contextmanager
    def If(self, condition: Condition) -> Iterator[None]:
        otherwise = Label()
        self.assembler.jump_if(condition, otherwise, wanted=False)
        yield
        self._otherwise = self.assembler.place(otherwise)

    @contextmanager
    def Else(self) -> Iterator[None]:
        """Must come straight after an `If`."""
        otherwise, end = self._otherwise, Label()
        if otherwise is None or otherwise.address != self.assembler.place(end).address:
            raise SyntaxError("Else without an If before it")
        self.assembler.emit(Op.JUMP, end)
        self.assembler.place(otherwise)
        yield
        self.assembler.place(end)
        self._otherwise = None

    @contextmanager
    def While(self, condition: Condition | None = None) -> Iterator[None]:
        """For ever, without a condition."""
        start, end = self.assembler.place(Label()), Label()
        if condition is not None:
            self.assembler.jump_if(condition, end, wanted=False)
        yield
        self.assembler.emit(Op.JUMP, start)
        self.assembler.place(end)

    @contextmanager
    def For(self, count: Expression | int) -> Iterator[Place]:
        """Counts down from `count - 1` to 0. The count must be at least 1."""
        with self.assembler.temporary() as counter:
            self.set(counter, count - 1)
            start = self.assembler.place(Label())
            yield counter
            self.add(counter, -1)
            self.assembler.jump_if(counter >= 0, start)

    @contextmanager
    def Input(self) -> Iterator[Any]:
        """Waits for a word on `i`. Its fields can be read inside the block, and it is taken at the end."""
        self.assembler.emit(Op.AWAIT_INPUT)
        yield SimpleNamespace(**{name: Place(Mode.INPUT, n) for n, name in enumerate(self.params.i)})
        self.assembler.emit(Op.TAKE_INPUT)

    def output(self, **fields: Operand) -> None:
        """Set fields of `o`. They start at 0, and keep their values from word to word."""
        for name, value in fields.items():
            self.assembler.evaluate(value)
            self.assembler.emit(Op.SET_OUTPUT, list(self.params.o).index(name))

    def give(self) -> None:
        """Offer the word on `o`, and wait until it is taken."""
        self.assembler.emit(Op.GIVE_OUTPUT)
