"""The sequencer's instruction word.

An instruction takes one cycle, with these exceptions: a taken jump takes two, as do the last of a run of weighings and
setting the index if the next instruction uses it, and a shift takes one for each bit. A constant outside -512 to 511
needs one prefix, and one beyond 20 bits needs two. In a program past 1,024 words, an address is such a constant.
"""

from enum import IntEnum

from amaranth import Shape
from amaranth.lib import data

WORD_BITS = 24
WORDS = range(-(1 << WORD_BITS - 1), 1 << WORD_BITS - 1)
ARGUMENT_BITS = 10
FIELD_BITS = ARGUMENT_BITS - 2
"""The argument of `Op.PORT` is a `Port` above the number of a field."""
ARGUMENTS = 1 << ARGUMENT_BITS
WEIGHED_BITS = 10
"""A weighing takes this many of a word's lowest bits, as a signed number."""
WEIGHT_BITS = 4
WEIGHTS = tuple(sign * (1 << size >> 1) for sign in (1, -1) for size in range(8))
"""By their code: a sign above the number of bits in a power of two, so that no multiplier is needed."""


class Op(IntEnum):
    """The first six change the accumulator. A jump and its opposite differ in the lowest bit."""

    LOAD = 0
    ADD = 1
    SUBTRACT = 2
    AND = 3
    SUBTRACT_FROM = 4
    SHIFT_RIGHT = 5
    """By one bit more than the argument."""
    STORE = 6
    PORT = 7
    JUMP_NEGATIVE = 8
    JUMP_NOT_NEGATIVE = 9
    JUMP_ZERO = 10
    JUMP_NOT_ZERO = 11
    JUMP = 12
    PREFIX = 13
    """A constant becomes the upper bits of the next instruction's constant. See also `WEIGH`."""
    LOAD_INDEX = 14
    MASK_INDEX = 15
    """The index becomes the accumulator and the operand."""


class Mode(IntEnum):
    """What the argument names."""

    DIRECT = 0
    INDEXED = 1
    IMMEDIATE = 2
    INPUT = 3


WEIGH = Op.PREFIX, Mode.DIRECT
"""A weighing, where the program has weights: adds the word, times the weight at its address plus the index."""


class Port(IntEnum):
    """What `Op.PORT` does."""

    SET_OUTPUT = 0
    AWAIT_INPUT = 1
    TAKE_INPUT = 2
    GIVE_OUTPUT = 3


INSTRUCTION = data.StructLayout({"argument": ARGUMENT_BITS, "mode": Shape.cast(Mode), "op": Shape.cast(Op)})


def wrapped(value: int, bits: int = WORD_BITS) -> int:
    """The signed number that the lowest bits of `value` stand for."""
    half = 1 << bits - 1
    return (value + half) % (2 * half) - half
