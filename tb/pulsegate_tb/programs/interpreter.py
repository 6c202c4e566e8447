"""Runs a sequencer's ROM against the golden model, instruction by instruction and far faster than its RTL.

It also follows the machine in what no compiled program does, so that a ROM with a fault behaves as it would there.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pulsegate_hdl.sequencer.assembler import Image
from pulsegate_hdl.sequencer.instructions import (
    ARGUMENT_BITS,
    ARGUMENTS,
    FIELD_BITS,
    WEIGHED_BITS,
    WEIGHTS,
    WORD_BITS,
    WORDS,
    Mode,
    Op,
    Port,
)
from pulsegate_hdl.sequencer.machine import literal_bits
from pulsegate_models.compiled import compiled
from pulsegate_models.errors import CheckError
from pulsegate_models.words import Ints, Words

from ..core import Core
from ..toolchain.verilator import verilog_of

AGREES = -1
_UNKNOWN = -1
"""An expected word that the run is to fill in."""
SHIFT_BITS = (WORD_BITS - 1).bit_length()


class Machine(NamedTuple):
    """The sizes that a program and its ports give to the hardware."""

    words: int
    weights: Ints
    """For every value of the index, or none."""
    address_bits: int
    literal_bits: int
    input_bits: int
    output_bits: int
    """Both of the number of a field."""
    patience: int
    """Instructions without a transfer, after which the core has hung."""


class Case(NamedTuple):
    inputs: Ints
    expected: Ints
    """The golden model's output, with each field as unsigned bits."""
    masks: Ints


@dataclass(frozen=True)
class Profile:
    """What a program did in some cases."""

    ways: Ints
    """For each address: how often the program went straight on, and how often it jumped."""
    extremes: Ints
    """For each address: the least and the greatest value that it read, stored or gave."""


class Interpreter:
    """For a core that is a `Sequencer`."""

    def __init__(self, core: Core) -> None:
        self.core, params = core, core.params
        rtl = core.rtl(params)
        verilog_of(rtl)  # Amaranth warns of a core that is never elaborated.
        self.image: Image = rtl.assemble()
        self.code = np.array(self.image.code + (0,) * ((1 << self.image.jump_bits) - self.image.instructions))
        weights = np.zeros(bool(self.image.weights) << self.image.index_bits, dtype=np.int64)
        weights[: len(self.image.weights)] = [WEIGHTS[code] for code in self.image.weights]
        words = max(self.image.words, 2)
        self.machine = Machine(
            words=words,
            weights=weights,
            address_bits=(words - 1).bit_length(),
            literal_bits=literal_bits(self.image, params),
            input_bits=(len(params.i) - 1).bit_length(),
            output_bits=(len(params.o) - 1).bit_length(),
            patience=2 * params.latency,
        )

    def case(self, words: Words) -> Case:
        params = self.core.params
        masks = np.array([(1 << field.bits) - 1 for field in params.o.values()])
        expected = params.o.table(self.core.model(params).process(words))
        return Case(params.i.table(words), expected & masks, masks)

    def outputs(self, code: list[int], ram: Ints, words: Words) -> Ints:
        """What another program gives on this machine, from this RAM, with each field as unsigned bits."""
        case = self.case(words)._replace(
            expected=np.full((len(words) * len(self.code), len(self.core.params.o)), _UNKNOWN)
        )
        _run(np.pad(code, (0, len(self.code) - len(code))), self.machine, case, ram.copy(), None)
        return case.expected[case.expected[:, 0] != _UNKNOWN]

    def profile(self, cases: Iterable[Words]) -> Profile:
        """Raises `CheckError` if the program differs from the golden model."""
        ways = np.zeros((len(self.code), 2), dtype=np.int64)
        extremes = np.tile([WORDS[-1], WORDS[0]], (len(self.code), 1))
        for words in cases:
            ram = np.zeros(self.machine.words, dtype=np.int64)
            at = _run(self.code, self.machine, self.case(words), ram, (ways, extremes))
            if at != AGREES:
                raise CheckError(f"{self.core.name}: the program differs from the model at input {at}")
        return Profile(ways[: self.image.instructions], extremes[: self.image.instructions])

    def survivors(self, faults: Ints, words: Words) -> Ints:
        """Of these addresses and bits, those whose inversion does not show on `o`.

        The RAM starts as the same case leaves it, as it does from a bench's second flow on.
        """
        case, ram = self.case(words), np.zeros(self.machine.words, dtype=np.int64)
        _run(self.code, self.machine, case, ram, None)
        return faults[_run_each(self.code.copy(), self.machine, case, ram, faults) == AGREES]


@compiled()
def _run_each(code: Ints, machine: Machine, case: Case, ram: Ints, faults: Ints) -> Ints:
    shown_at = np.empty(len(faults), dtype=np.int64)
    for n, (address, bit) in enumerate(faults):
        code[address] ^= 1 << bit
        shown_at[n] = _run(code, machine, case, ram.copy(), None)
        code[address] ^= 1 << bit
    return shown_at


@compiled(inline="always")
def _signed(value: int, bits: int) -> int:
    return value << 64 - bits >> 64 - bits


@compiled()
def _run(code: Ints, machine: Machine, case: Case, ram: Ints, log: Any) -> int:
    """The input word at which the program first differs from the model, or `AGREES`."""
    inputs, expected, masks = case
    output = np.zeros(len(masks), dtype=np.int64)
    address_mask, weights = (1 << machine.address_bits) - 1, machine.weights
    at = accumulator = index = literal = taken = given = idle = overwritten = 0
    stored, follows_prefix = -1, False
    while idle < machine.patience:
        idle += 1
        op, mode, argument = (
            code[at] >> ARGUMENT_BITS + 2,
            code[at] >> ARGUMENT_BITS & 3,
            code[at] & ARGUMENTS - 1,
        )
        address = (argument + index if mode == Mode.INDEXED else argument) & address_mask
        if op == Op.SHIFT_RIGHT:
            literal = 0
        elif mode == Mode.INPUT:
            field = argument & (1 << machine.input_bits) - 1
            literal = inputs[min(taken, len(inputs) - 1), field] if field < inputs.shape[1] else 0
        else:
            upper = literal if follows_prefix else -(argument >> ARGUMENT_BITS - 1)
            literal = _signed(
                upper << ARGUMENT_BITS | argument & ~address_mask | address, machine.literal_bits
            )
        operand = literal
        if mode <= Mode.INDEXED:
            # A read does not see the store straight before it.
            operand = overwritten if address == stored else ram[address] if address < len(ram) else 0

        jumps, stored, follows_prefix = False, -1, False
        if op == Op.LOAD:
            accumulator = operand
        elif op == Op.ADD:
            accumulator += operand
        elif op == Op.SUBTRACT:
            accumulator -= operand
        elif op == Op.AND:
            accumulator &= operand
        elif op == Op.SUBTRACT_FROM:
            accumulator = operand - accumulator
        elif op == Op.SHIFT_RIGHT:
            for _ in range((argument & (1 << SHIFT_BITS) - 1) + 1):
                accumulator = _signed((accumulator >> 1) + operand, WORD_BITS)
        elif op == Op.STORE:
            operand = accumulator
            if literal & address_mask < len(ram):
                stored = literal & address_mask
                overwritten, ram[stored] = ram[stored], accumulator
        elif op == Op.PORT:
            action, field = literal >> FIELD_BITS & 3, literal & (1 << machine.output_bits) - 1
            if action == Port.SET_OUTPUT and field < len(output):
                output[field], operand = accumulator & masks[field], accumulator
            elif action == Port.AWAIT_INPUT and taken == len(inputs):
                break
            elif action == Port.TAKE_INPUT and taken < len(inputs):
                taken, idle = taken + 1, 0
            elif action == Port.GIVE_OUTPUT:
                if given == len(expected):
                    return taken
                if expected[given, 0] == _UNKNOWN:
                    expected[given] = output
                for field in range(len(output)):
                    if output[field] != expected[given, field]:
                        return taken
                given, idle = given + 1, 0
        elif op <= Op.JUMP_NOT_NEGATIVE:
            jumps = (accumulator < 0) == (op == Op.JUMP_NEGATIVE)
        elif op <= Op.JUMP_NOT_ZERO:
            jumps = (accumulator == 0) == (op == Op.JUMP_ZERO)
        elif op == Op.JUMP:
            jumps = True
        elif op == Op.PREFIX and mode == Mode.DIRECT and len(weights):
            accumulator += _signed(operand, WEIGHED_BITS) * weights[argument + index & len(weights) - 1]
        elif op == Op.PREFIX:
            follows_prefix = True
        else:
            index = operand if op == Op.LOAD_INDEX else accumulator & operand

        if log is not None:
            ways, extremes = log
            ways[at, int(jumps)] += 1
            extremes[at, 0], extremes[at, 1] = min(extremes[at, 0], operand), max(extremes[at, 1], operand)
        accumulator = _signed(accumulator, WORD_BITS)
        at = (operand if jumps else at + 1) & len(code) - 1
    return AGREES if taken == len(inputs) and given == len(expected) else taken
