"""Proves by interval analysis of its ROM that a program never overflows, for any input and any RAM at reset.

A loop that waits for a stream is repeated until its bounds settle. Any other loop is unrolled, and so is a call.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Any

from pulsegate_hdl.sequencer.assembler import CALL, Image, Label
from pulsegate_hdl.sequencer.instructions import (
    ARGUMENT_BITS,
    ARGUMENTS,
    FIELD_BITS,
    WEIGHED_BITS,
    WEIGHTS,
    Mode,
    Op,
    Port,
    wrapped,
)
from pulsegate_models.core import StreamParams
from pulsegate_models.errors import CheckError
from pulsegate_tb.core import ProgramClaims

from .intervals import ANY, Interval, Sum, hull, is_within, overlap, widened

_NEGATIVE, _ZERO, _POSITIVE = (ANY[0], -1), (0, 0), (1, ANY[1])
_WEIGHABLE = (-1 << WEIGHED_BITS - 1, (1 << WEIGHED_BITS - 1) - 1)
_SIGNS = {Op.JUMP_NEGATIVE: _NEGATIVE, Op.JUMP_ZERO: _ZERO}


def describe(image: Image, at: int) -> str:
    origin, (file, line) = image.origins[at], image.origins[at].source
    return f"{origin.mnemonic} {origin.name}".strip() + f" at {at} ({Path(file).name}:{line})"


def target_of(image: Image, at: int) -> str | None:
    """The variable, array or local that an instruction stores to, or the field as `o.name`."""
    origin = image.origins[at]
    if origin.op == Op.PORT and origin.name:
        return f"o.{origin.name}"
    return origin.name if origin.op == Op.STORE else None


def asserted_at(image: Image, claims: ProgramClaims, at: int) -> Interval:
    """The range that simulation must check for what this instruction reads, stores or gives."""
    target = target_of(image, at)
    name = target or image.origins[at].name
    return claims.asserted.get(name, ANY) if (name in claims.wrapping) == (target is None) else ANY


@dataclass(frozen=True)
class Bounds:
    """On the machine's state, before the instruction `at`."""

    at: int
    returns: tuple[int, ...]
    ram: list[Interval]
    """Its last word is followed by the fields of `i`, and then by the indexed element that was read last."""
    accumulator: Sum
    index: Interval
    may_wrap: bool = False
    """The accumulator has a term that is declared to wrap."""
    element: int = -1
    """The argument with which that element was read, while the accumulator has it as a term."""

    def joined(self, other: "Bounds") -> "Bounds":
        return replace(
            self,
            ram=list(map(hull, self.ram, other.ram)),
            accumulator=self.accumulator.joined(other.accumulator),
            index=hull(self.index, other.index),
        )

    def without_terms(self) -> "Bounds":
        """Forgets what the accumulator is a sum of."""
        return replace(self, accumulator=Sum.within(self.accumulator.bounds))

    @property
    def intervals(self) -> list[Interval]:
        return [*self.ram, self.accumulator.bounds, self.index]


@dataclass(frozen=True)
class Ranges:
    of_targets: dict[str, Interval]
    """By `target_of`."""
    before: dict[int, Bounds]
    """By address, over all paths to it."""


def prove_ranges(image: Image, params: StreamParams, claims: ProgramClaims) -> Ranges:
    """They hold if the ranges that `claims` leaves to simulation do.

    Raises `CheckError` where a sum may leave its word, an index its array, or an output its field.
    """
    return _Analysis(image, params, claims).run()


class _Analysis:
    def __init__(self, image: Image, params: StreamParams, claims: ProgramClaims) -> None:
        self.image, self.params, self.claims = image, params, claims
        self.past_the_ram = [*((field.low, field.high) for field in params.i.values()), ANY]
        self.element = image.words + len(params.i)
        self.found = Ranges({}, {})
        jumps = [at for at, o in enumerate(image.origins) if Op.JUMP_NEGATIVE <= o.op <= Op.JUMP]
        jumps = [
            at for at in jumps if image.origins[at].name != CALL and image.origins[at].mode != Mode.DIRECT
        ]
        self.loop_ends = {self._argument(at): at for at in jumps if self._argument(at) <= at}
        self.at_loop_start: dict[tuple[int, ...], Bounds] = {}

    def run(self) -> Ranges:
        """Paths go on in the order of the code, and join where their accumulators hold the same sum."""
        first = Bounds(0, (), [ANY] * self.image.words + self.past_the_ram, Sum.within(ANY), ANY)
        waiting: dict[Any, Bounds] = {(): first}
        while waiting:
            if not (state := self._round_loop(waiting.pop(min(waiting)))):
                continue
            self.found.before[state.at] = state.without_terms().joined(self.found.before.get(state.at, state))
            for after in self._step(state):
                position: float = after.at
                if after.at in self.loop_ends:
                    after = replace(after.without_terms(), may_wrap=False)
                    # The next turn waits for all paths of this one.
                    if after.at <= state.at and after.returns == state.returns:
                        position = self.loop_ends[after.at] + 0.5
                # A subroutine stands between its call and its return address.
                order = (*(at - 0.75 for at in after.returns), position)
                terms = after.accumulator.weights
                element = after.element if self.element in terms else -1
                key = order, after.at, after.may_wrap, element, tuple(sorted(terms.items()))
                waiting[key] = after.joined(waiting[key]) if key in waiting else after
        return self.found

    def _round_loop(self, state: Bounds) -> Bounds | None:
        """None if the last turn of a loop that starts here has covered this state."""
        if state.at not in self.loop_ends:
            return state
        if last := self.at_loop_start.get((*state.returns, state.at)):
            if all(map(is_within, state.intervals, last.intervals)):
                return None
            if any(
                origin.op == Op.PORT for origin in self.image.origins[state.at : self.loop_ends[state.at]]
            ):
                *ram, accumulator, index = map(widened, last.intervals, state.intervals)
                state = replace(state, ram=ram, accumulator=Sum.within(accumulator), index=index)
        self.at_loop_start[*state.returns, state.at] = state
        return state

    def _step(self, s: Bounds) -> Iterator[Bounds]:
        at, origin = s.at, self.image.origins[s.at]
        op, argument, s = origin.op, self._argument(at), replace(s, at=at + 1)
        if op <= Op.SHIFT_RIGHT:
            yield self._compute(s, at)
        elif op == Op.STORE:
            yield self._store(s, at)
        elif op == Op.PORT:
            if argument >> FIELD_BITS == Port.SET_OUTPUT:
                field = self.params.o[origin.name]
                fits = is_within(self._record(s, at), (field.low, field.high))
                self._require(fits, at, "may not fit its field")
            yield replace(s.without_terms(), ram=s.ram[: self.image.words] + self.past_the_ram)
        elif op < Op.JUMP:
            yield from self._branch(s, op, argument)
        elif op == Op.JUMP and origin.mode == Mode.DIRECT:
            low, high = s.ram[argument]
            self._require(
                low == high and low % (1 << self.image.jump_bits) == s.returns[-1], at, "may not return"
            )
            yield replace(s, at=s.returns[-1], returns=s.returns[:-1])
        elif op == Op.JUMP:
            yield replace(s, at=argument, returns=s.returns + (at + 1,) * (origin.name == CALL))
        elif origin.weighs:
            yield self._weigh(s, at)
        elif op == Op.PREFIX:
            yield s
        else:
            s, operand = self._read(s, at)
            index = (operand if op == Op.LOAD_INDEX else s.accumulator & operand).bounds
            yield replace(s.without_terms() if self.element in s.accumulator.weights else s, index=index)

    def _compute(self, s: Bounds, at: int) -> Bounds:
        s, operand = self._read(s, at)
        op, old = self.image.origins[at].op, s.accumulator
        may_wrap = self._wraps(at) or (s.may_wrap and op not in (Op.LOAD, Op.AND))
        match op:
            case Op.LOAD:
                new = operand
            case Op.AND:
                new = old & operand
            case Op.SHIFT_RIGHT:
                new = old >> operand.bounds[0] + 1
            case Op.SUBTRACT_FROM:
                new = operand.plus(-old, s.ram)
            case _:
                new = old.plus(-operand if op == Op.SUBTRACT else operand, s.ram)
        if not is_within(new.bounds, ANY):
            self._require(may_wrap, at, "may overflow")
            new = Sum.within(ANY)
        return replace(s, accumulator=new, may_wrap=may_wrap)

    def _weigh(self, s: Bounds, at: int) -> Bounds:
        s, word = self._read(s, at)
        self._require(is_within(word.bounds, _WEIGHABLE), at, "may be too large to weigh")
        first, last = (self._argument(at) + index for index in s.index)
        self._require(0 <= first <= last < len(self.image.weights), at, "may leave the weights")
        products = [
            WEIGHTS[code] * end for code in self.image.weights[first : last + 1] for end in word.bounds
        ]
        total = s.accumulator.bounds[0] + min(products), s.accumulator.bounds[1] + max(products)
        self._require(is_within(total, ANY), at, "may overflow")
        return replace(s, accumulator=Sum.within(total))

    def _store(self, s: Bounds, at: int) -> Bounds:
        value, addresses, ram = self._record(s, at), self._addresses(s, at), list(s.ram)
        if len(addresses) == 1:
            ram[addresses[0]] = value
            return replace(s, ram=ram, accumulator=Sum.word(addresses[0], ram), may_wrap=self._wraps(at))
        for address in addresses:
            ram[address] = hull(ram[address], value)
        return replace(s, ram=ram, accumulator=Sum.within(value))

    def _branch(self, s: Bounds, op: Op, target: int) -> Iterator[Bounds]:
        tested = _SIGNS[Op(op & ~1)]
        for sign in (_NEGATIVE, _ZERO, _POSITIVE):
            low, high = overlap(s.accumulator.bounds, sign)
            if low <= high:
                narrow = replace(s.accumulator, bounds=(low, high))
                ram, jumps = narrow.narrowed(s.ram), (sign == tested) != op & 1
                if all(ram[address][0] <= ram[address][1] for address in narrow.weights):
                    yield replace(s, at=target if jumps else s.at, ram=ram, accumulator=narrow)

    def _read(self, s: Bounds, at: int) -> tuple[Bounds, Sum]:
        """The operand, and the state with what reading it has shown."""
        origin, argument = self.image.origins[at], self._argument(at)
        if origin.mode == Mode.IMMEDIATE:
            has_prefix = self.image.origins[at - 1] == replace(origin, op=Op.PREFIX)
            constant = argument if has_prefix else wrapped(argument, ARGUMENT_BITS)
            constant = origin.argument if isinstance(origin.argument, int) else constant
            return s, Sum.within((constant, constant))
        addresses = [self.image.words + argument] if origin.mode == Mode.INPUT else self._addresses(s, at)
        value = reduce(hull, {s.ram[address] for address in addresses})
        ram, address = list(s.ram), addresses[0]
        if len(addresses) > 1:
            # A minimum takes an element off and adds it again. Under one name, the two cancel.
            address = self.element
            if address in s.accumulator.weights:
                if s.element == argument:
                    return s, Sum.word(address, ram)
                s = s.without_terms()
            s = replace(s, element=argument)
        ram[address] = overlap(value, asserted_at(self.image, self.claims, at))
        return replace(s, ram=ram), Sum.word(address, ram)

    def _addresses(self, s: Bounds, at: int) -> range:
        origin, argument = self.image.origins[at], self._argument(at)
        if origin.mode == Mode.DIRECT:
            return range(argument, argument + 1)
        first = (argument + s.index[0]) % ARGUMENTS
        last = first + s.index[1] - s.index[0]
        self._require(first in origin.span and last in origin.span, at, "may leave its array")
        return range(first, last + 1)

    def _record(self, s: Bounds, at: int) -> Interval:
        """The value that an instruction stores or gives."""
        name, known = target_of(self.image, at) or "", self.found.of_targets
        value = overlap(s.accumulator.bounds, asserted_at(self.image, self.claims, at))
        self._require(value[0] <= value[1], at, "is outside its asserted range")
        value = ANY if name in self.claims.wrapping else value
        known[name] = hull(known.get(name, value), value)
        return value

    def _wraps(self, at: int) -> bool:
        name = self.image.origins[at].name
        return name in self.claims.wrapping and name not in self.claims.asserted

    def _argument(self, at: int) -> int:
        label = self.image.origins[at].argument
        return self.image.addresses[label] if isinstance(label, Label) else self.image.code[at] % ARGUMENTS

    def _require(self, holds: bool, at: int, otherwise: str) -> None:
        if not holds:
            raise CheckError(f"{describe(self.image, at)} {otherwise}")
