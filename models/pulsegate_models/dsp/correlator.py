"""Autocorrelation of a sliding window: zero padding, real FFT, squared magnitude, inverse."""

import math
from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Floats, Ints, Layout, Words, flag
from .fft import FRAME_OVERHEAD, MULTIPLIERS
from .real_fft import MAX_DOUBLINGS, RealFftModel, RealFftParams


@dataclass(frozen=True, kw_only=True)
class CorrelatorParams(StreamParams):
    window: int = 512
    """Samples that are correlated; a power of two."""
    hop: int = 200
    """Input samples from one correlation to the next."""
    decimation: int = 1
    """The window keeps one input sample in this many."""
    remove_mean: bool = False
    """Subtract the window's mean first."""
    data_bits: int = 16
    """Width of the FFT's data and twiddles."""
    multipliers: int = 2
    """1, 2 or 4. The results are the same."""

    def check(self) -> None:
        self.require_power_of_two("window", 8, 8192)
        self.require_range("hop", 1, 65535)
        self.require_range("decimation", 1, 16)
        self.require_choice("remove_mean", (False, True))
        self.require_range("data_bits", 10, 30)
        self.require_range("multipliers", 1, 4)
        self.require_choice("multipliers", MULTIPLIERS)

    @property
    def fft(self) -> RealFftParams:
        """Its twiddles are as wide as its data, because a word takes their place to be squared."""
        bits = self.data_bits
        return RealFftParams(
            size=2 * self.window, data_bits=bits, twiddle_bits=bits, multipliers=self.multipliers
        )

    def correlation_cycles(self, doublings: int = MAX_DOUBLINGS) -> int:
        """From the last sample of a hop to the last word of its correlation, if nothing stalls."""
        fft = self.fft
        passes = 2 * (fft.stages + 2) + 2 * doublings
        computing = passes * fft.pass_cycles(fft.points // 2) + fft.pass_cycles(fft.points)
        return 2 * fft.size + computing + FRAME_OVERHEAD + 1

    @property
    def i(self) -> Layout:
        return Layout(sample=Field(self.data_bits - 2, "rectified signal"))

    @property
    def o(self) -> Layout:
        return Layout(
            value=Field(self.data_bits, "lags 0 up to `window`, then down to 1; any scale", signed=True),
            last=flag("last of the 2 * window words"),
        )

    @property
    def latency(self) -> int:
        return self.correlation_cycles()

    @property
    def timing_contract(self) -> TimingContract:
        """A hop must last as long as a correlation. A sample that comes during its loading borrows the window's RAM."""
        short_stall = 4 if self.remove_mean else 2
        busy = self.correlation_cycles() + short_stall
        pace = max(math.ceil(busy / self.hop), short_stall + 1)
        borrowed = 1 + self.remove_mean  # Cycles for one sample.
        while_loading = min(self.fft.size // (pace - borrowed) + 1, self.hop)
        pace = max(pace, math.ceil((busy + borrowed * while_loading) / self.hop))
        return TimingContract(rate_hz=SAMPLE_RATE, pace=pace, longest_stall=busy)


class CorrelatorModel(Model[CorrelatorParams]):
    def __init__(self, params: CorrelatorParams) -> None:
        super().__init__(params)
        self._fft = RealFftModel(params.fft)
        self._kept = np.zeros(params.window, dtype=np.int64)
        self._taken = 0

    def correlations(self, samples: Ints) -> Ints:
        """One row of `2 * window` values for each hop that these further samples complete."""
        rows = [self.correlate(window) for window in self.windows(samples)]
        return np.array(rows, dtype=np.int64).reshape(-1, 2 * self.params.window)

    def windows(self, samples: np.ndarray) -> list[np.ndarray]:
        """Take further samples, and give the window as it stands at the end of each hop."""
        p = self.params
        count = self._taken + 1 + np.arange(len(samples))
        kept = np.concatenate([self._kept, samples[count % p.decimation == 0]])
        starts = count[count % p.hop == 0] // p.decimation - self._taken // p.decimation
        self._kept, self._taken = kept[-p.window :], self._taken + len(samples)
        return [kept[start : start + p.window] for start in starts]

    def correlate(self, window: Ints) -> Ints:
        p = self.params
        padded = np.zeros(2 * p.window, dtype=np.int64)
        padded[: p.window] = window - window.sum() // p.window if p.remove_mean else window
        return self._fft.autocorrelation(padded)

    def _advance(self, table: Ints) -> Words:
        values = self.correlations(table[:, 0])
        last = np.zeros_like(values)
        last[:, -1] = 1
        return self.params.o.words(value=values.ravel(), last=last.ravel())


def correlation_reference(params: CorrelatorParams, window: Floats) -> Floats:
    """Lags 0 to `window` - 1 by the defining sum, in floating point."""
    centred = window - window.mean() if params.remove_mean else window
    return np.correlate(centred, centred, "full")[len(window) - 1 :]
