"""Dynamic thresholding (Dixon et al. 2012, section IV): makes a signal sparse in time, by discarding some.

Dixon et al. do not say over what time the signal's height is measured. Measuring it in epochs keeps the core causal.
"""

from dataclasses import dataclass

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag

FRACTION_BITS = 8


@dataclass(frozen=True, kw_only=True)
class ThresholdParams(StreamParams):
    sample_bits: int = 12
    """Width of a sample, 8 to 24."""
    window: int = 10
    """Samples in the sliding mean, the newest included."""
    fraction: int = 13
    """The threshold, in 256ths of the peak-to-peak height."""
    epoch: int = 1024
    """The height is that of the last whole epoch, or of this one so far if that is more."""

    def check(self) -> None:
        self.require_range("sample_bits", 8, 24)
        self.require_range("window", 2, 256)
        self.require_range("fraction", 0, (1 << FRACTION_BITS) - 1)
        self.require_range("epoch", 2, 65535)

    @property
    def i(self) -> Layout:
        return Layout(
            sample=Field(self.sample_bits, "a sample, with 0 as the baseline", signed=True),
            last=flag("passed through"),
        )

    @property
    def o(self) -> Layout:
        return self.i

    @property
    def latency(self) -> int:
        return self.window + self.sample_bits + 24

    @property
    def timing_contract(self) -> TimingContract:
        """The first sample also fills the window."""
        cycles = self.sample_bits + (self.window - 1).bit_length() + 5
        return TimingContract.every_word(SAMPLE_RATE, cycles + self.window)


@compiled()
def _thresholds(samples: Ints, memory: Ints, epoch: int, fraction: int) -> Ints:
    position, low, high, last_height = memory
    thresholds = np.empty_like(samples)
    for n, sample in enumerate(samples):
        if position == 0:
            last_height, low, high = high - low, sample, sample
        low, high, position = min(low, sample), max(high, sample), (position + 1) % epoch
        thresholds[n] = max(high - low, last_height) * fraction >> FRACTION_BITS
    memory[:] = (position, low, high, last_height)
    return thresholds


class ThresholdModel(Model[ThresholdParams]):
    """The first sample stands for all earlier ones."""

    def __init__(self, params: ThresholdParams) -> None:
        super().__init__(params)
        self._history, self._memory = np.empty(0, dtype=np.int64), np.zeros(4, dtype=np.int64)

    def _advance(self, table: Ints) -> Words:
        p, words = self.params, self.params.i.from_table(table)
        samples = words["sample"].copy()
        signal = np.concatenate(
            [self._history if len(self._history) else samples[:1].repeat(p.window), samples]
        )
        self._history, sums = signal[-p.window :], np.cumsum(signal)
        swing = samples - (sums[p.window :] - sums[: -p.window]) // p.window
        kept = np.abs(swing) > _thresholds(samples, self._memory, p.epoch, p.fraction)
        return p.o.words(sample=samples * kept, last=words["last"])
