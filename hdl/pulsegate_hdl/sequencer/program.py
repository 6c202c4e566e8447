"""The statements of a sequencer program, in the manner of Amaranth's `with m.If(...)`.

These are refused when the program is built:

- a float, a constant beyond 24 bits, a variable or negative shift count, or a product of two variables;
- Python's `if`, `and`, `or`, `not`, `min`, `max` or a chained comparison on a value of the program;
- a constant index outside its array, or a constant that does not fit its output field;
- a store to an input field or an expression, or with Python's `=`;
- a local, a counter or an input field outside its block, or a local that is read before any statement sets it;
- an input field that does not fit in a signed word, or one `Input` block inside another;
- `Elif` or `Else` out of place, a block without `with`, recursion, or a program that can run off its end.

A subroutine has no arguments, and is known by its function or method, so two lambdas are two subroutines. It may use
variables, and those locals and input fields that are in scope at every call. A call takes six cycles.

A declaration takes the name that it is assigned to, as an Amaranth `Signal` does, so give each a statement of its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, Concatenate, NoReturn, ParamSpec, TypeVar

from amaranth.tracer import get_var_name

from pulsegate_models.core import StreamParams
from pulsegate_models.errors import InputError
from pulsegate_models.words import Field

from .assembler import Image, Label, Late, Routine, assemble
from .compiler import Compiler
from .expressions import (
    Array,
    Condition,
    Expression,
    Operand,
    Place,
    Scope,
    Weighed,
    as_condition,
    as_operand,
    overlap,
    places,
    whole_number,
)
from .instructions import FIELD_BITS, WEIGHTS, WORD_BITS, WORDS, Mode, Op, Port

_Arguments = ParamSpec("_Arguments")
_Given = TypeVar("_Given")


class Names:
    """Variables, locals or input fields, as attributes."""

    def __init__(self, words: dict[str, Place]) -> None:
        vars(self).update(words)

    def __getattr__(self, name: str) -> Place:
        raise AttributeError(f"{name} is not among the names here: {', '.join(vars(self))}")

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise TypeError(f"= and += do not store to {name}: use Program.set or Program.add")


@dataclass(frozen=True)
class Row:
    """A weight for each of some variables, in one turn of `Program.Rows`."""

    _words: Sequence[Place]
    _index: Place

    def weigh(self, words: Iterable[Place], start: Operand = 0) -> Expression:
        """`start`, plus each of these variables times its weight. Each must be from -512 to 511."""
        words = tuple(words)
        for word in words:
            if not any(word is known for known in self._words):
                raise ValueError(f"the row has no weight for {word.name}")
        return Weighed(as_operand(start), words, self._index)


@dataclass
class _Subroutine:
    """A routine, with what each call of it must check."""

    routine: Routine
    complete: bool = False
    scopes: set[Scope] = field(default_factory=set)
    """Those of its callers whose places it uses."""
    takes_input: bool = False


def fits_a_word(port_field: Field) -> bool:
    return port_field.low in WORDS and port_field.high in WORDS


def _block(
    body: Callable[Concatenate[Program, _Arguments], Iterator[_Given]],
) -> Callable[Concatenate[Program, _Arguments], AbstractContextManager[_Given]]:
    """A context manager that is reported if it is made and never entered."""

    @wraps(body)
    def make(program: Program, /, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Any:
        program._not_entered.append(body.__name__)

        @contextmanager
        def enter() -> Iterator[_Given]:
            program._not_entered.remove(body.__name__)
            yield from body(program, *args, **kwargs)

        return enter()

    return make


class Program:
    """Each method adds a statement. What cannot be compiled to mean what it says is refused."""

    def __init__(self, params: StreamParams) -> None:
        if max(len(params.i), len(params.o)) > 1 << FIELD_BITS:
            raise ValueError(f"the limit is {1 << FIELD_BITS} fields on a port")
        self.params = params
        self._declared = 0
        self._variables: dict[str, int] = {}
        self._arrays: dict[str, range] = {}
        self._groups: list[str] = []
        self._weights: list[int] = []
        self._globals = Scope("the program that declared it")
        self._open = [self._globals]
        self._in_input = False
        self._not_entered: list[str] = []
        self._subroutines: dict[Callable[[], object], _Subroutine] = {}
        self._current = _Subroutine(Routine(0))
        self._compiler = Compiler(self._current.routine)
        self._open_if: tuple[Label, Label] | None = None
        """While an Elif or Else may follow: where no branch was taken, and where all branches end."""

    def assemble(self) -> Image:
        """The finished program, with its counts of `instructions` and RAM `words`."""
        if self._not_entered:
            raise SyntaxError(f"{self._not_entered[0]} does nothing unless it stands in a with statement")
        if self._statement().reachable:
            raise SyntaxError("the program can run off its end: finish it with a While() without a condition")
        return assemble(self._current.routine, self._variables, self._arrays, self._weights)

    # Storage

    def variables(self, names: str) -> Names:
        """Words that last as long as the program, as attributes of the result."""
        group = self._assigned_name("variables")
        words = {name: self._allocate(f"{group}.{name}", 1)[0] for name in _checked_names(names.split())}
        self._variables |= {word.name: word.argument for word in words.values()}
        return Names(words)

    def array(self, words: int) -> Array:
        if (words := whole_number(words, "the length of an array")) < 1:
            raise ValueError(f"an array needs at least one word, not {words}")
        array = self._allocate(self._assigned_name("array"), words)
        self._arrays[array.name] = range(array.start, array.start + words)
        return array

    @_block
    def locals(self, /, *names: str, **values: Operand) -> Iterator[Names]:
        """Words that last as long as the block, as attributes. Those given by keyword start with that value."""
        every = _checked_names([*" ".join(names).split(), *values])
        with ExitStack() as stack:
            scope = stack.enter_context(self._scope("its locals block"))
            words = {name: self._local(stack, name, scope) for name in every}
            scope.unset.update(word.argument for word in words.values())
            for name, value in values.items():
                self.set(words[name], value)
            yield Names(words)

    def clear(self) -> None:
        """Zero every variable and array, wherever it is declared. A reset does not touch the RAM."""
        self._statement().apply(Op.LOAD, Late.LAST_DECLARED)
        with self._count_down() as address:
            self.set(Array("(any word)", 0)[address], 0)

    # Assignments

    def set(self, target: Place, value: Operand) -> None:
        value = as_operand(value)
        compiler = self._statement(value)
        self._check_target(target)
        compiler.assign(target, value)

    def add(self, target: Place, value: Operand) -> None:
        self.set(target, target + value)

    def at_most(self, target: Place, limit: Operand) -> None:
        with self.If(target > limit):
            self.set(target, limit)
        self._statement()

    def at_least(self, target: Place, limit: Operand) -> None:
        with self.If(target < limit):
            self.set(target, limit)
        self._statement()

    def set_absolute(self, target: Place, value: Operand) -> None:
        self.set(target, as_operand(abs(value)))

    def set_fraction(self, target: Place, part: Operand, whole: Operand, bits: int) -> None:
        """`part * 2**bits // whole`, for `0 <= part < 2 * whole <= 2**23`."""
        if not 0 <= (bits := whole_number(bits, "the number of bits")) <= WORD_BITS - 2:
            raise ValueError(f"a fraction has 0 to {WORD_BITS - 2} bits, not {bits}")
        part, whole = as_operand(part), as_operand(whole)
        if isinstance(whole, int) and not 0 < whole <= WORDS.stop // 2:
            raise ValueError(f"the whole of a fraction must be from 1 to {WORDS.stop // 2}, not {whole}")
        if isinstance(part, int) and (part < 0 or (isinstance(whole, int) and part >= 2 * whole)):
            raise ValueError(f"the part of a fraction must be from 0 to under twice the whole, not {part}")
        with self.locals(rest=part) as t, self._total(target, whole) as quotient, self.For(bits + 1):
            self.add(quotient, quotient)
            with self.If(t.rest >= whole):
                self.set(t.rest, t.rest - whole)
                self.add(quotient, 1)
            self.add(t.rest, t.rest)

    def set_product(self, target: Place, count: Operand, value: Operand) -> None:
        """`count * value`. It takes a turn for each bit of `count`, and up to 24 if that is negative."""
        with self.locals(bits=count, term=value) as t, self._total(target) as product:
            again, done = self._statement().loop_start(), Label()
            with self.If(t.bits & 1):
                self.add(product, t.term)
            self.add(t.term, t.term)
            self._statement().jump_if(t.term == 0, done)
            self.set(t.bits, t.bits >> 1)
            self._compiler.jump_if(t.bits != 0, again)
            self._compiler.land(done)

    # Control

    @_block
    def If(self, condition: Condition | Operand) -> Iterator[None]:
        yield from self._branch(condition, Label())

    @_block
    def Elif(self, condition: Condition | Operand) -> Iterator[None]:
        yield from self._branch(condition, self._otherwise("Elif"))

    @_block
    def Else(self) -> Iterator[None]:
        end = self._otherwise("Else")
        yield
        self._statement().land(end)

    @_block
    def While(self, condition: Condition | Operand | None = None) -> Iterator[None]:
        """For ever, without a condition."""
        condition = as_condition(True if condition is None else condition)
        start, end = self._statement(condition).loop_start(), Label()
        self._compiler.jump_if(condition, end, wanted=False)
        yield
        self._statement().jump(start)
        self._compiler.land(end)

    @_block
    def For(self, count: Operand, *, may_skip: bool = True) -> Iterator[Place]:
        """Counts down from `count - 1` to 0. A count of 0 or less skips the block.

        Where the count is sure to be positive, `may_skip=False` leaves out that test, which could never be covered.
        """
        count, end = as_operand(count), Label()
        compiler = self._statement(count)
        if isinstance(count, Expression) and may_skip:
            compiler.jump_if(count - 1 < 0, end)
        elif isinstance(count, Expression) or count > 0:
            compiler.evaluate(count - 1)
        else:
            compiler.jump(end)
        with self._count_down() as counter:
            yield counter
        compiler.land(end)

    @_block
    def Rows(self, variables: Names, rows: Sequence[Sequence[int]]) -> Iterator[Row]:
        """Runs the block for each row, which has a weight for each of `variables`. The rows get a ROM of their own."""
        words, table = list(vars(variables).values()), [weight for row in rows for weight in row]
        if not all(word.name in self._variables for word in words):
            raise TypeError("only variables can be weighed, since a weight is found by their address")
        if {len(row) for row in rows} != {len(words)}:
            raise ValueError(f"there must be rows, each with {len(words)} weights")
        if odd := set(table) - set(WEIGHTS):
            raise InputError(
                f"a weight must be 0, or a power of two up to {max(WEIGHTS)} of either sign, not {min(odd)}"
            )
        first = len(self._weights) - words[0].argument
        self._weights += table
        with self.locals(row=first) as t:
            again = self._statement().loop_start()
            yield Row(words, t.row)
            self.add(t.row, len(words))
            self._compiler.jump_if(t.row < first + len(table), again)

    def call(self, body: Callable[[], object]) -> None:
        """Run the statements that `body` writes. They stand once in the ROM, however many calls there are.

        `body` is a function or a method without arguments. Python runs it once, at the first call.
        """
        compiler, name = self._statement(), getattr(body, "__name__", repr(body))
        callee = self._subroutines.get(body) or self._compile_subroutine(body, name)
        if not callee.complete:
            raise RecursionError(f"the subroutine {name} calls itself, directly or through another")
        for scope in callee.scopes:
            self._use(scope, f"a word that the subroutine {name} uses")
        if callee.takes_input:
            self._begin_input()
        compiler.call(callee.routine)

    # Streams

    @_block
    def Input(self) -> Iterator[Names]:
        """Waits for a word on `i`. Its fields can be read inside the block, and it is taken at the end."""
        self._begin_input()
        self._statement().port(Port.AWAIT_INPUT)
        self._in_input = True
        with self._scope("its Input block") as scope:
            fields = enumerate(self.params.i)
            yield Names({name: Place(Mode.INPUT, n, name=name, scope=scope) for n, name in fields})
        self._in_input = False
        self._compiler.port(Port.TAKE_INPUT)

    def output(self, /, **fields: Operand) -> None:
        """Set fields of `o` to the lowest bits of these values. They start at 0, and last from word to word."""
        layout = self.params.o
        for name, given in fields.items():
            if name not in layout:
                raise ValueError(f"the output has no field {name!r}; it has {', '.join(layout)}")
            value = as_operand(given)
            if isinstance(value, int) and not layout[name].low <= value <= layout[name].high:
                raise ValueError(f"{name} holds {layout[name].low} to {layout[name].high}, not {value}")
            self._statement(value).evaluate(value)
            self._compiler.port(Port.SET_OUTPUT, list(layout).index(name), name)

    def give(self) -> None:
        """Offer the word on `o`, and wait until it is taken."""
        self._statement().port(Port.GIVE_OUTPUT)

    def _statement(self, reads: Operand | Condition | None = None) -> Compiler:
        """Every statement, and the end of every block, starts here. No Else can follow an If across it."""
        for label in self._open_if or ():
            self._compiler.land(label)
        self._open_if = None
        for place in places(reads):
            self._use(place.scope, place.name)
            if place.scope and place.argument in place.scope.unset:
                raise ValueError(f"the local {place.name} is read before it is set")
            if place.mode == Mode.INPUT and not fits_a_word(self.params.i[place.name]):
                raise ValueError(f"the field {place.name} does not fit in a signed word of {WORD_BITS} bits")
        return self._compiler

    def _use(self, scope: Scope | None, name: str) -> None:
        if scope is not None:
            if scope not in self._open:
                raise ValueError(f"{name} is used outside {scope.description}")
            self._current.scopes.add(scope)

    def _check_target(self, target: Any) -> None:
        if not isinstance(target, Place):
            raise TypeError("only a variable, a local or an element of an array can be stored to")
        if target.mode == Mode.INPUT:
            raise TypeError(f"{target.name} is a field of the input, and cannot be stored to")
        self._statement(target.index)
        self._use(target.scope, target.name)
        if target.scope:
            target.scope.unset.discard(target.argument)

    @contextmanager
    def _scope(self, description: str) -> Iterator[Scope]:
        self._statement()
        self._open.append(scope := Scope(description))
        try:
            yield scope
        finally:
            self._open.remove(scope)
        self._statement()

    def _allocate(self, name: str, words: int) -> Array:
        self._declared += words
        return Array(name, self._declared - words, words, self._globals)

    def _assigned_name(self, default: str) -> str:
        """The name that the program gives to a declaration, found as for a `Signal`. A repeat is numbered."""
        # Verilator does not trace a name that starts with an underscore.
        name = get_var_name(depth=3, default=default).lstrip("_") or default
        self._groups.append(name)
        return name if self._groups.count(name) == 1 else f"{name}#{self._groups.count(name)}"

    def _local(self, stack: ExitStack, name: str, scope: Scope) -> Place:
        return replace(stack.enter_context(self._compiler.temporary()), name=name, scope=scope)

    @contextmanager
    def _total(self, target: Place, still_read: Operand = 0) -> Iterator[Place]:
        """A word that starts at 0 and ends up in `target`: the target itself, where that disturbs nothing."""
        self._statement(still_read)
        self._check_target(target)
        if target.index is None and not any(overlap(target.span, read.span) for read in places(still_read)):
            self.set(target, 0)
            yield target
        else:
            with self.locals(total=0) as t:
                yield t.total
                self.set(target, t.total)

    @contextmanager
    def _count_down(self) -> Iterator[Place]:
        """A loop from the value in the accumulator to 0."""
        with ExitStack() as stack:
            counter = self._local(stack, "the counter", stack.enter_context(self._scope("its For block")))
            start = self._compiler.loop_start()
            self._compiler.store(counter)
            yield counter
            self._statement().jump_if(counter - 1 >= 0, start)

    def _branch(self, condition: Condition | Operand, end: Label) -> Iterator[None]:
        condition, otherwise = as_condition(condition), Label()
        self._statement(condition).jump_if(condition, otherwise, wanted=False)
        yield
        self._statement()
        self._open_if = otherwise, end

    def _otherwise(self, keyword: str) -> Label:
        """End the branch before, and give the label at which all branches end."""
        if self._open_if is None:
            raise SyntaxError(f"{keyword} must come straight after an If or Elif block, at the same depth")
        (otherwise, end), self._open_if = self._open_if, None
        self._compiler.jump(end)
        self._compiler.land(otherwise)
        return end

    def _begin_input(self) -> None:
        if self._in_input:
            raise SyntaxError("an Input block inside another would take the word that the outer one reads")
        self._current.takes_input = True

    def _compile_subroutine(self, body: Callable[[], object], name: str) -> _Subroutine:
        caller = self._current, self._compiler
        self._subroutines[body] = callee = _Subroutine(Routine(len(self._subroutines) + 1))
        self._current, self._compiler = callee, Compiler(callee.routine)
        with self._compiler.temporary() as return_address:
            self._compiler.store(return_address)
            if body() is not None:
                raise TypeError(f"the subroutine {name} cannot return a value: store it in a variable")
            self._statement().apply(Op.JUMP, return_address)
        self._current, self._compiler = caller
        callee.scopes.intersection_update(self._open)
        callee.complete = True
        return callee


def _checked_names(names: Iterable[str]) -> list[str]:
    names = list(names)
    for name in names:
        if not name.isidentifier():
            raise ValueError(f"{name!r} is not a name: separate names with spaces")
        if names.count(name) > 1:
            raise ValueError(f"{name} is declared twice")
    return names
