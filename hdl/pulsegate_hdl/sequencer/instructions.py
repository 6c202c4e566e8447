"""The sequencer's instruction word."""

from enum import IntEnum

from amaranth.lib import data

WORD_BITS = 24
ARGUMENT_BITS = 10


class Op(IntEnum):
    """The first five change the accumulator. A jump and its opposite differ in the lowest bit."""

    LOAD = 0
    ADD = 1
    SUBTRACT = 2
    AND = 3
    SHIFT_RIGHT = 4
    STORE = 5
    SET_INDEX = 6
    SET_OUTPUT = 7
    JUMP_NEGATIVE = 8
    JUMP_NOT_NEGATIVE = 9
    JUMP_ZERO = 10
    JUMP_NOT_ZERO = 11
    JUMP = 12
    AWAIT_INPUT = 13
    TAKE_INPUT = 14
    GIVE_OUTPUT = 15


class Mode(IntEnum):
    """What the argument of an arithmetic instruction names."""

    DIRECT = 0
    INDEXED = 1
    IMMEDIATE = 2
    INPUT = 3


INSTRUCTION = data.StructLayout({"argument": ARGUMENT_BITS, "mode": Mode, "op": Op})
