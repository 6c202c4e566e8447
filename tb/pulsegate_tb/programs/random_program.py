"""Random instructions for a sequencer's ROM. They try what the machine promises and its own program never asks."""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from pulsegate_hdl.sequencer.assembler import LIMIT
from pulsegate_hdl.sequencer.instructions import (
    ARGUMENT_BITS,
    FIELD_BITS,
    WORD_BITS,
    WORDS,
    Mode,
    Op,
    Port,
    wrapped,
)

from ..core import Core
from ..stimulus import SEED, random_words, rng
from .interpreter import Interpreter

_INPUTS = 150
_ARITHMETIC = (Op.LOAD, Op.ADD, Op.ADD, Op.SUBTRACT, Op.AND, Op.SUBTRACT_FROM)


def _word(op: int, mode: int, argument: int) -> int:
    return (op << 2 | mode) << ARGUMENT_BITS | argument % LIMIT


def _port(action: Port, field: int = 0) -> int:
    return _word(Op.PORT, Mode.IMMEDIATE, action << FIELD_BITS | field)


def _random_code(program: Interpreter) -> list[int]:
    chance, params, words = random.Random(SEED), program.core.params, program.machine.words

    def operand(*modes: Mode) -> tuple[Mode, int]:
        mode = chance.choice(modes)
        return mode, chance.randrange({Mode.DIRECT: words, Mode.INPUT: len(params.i)}.get(mode, LIMIT))

    def statement(at: int, *modes: Mode) -> Iterator[int]:
        match chance.randrange(9):
            case 0:  # No word may be read straight after a store.
                yield from (
                    _word(Op.STORE, *operand(Mode.DIRECT, Mode.INDEXED)),
                    _word(Op.ADD, Mode.IMMEDIATE, 1),
                )
            case 1:
                yield _word(chance.choice([Op.LOAD_INDEX, Op.MASK_INDEX]), *operand(*modes))
            case 2:
                yield from (
                    _word(op, *operand(Mode.IMMEDIATE)) for op in (Op.PREFIX, chance.choice(_ARITHMETIC))
                )
            case 3:  # Masking makes a zero likely.
                yield _word(Op.AND, Mode.IMMEDIATE, chance.choice([-1, -1, 1 << chance.randrange(9)]))
                yield _word(chance.randint(Op.JUMP_NEGATIVE, Op.JUMP), Mode.IMMEDIATE, at + 3)
                yield _word(Op.ADD, *operand(*modes))
            case _:
                yield _word(chance.choice(_ARITHMETIC), *operand(*modes))

    def show() -> Iterator[int]:
        """The accumulator, in two parts. It and the index must outlast each wait."""
        for _ in range(2):
            yield from (_port(Port.SET_OUTPUT, chance.randrange(len(params.o))), _port(Port.GIVE_OUTPUT))
            yield _word(
                Op.SHIFT_RIGHT, Mode.IMMEDIATE, chance.randrange(chance.choice([WORD_BITS // 2, WORD_BITS]))
            )
        yield _word(Op.ADD, *operand(Mode.INDEXED))

    # The fields of `o` start at 0, and a reset leaves the RAM alone.
    code = [_port(Port.GIVE_OUTPUT), _word(Op.LOAD_INDEX, Mode.IMMEDIATE, 0), _word(Op.LOAD, Mode.DIRECT, 0)]
    code += show()
    start, in_ram = len(code), (Mode.DIRECT, Mode.INDEXED, Mode.IMMEDIATE)
    while len(code) < program.image.instructions - 40:
        for opening, modes in (
            (Port.AWAIT_INPUT, (*in_ram, Mode.INPUT, Mode.INPUT)),
            (Port.TAKE_INPUT, in_ram),
        ):
            code.append(_port(opening))
            for _ in range(3):
                code += statement(len(code), *modes)
        code += show()
    return [*code, _word(Op.JUMP, Mode.IMMEDIATE, start)]


def machine_job(core: Core) -> dict[str, Any]:
    """The contents of both memories, inputs, and the interpreter's answers."""
    program, params = Interpreter(core), core.params
    code, words = _random_code(program), random_words(params.i, _INPUTS)
    ram = rng().integers(WORDS.start, WORDS.stop, program.machine.words)
    expected = [
        [
            wrapped(value, field.bits) if field.signed else value
            for value, field in zip(row, params.o.values(), strict=True)
        ]
        for row in program.outputs(code, ram, words).tolist()
    ]
    case = {"i": params.i.table(words).tolist(), "expected": {"o": expected}}
    return {"code": code, "variables": np.mod(ram, len(WORDS)).tolist(), "case": case}
