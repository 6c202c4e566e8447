"""Autocorrelation of a sliding window: zero padding, FFT, squared magnitude, inverse FFT."""

from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..words import Field, Floats, Ints, Layout, flag
from .fft import FftModel, FftParams

GUARD_BITS = 4
"""Bits of each square that are kept until the two have been added."""


@dataclass(frozen=True, kw_only=True)
class CorrelatorParams(StreamParams):
    window: int = 512
    hop: int = 200
    """Input samples from one correlation to the next."""
    decimation: int = 1
    """The window keeps one input sample in this many."""
    remove_mean: bool = False
    data_bits: int = 16

    def check(self) -> None:
        self.require_power_of_two("window", 8, 8192)
        self.require_range("hop", 1, 65535)
        self.require_range("decimation", 1, 16)
        self.require_choice("remove_mean", (False, True))
        self.require_range("data_bits", 10, 30)

    @property
    def fft(self) -> FftParams:
        return FftParams(size=2 * self.window, data_bits=self.data_bits)

    @property
    def square_shift(self) -> int:
        """Scales the power to an FFT input. With the mean left in, the largest bin is real: one bit less."""
        return self.data_bits + self.remove_mean - GUARD_BITS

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
        return 2 * self.fft.compute_cycles + 10 * self.window + 32


class CorrelatorModel(Model[CorrelatorParams]):
    def __init__(self, params: CorrelatorParams) -> None:
        super().__init__(params)
        self._fft = FftModel(params.fft)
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
        padded, zeros = np.zeros((2, 2 * p.window), dtype=np.int64)
        padded[: p.window] = window - window.sum() // p.window if p.remove_mean else window
        re, im, _, headroom = self._fft.transform(padded, zeros)
        power = ((re << headroom) ** 2 >> p.square_shift) + ((im << headroom) ** 2 >> p.square_shift)
        power = np.minimum((power + (1 << (GUARD_BITS - 1))) >> GUARD_BITS, p.fft.i["re"].high)
        return self._fft.transform(power, zeros, inverse=True)[0]

    def _advance(self, table: Ints) -> Ints:
        values = self.correlations(table[:, 0])
        last = np.zeros_like(values)
        last[:, -1] = 1
        return np.column_stack([values.ravel(), last.ravel()])


def correlation_reference(params: CorrelatorParams, window: Floats) -> Floats:
    """Lags 0 to `window` - 1 by the defining sum, in floating point."""
    centred = window - window.mean() if params.remove_mean else window
    return np.correlate(centred, centred, "full")[len(window) - 1 :]
