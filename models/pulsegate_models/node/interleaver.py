"""Subsampler and interleaver (Chen et al., Compressive Wireless Pulse Sensing, sections III-A and III-B)."""

from dataclasses import dataclass

import numpy as np

from ..compress.blocks import by_blocks
from ..core import Model, StreamParams
from ..devices.ads1292r import ADS_RATE
from ..dsp.xorshift import first_state, states
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag


@dataclass(frozen=True, kw_only=True)
class InterleaverParams(StreamParams):
    segment: int = 128
    """Samples in a segment."""
    step: int = 3
    """Samples 0, `step`, 2 `step`, ... of each segment are kept."""
    segments: int = 5
    """Segments in a block, and so samples in a packet."""
    sample_bits: int = 24
    """Width of a sample, 8 to 24."""
    seed: int = 0
    """Seeds the order in which the columns leave."""

    def check(self) -> None:
        self.require_range("segment", 2, 512)
        self.require_range("step", 1, self.segment)
        self.require_range("segments", 1, 16)
        self.require_range("sample_bits", 8, 24)
        self.require_range("seed", 0, 1 << 31)

    @property
    def block(self) -> int:
        """Samples that go in for each block."""
        return self.segment * self.segments

    @property
    def columns(self) -> int:
        """Samples kept of each segment, which is also the packets of a block."""
        return -(-self.segment // self.step)

    @property
    def order(self) -> Ints:
        """The column in each packet of a block: a Fisher-Yates shuffle."""
        order = np.arange(self.columns)
        draws = states(first_state(self.seed), self.columns)[1:]
        for top, draw in zip(range(self.columns - 1, 0, -1), draws, strict=True):
            other = draw % (top + 1)
            order[[top, other]] = order[[other, top]]
        return order

    @property
    def positions(self) -> Ints:
        """By packet and word, the index of that sample in the block."""
        return np.add.outer(self.order * self.step, np.arange(self.segments) * self.segment)

    @property
    def i(self) -> Layout:
        return Layout(
            sample=Field(self.sample_bits, "a sample", signed=True),
            last=flag("ends a block; a short block counts as padded with zeros"),
        )

    @property
    def o(self) -> Layout:
        return Layout(
            sample=Field(self.sample_bits, "column by column, from the first segment on", signed=True),
            last=flag("last of a block"),
        )

    @property
    def latency(self) -> int:
        return 4

    @property
    def timing_contract(self) -> TimingContract:
        """Any sample can end a block, which leaves at three cycles a word."""
        return TimingContract.every_word(ADS_RATE, 3 * self.columns * self.segments + 1)


class InterleaverModel(Model[InterleaverParams]):
    def __init__(self, params: InterleaverParams) -> None:
        super().__init__(params)
        self._positions = params.positions.ravel()
        self._pending = np.empty(0, dtype=np.int64)

    def _advance(self, table: Ints) -> Words:
        words = by_blocks(self.params, table, self._blocks)
        words["last"] = np.arange(1, len(words) + 1) % len(self._positions) == 0
        return words

    def _blocks(self, samples: Ints, ends: bool) -> Ints:
        block = self.params.block
        samples = np.concatenate([self._pending, samples])
        samples = np.pad(samples, (0, -len(samples) % block * ends))
        whole = len(samples) - len(samples) % block
        self._pending = samples[whole:]
        return samples[:whole].reshape(-1, block)[:, self._positions].ravel()
