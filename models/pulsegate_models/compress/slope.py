"""Slope compressor: second differences packed into 16-bit frames (Wong 2014, section 6.2.2).

The frame table is recalled, not confirmed, so the frames may differ from those of the published chip.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .blocks import by_blocks

SAMPLE_BITS, FRAME_BITS = 12, 16
LOOKAHEAD = 6
RAW_RUN = 2
"""Raw frames in a row that restart the predictor."""


class FrameKind(NamedTuple):
    header: int
    residuals: int
    bits: int


PACKED = (FrameKind(0b0000, 6, 2), FrameKind(0b0001, 4, 3), FrameKind(0b1, 3, 5), FrameKind(0b01, 2, 7))
"""D, C, A and B, in the order in which they are tried. The oldest residual comes straight after the header."""
RAW_HEADER = 0b0011
RAW_FRAME_CYCLES = 17


@dataclass(frozen=True, kw_only=True)
class SlopeParams(StreamParams):
    raw_interval: int = 1024
    """Samples between pairs of raw frames, at which a receiver can join."""

    def check(self) -> None:
        self.require_range("raw_interval", 8, 65535)

    @property
    def i(self) -> Layout:
        return Layout(
            sample=Field(SAMPLE_BITS, "a sample"), last=flag("send every waiting sample, and start afresh")
        )

    @property
    def o(self) -> Layout:
        return Layout(
            frame=Field(FRAME_BITS, "a frame, with its header in the highest bits"),
            last=flag("last frame of a block"),
        )

    @property
    def latency(self) -> int:
        return 32

    @property
    def timing_contract(self) -> TimingContract:
        """At worst, `last` finds every waiting sample in need of a frame of its own."""
        return TimingContract.rare_pause(SAMPLE_RATE, LOOKAHEAD * RAW_FRAME_CYCLES)


@compiled()
def _pack(x: Ints, start: int, flush: bool, sent: int, raw_interval: int) -> tuple[Ints, int, int]:
    frames, count, at = np.empty(len(x) - start, dtype=np.int64), 0, start
    while len(x) - at >= (1 if flush else LOOKAHEAD):
        if sent >= raw_interval:
            sent = 0
        frame, used = RAW_HEADER << SAMPLE_BITS | x[at], 1
        for header, residuals, bits in PACKED:
            if sent < RAW_RUN or at + residuals > len(x):
                continue
            packed, fits = header, True
            for n in range(at, at + residuals):
                residual = x[n] - 2 * x[n - 1] + x[n - 2]
                fits &= -(1 << (bits - 1)) <= residual < 1 << (bits - 1)
                packed = packed << bits | residual & ((1 << bits) - 1)
            if fits:
                frame, used = packed, residuals
                break
        frames[count] = frame
        count, at, sent = count + 1, at + used, sent + used
    return frames[:count], at, sent


class SlopeModel(Model[SlopeParams]):
    def __init__(self, params: SlopeParams) -> None:
        super().__init__(params)
        self._samples, self._sent = np.zeros(RAW_RUN, dtype=np.int64), 0

    def _advance(self, table: Ints) -> Words:
        return by_blocks(self.params, table, self._block)

    def _block(self, samples: Ints, flush: bool) -> Ints:
        samples = np.concatenate([self._samples, samples])
        frames, done, sent = _pack(samples, RAW_RUN, flush, self._sent, self.params.raw_interval)
        self._samples, self._sent = samples[done - RAW_RUN :], 0 if flush else sent
        return frames
