"""Random instructions for a sequencer's ROM. They try what the machine promises and its own program never asks."""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from pulsegate_hdl.sequencer.instructions import (
    ARGUMENT_BITS,
    ARGUMENTS,
    FIELD_BITS,
    WEIGH,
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

_INPUTS, _STRIDE = 150, 16
_ARITHMETIC = (Op.LOAD, Op.ADD, Op.ADD, Op.SUBTRACT, Op.AND, Op.SUBTRACT_FROM)


def _word(op: int, mode: int, argument: int) -> int:
    return (op << 2 | mode) << ARGUMENT_BITS | argument % ARGUMENTS


def _port(action: Port, field: int = 0) -> int:
    return _word(Op.PORT, Mode.IMMEDIATE, action << FIELD_BITS | field)


def _wide(op: int, constant: int) -> list[int]:
    return [_word(Op.PREFIX, Mode.IMMEDIATE, constant >> ARGUMENT_BITS), _word(op, Mode.IMMEDIATE, constant)]


def _sum_of_all_weights(count: int, at: int) -> list[int]:
    """Each weight times one of the first words, so that any wrong one shows in the accumulator."""
    index, total = (_STRIDE + n for n in range(2))
    code = [*_wide(Op.LOAD, count - _STRIDE), _word(Op.STORE, Mode.DIRECT, index)]
    code += [_word(Op.MASK_INDEX, Mode.IMMEDIATE, -1), _word(Op.LOAD, Mode.DIRECT, total)]
    code += [*(_word(*WEIGH, n) for n in range(_STRIDE)), _word(Op.STORE, Mode.DIRECT, total)]
    code += [_word(Op.LOAD, Mode.DIRECT, index), _word(Op.ADD, Mode.IMMEDIATE, -_STRIDE)]
    code += [*_wide(Op.JUMP_NOT_NEGATIVE, at + 2), _word(Op.LOAD_INDEX, Mode.IMMEDIATE, 0)]
    return [*code, _word(Op.LOAD, Mode.DIRECT, total), *(_word(*WEIGH, n) for n in range(count % _STRIDE))]


def _random_code(program: Interpreter) -> list[int]:
    chance, params, words = random.Random(SEED), program.core.params, program.machine.words
    weights = len(program.image.weights)

    def operand(*modes: Mode) -> tuple[Mode, int]:
        mode = chance.choice(modes)
        return mode, chance.randrange({Mode.DIRECT: words, Mode.INPUT: len(params.i)}.get(mode, ARGUMENTS))

    def statement(at: int, *modes: Mode) -> Iterator[int]:
        match chance.randrange(10):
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
                yield from _wide(chance.randint(Op.JUMP_NEGATIVE, Op.JUMP), at + 4)
                yield _word(Op.ADD, *operand(*modes))
            case 4 if weights:  # The ROM's padding is no part of the program, so the index keeps clear of it.
                reach = min(words, weights // 2)
                yield from _wide(Op.LOAD_INDEX, chance.randrange(weights - reach))
                yield from (_word(*WEIGH, chance.randrange(reach)) for _ in range(chance.randint(1, 3)))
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
    code += _sum_of_all_weights(weights, len(code)) if weights >= _STRIDE else []
    code += show()
    start, in_ram = len(code), (Mode.DIRECT, Mode.INDEXED, Mode.IMMEDIATE)
    while len(code) < program.image.instructions - 50:
        for opening, modes in (
            (Port.AWAIT_INPUT, (*in_ram, Mode.INPUT, Mode.INPUT)),
            (Port.TAKE_INPUT, in_ram),
        ):
            code.append(_port(opening))
            for _ in range(3):
                code += statement(len(code), *modes)
        code += show()
    return [*code, *_wide(Op.JUMP, start)]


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
