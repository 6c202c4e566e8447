"""One lane of DVI's transition-minimised differential signalling (TMDS), from section 3.2 of DVI 1.0."""

from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..timing import TimingContract
from ..words import Field, Ints, Layout, flag

SYMBOL_BITS = 10
CONTROL_SYMBOLS = (0b1101010100, 0b0010101011, 0b0101010100, 0b1010101011)
"""By the value of `control`."""
MAX_DISPARITY = 8
"""Since blanking, the ones sent never differ from the zeros by more than this at the end of a symbol."""
_PIXEL_HZ = 25_000_000


@dataclass(frozen=True, kw_only=True)
class TmdsEncoderParams(StreamParams):
    def check(self) -> None:
        """The standard leaves nothing to choose."""

    @property
    def i(self) -> Layout:
        return Layout(
            colour=Field(8, "one colour of a pixel"),
            control=Field(2, "sent in blanking; on the blue lane, bit 0 is HSYNC and bit 1 is VSYNC"),
            visible=flag("send the colour, and not the control bits"),
        )

    @property
    def o(self) -> Layout:
        return Layout(symbol=Field(SYMBOL_BITS, "bit 0 is sent first"))

    @property
    def latency(self) -> int:
        return 2

    @property
    def timing_contract(self) -> TimingContract:
        return TimingContract.every_word(_PIXEL_HZ, 1)


def _excess_of_ones(word: int, bits: int) -> int:
    return 2 * word.bit_count() - bits


def _symbol(colour: int, disparity: int) -> int:
    # Each bit is the XOR of those up to it, or the XNOR if that makes fewer transitions.
    by_xor = colour.bit_count() + (1 - colour % 2) <= 4
    chain = colour & 1
    for place in range(1, 8):
        chain |= ((chain >> (place - 1) ^ colour >> place ^ (not by_xor)) & 1) << place
    lean = disparity * _excess_of_ones(chain, 8)
    inverted = lean > 0 if lean else not by_xor
    return inverted << 9 | by_xor << 8 | (chain ^ 0xFF * inverted)


class TmdsEncoderModel(Model[TmdsEncoderParams]):
    def __init__(self, params: TmdsEncoderParams) -> None:
        super().__init__(params)
        self._disparity = 0

    def _advance(self, table: Ints) -> Ints:
        symbols = []
        for colour, control, visible in self.params.i.columns(table, "colour", "control", "visible").tolist():
            symbols.append(_symbol(colour, self._disparity) if visible else CONTROL_SYMBOLS[control])
            self._disparity = self._disparity + _excess_of_ones(symbols[-1], SYMBOL_BITS) if visible else 0
        return np.array(symbols, dtype=np.int64)
