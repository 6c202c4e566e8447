"""Quantiser and bit packer for compressed-sensing measurements. docs/reference/pgz.md specifies the bytes.

The level is the signal's offset, which is in every measurement and is sent once. It is the sum of the measurements,
each with the sign of its row's sum, over the sum of those sums' magnitudes, rounded and limited to a sample's range.
The step is the largest power of two up to 2^-`precision` of the mean magnitude of the rest, and at least 1. Halves
round up. The width is the fewest bits that hold every rounded value.
"""

import struct
from dataclasses import dataclass, field

import numpy as np

from ..core import Model, StreamParams
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .sensing import SensingEncoderParams

HEADER = struct.Struct("<iBB")
"""A frame starts with its level, shift and width."""


@dataclass(frozen=True, kw_only=True)
class QuantiserParams(StreamParams):
    encoder: SensingEncoderParams = field(default_factory=SensingEncoderParams)
    """The encoder whose measurements these are."""
    precision: int = 4
    """Each extra bit halves the step, and adds a bit to each measurement."""

    def check(self) -> None:
        self.require_range("precision", 0, 40)

    @property
    def row_sums(self) -> Ints:
        """What a level of 1 in the signal adds to each measurement."""
        return self.encoder.matrix.sum(axis=1)

    @property
    def level_gain(self) -> int:
        """What it adds to the sum of the measurements, each taken with the sign of its row's sum."""
        return max(int(np.abs(self.row_sums).sum()), 1)

    @property
    def rest_bits(self) -> int:
        """A measurement gains a bit when the level is taken off, and another when half a step is added."""
        return self.i["measurement"].bits + 2

    @property
    def i(self) -> Layout:
        return Layout(
            measurement=self.encoder.o["measurement"],
            last=flag("ends a block; read only with a frame's last measurement"),
        )

    @property
    def o(self) -> Layout:
        return Layout(byte=Field(8, "a byte of the packed frames"), last=flag("last of a block"))

    @property
    def input_step(self) -> int:
        return self.encoder.measurements

    @property
    def latency(self) -> int:
        """The division, two passes over the frame, and the searches for shift and width."""
        return self.encoder.sample_bits + 8 * self.input_step + 2 * self.rest_bits + 8

    @property
    def timing_contract(self) -> TimingContract:
        """The word after a frame's last waits until that frame has left."""
        rows = self.input_step
        # No magnitude is above `rows` times the mean, which bounds the width.
        bits = rows * min(self.rest_bits, self.precision + rows.bit_length() + 3)
        cycles = self.latency + HEADER.size + 3 * rows + bits + bits // 8
        return TimingContract.rare_pause(SAMPLE_RATE * rows / self.encoder.frame, cycles)


class QuantiserModel(Model[QuantiserParams]):
    def __init__(self, params: QuantiserParams) -> None:
        super().__init__(params)
        self._row_sums, self._gain = params.row_sums, params.level_gain
        self._sample = params.encoder.i["sample"]
        self._pending = params.i.words()[:0]

    def _advance(self, table: Ints) -> Words:
        p = self.params
        words = np.concatenate([self._pending, p.i.from_table(table)])
        whole, self._pending = np.split(words, [len(words) - len(words) % p.input_step])
        pieces = [p.o.words()[:0]]
        for frame in whole.reshape(-1, p.input_step):
            pieces.append(p.o.words(byte=self._pack(frame["measurement"])))
            pieces[-1]["last"][-1:] = frame["last"][-1]
        return np.concatenate(pieces)

    def _pack(self, measured: Ints) -> Ints:
        total = int(np.where(self._row_sums < 0, -measured, measured).sum())
        level = min(max((total + self._gain // 2) // self._gain, self._sample.low), self._sample.high)
        rest = measured - level * self._row_sums
        mean_magnitude = int(np.abs(rest).sum()) // len(rest)
        shift = max(mean_magnitude.bit_length() - 1 - self.params.precision, 0)
        steps = (rest + (1 << shift >> 1)) >> shift
        width = int(np.maximum(steps, ~steps).max()).bit_length() + 1 if steps.any() else 0
        bits = (steps[:, None] >> np.arange(width) & 1).astype(np.uint8)
        data = HEADER.pack(level, shift, width) + np.packbits(bits, bitorder="little").tobytes()
        return np.frombuffer(data, np.uint8).astype(np.int64)
