"""Proves with Z3 that inverting one bit of a ROM changes no word on the program's streams.

Both programs start at the faulty instruction, in any one state that the ranges allow. If they always come to the same
state within a few instructions, with the same transfers on the way, they stay together until the fault runs again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import z3

from pulsegate_hdl.sequencer.instructions import (
    ARGUMENT_BITS,
    ARGUMENTS,
    FIELD_BITS,
    WEIGH,
    WORD_BITS,
    Mode,
    Op,
    Port,
)
from pulsegate_tb.programs.interpreter import SHIFT_BITS, Interpreter

from .ranges import Bounds

STEPS = 16
EFFORT = 20_000_000
"""In Z3's own units, which unlike seconds give the same verdict on every machine."""
_WORD = z3.BitVecSort(WORD_BITS)
_PRODUCT = z3.Function("product", _WORD, _WORD, _WORD)
"""Of a word and the weight at an address. What holds for any function holds for the program's weights."""


@dataclass(frozen=True)
class _State:
    at: Any
    accumulator: Any
    index: Any
    ram: Any
    outputs: tuple[Any, ...]
    just_stored: Any
    """The address that cannot be read now, or -1."""
    prefix: Any = None
    transfers: tuple[int, ...] = ()
    taken: bool | Any = True
    """The condition on which the program gets here."""


def _number(value: Any) -> int | None:
    value = z3.simplify(value)
    return value.as_long() if z3.is_bv_value(value) else None


def _word(value: int) -> Any:
    return z3.BitVecVal(value, _WORD)


class _Machine:
    def __init__(self, program: Interpreter, code: list[int], inputs: list[Any]) -> None:
        self.sizes, self.code, self.inputs = program.machine, code, inputs
        self.masks = [(1 << field.bits) - 1 for field in program.core.params.o.values()]
        self.address_mask = (1 << self.sizes.address_bits) - 1
        self.index_mask, self.jump_mask = (1 << program.image.index_bits) - 1, len(code) - 1

    def decoded(self, at: int) -> tuple[int, int, int]:
        return (
            self.code[at] >> ARGUMENT_BITS + 2,
            self.code[at] >> ARGUMENT_BITS & 3,
            self.code[at] % ARGUMENTS,
        )

    def address(self, s: _State, at: int) -> Any:
        _, mode, argument = self.decoded(at)
        return (argument + s.index if mode == Mode.INDEXED else _word(argument)) & self.address_mask

    def reached(self, s: _State, fault: int, steps: int = STEPS, passed: bool = False) -> Iterator[_State]:
        """Every state after the fault, up to a transfer, a return, or the fault's next turn."""
        at = _number(s.at)
        if passed:
            yield s
        if steps and at is not None and not s.transfers and not (passed and at == fault):
            for after in self._step(s, at):
                yield from self.reached(after, fault, steps - 1, passed or at == fault)

    def _operands(self, s: _State, at: int) -> tuple[Any, Any]:
        """The machine's `literal`, and the operand."""
        (op, mode, argument), address = self.decoded(at), self.address(s, at)
        if op == Op.SHIFT_RIGHT:
            literal = _word(0)
        elif mode == Mode.INPUT:
            literal = self.inputs[argument % len(self.inputs)]
        else:
            upper = _word(-(argument >> ARGUMENT_BITS - 1)) if s.prefix is None else s.prefix
            spare = WORD_BITS - self.sizes.literal_bits
            literal = (upper << ARGUMENT_BITS | argument & ~self.address_mask | address) << spare >> spare
        if mode > Mode.INDEXED:
            return literal, literal
        return literal, z3.If(address == s.just_stored, z3.FreshConst(_WORD), s.ram[address])

    def _step(self, s: _State, at: int) -> Iterator[_State]:
        (op, mode, argument), old = self.decoded(at), s.accumulator
        literal, operand = self._operands(s, at)
        s = replace(s, at=_word(at + 1 & self.jump_mask), just_stored=_word(-1), prefix=None)
        if op == Op.SHIFT_RIGHT:
            for _ in range(argument % (1 << SHIFT_BITS) + 1):
                old = (old >> 1) + operand
            yield replace(s, accumulator=old)
        elif op < Op.SHIFT_RIGHT:
            yield replace(
                s, accumulator=(operand, old + operand, old - operand, old & operand, operand - old)[op]
            )
        elif op == Op.STORE:
            address = literal & self.address_mask
            yield replace(s, ram=z3.Store(s.ram, address, old), just_stored=address)
        elif op == Op.PORT:
            yield from self._port(s, _number(literal))
        elif op == Op.JUMP:
            yield replace(s, at=operand & self.jump_mask)
        elif op < Op.JUMP:
            jumps = (old < 0, old >= 0, old == 0, old != 0)[op - Op.JUMP_NEGATIVE]
            yield replace(s, at=operand & self.jump_mask, taken=z3.And(s.taken, jumps))
            yield replace(s, taken=z3.And(s.taken, z3.Not(jumps)))
        elif (op, mode) == WEIGH and len(self.sizes.weights):
            yield replace(s, accumulator=old + _PRODUCT(operand, argument + s.index & self.index_mask))
        elif op == Op.PREFIX:
            yield replace(s, prefix=literal)
        else:
            yield replace(s, index=(operand if op == Op.LOAD_INDEX else old & operand) & self.index_mask)

    def _port(self, s: _State, literal: int | None) -> Iterator[_State]:
        if literal is None:
            return
        action, field = literal >> FIELD_BITS & 3, literal % (1 << self.sizes.output_bits)
        if action != Port.SET_OUTPUT:
            yield replace(s, transfers=(action,))
        else:
            fields = enumerate(zip(s.outputs, self.masks, strict=True))
            yield replace(
                s, outputs=tuple(s.accumulator & mask if n == field else old for n, (old, mask) in fields)
            )


def _together(sound: _State, faulty: _State, machine: _Machine) -> Any:
    at = _number(sound.at)
    if at != _number(faulty.at) or sound.transfers != faulty.transfers:
        return False
    if sound.prefix is not None or faulty.prefix is not None:
        return False
    # The next instruction must not read what only the faulty program has just stored.
    may_read = faulty.just_stored == sound.just_stored
    if at is None:
        may_read = z3.Or(may_read, faulty.just_stored == -1)
    else:
        is_constant = machine.decoded(at)[1] > Mode.INDEXED
        may_read = z3.Or(may_read, is_constant, machine.address(faulty, at) != faulty.just_stored)
    parts = ((s.at, s.accumulator, s.index, s.ram, *s.outputs) for s in (sound, faulty))
    return z3.And(sound.taken, faulty.taken, may_read, *(a == b for a, b in zip(*parts, strict=True)))


def gives_the_same_words(program: Interpreter, before: dict[int, Bounds], address: int, bit: int) -> bool:
    """`before` is from `prove_ranges`. False means different, or not shown. The words may come at other times."""
    start, origins = address, program.image.origins
    while start and origins[start - 1].mnemonic == "prefix":
        start -= 1
    bounds, sizes, solver = before[start], program.machine, z3.Solver()
    solver.set("rlimit", EFFORT)

    def within(value: Any, least: int, most: int) -> Any:
        solver.add(least <= value, value <= most)
        return value

    fields, ram = len(program.core.params.i), z3.Array("ram", _WORD, _WORD)
    words = [*(ram[n] for n in range(program.image.words)), *(z3.FreshConst(_WORD) for _ in range(fields))]
    for word, interval in zip(words, bounds.ram, strict=False):
        within(word, *interval)
    inputs = [*words[-fields:], *[_word(0)] * ((1 << sizes.input_bits) - fields)]
    code = program.code.tolist()
    sound = _Machine(program, code, inputs)
    faulty = _Machine(program, [word ^ (at == address) << bit for at, word in enumerate(code)], inputs)
    first = _State(
        at=_word(start),
        accumulator=within(z3.FreshConst(_WORD), *bounds.accumulator.bounds),
        index=within(z3.FreshConst(_WORD), *bounds.index) & sound.index_mask,
        ram=ram,
        outputs=tuple(z3.FreshConst(_WORD) & mask for mask in sound.masks),
        just_stored=_word(-1),
    )
    if start and origins[start - 1].op == Op.STORE:
        first = replace(first, just_stored=sound.address(first, start - 1))
    pairs = product(sound.reached(first, address), list(faulty.reached(first, address)))
    solver.add(z3.Not(z3.Or([_together(a, b, faulty) for a, b in pairs])))
    return solver.check() == z3.unsat
