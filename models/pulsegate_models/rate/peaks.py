"""From a correlation to a rate. Both searches read it once, as it leaves the correlator.

A correlation is even, so its second half gives every lag again, from the longest down. The first half
finds the highest peak, and the second half serves whatever depends on that. No buffer is needed.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..core import Model, StreamParams
from ..dsp.arithmetic import DividerParams
from ..dsp.correlator import CorrelatorParams
from ..errors import InputError
from ..signals import BPM_FRACTION, QUALITY, READING, SAMPLE_RATE, State
from ..timing import TimingContract
from ..words import Floats, Ints, Layout, Words

LAG_FRACTION = 4
THRESHOLD_FRACTION = 4


@dataclass(frozen=True, kw_only=True)
class PeakSearchParams(StreamParams):
    window: int = 512
    """The correlator's `window`."""
    data_bits: int = 16
    """The correlator's `data_bits`."""

    def check(self) -> None:
        self.require_power_of_two("window", 128, 2048)
        self.require_range("data_bits", 12, 24)

    @property
    def input_step(self) -> int:
        return 2 * self.window

    @property
    def i(self) -> Layout:
        return CorrelatorParams(window=self.window, data_bits=self.data_bits).o

    @property
    def o(self) -> Layout:
        return READING

    @property
    def latency(self) -> int:
        return 128

    def _contract(self, dividing: int) -> TimingContract:
        """For a frame a second. One word of the next frame is stored during the divisions."""
        return TimingContract.rare_pause(self.input_step, dividing, buffered=1)


@dataclass(frozen=True, kw_only=True)
class ClassicPeaksParams(PeakSearchParams):
    """The search of Chen 2008, section 3.2."""

    min_lag: int = 60
    """The shortest lag that is searched."""
    tolerance: int = 10
    """The rate is shown when the quality is within this many hundredths of 1."""

    def check(self) -> None:
        super().check()
        self.require_range("min_lag", max(24, 100 * self.window // QUALITY.high), self.window // 4)
        self.require_range("tolerance", 0, 99)

    @property
    def rate_dividend(self) -> int:
        return 60 * SAMPLE_RATE << BPM_FRACTION

    @property
    def divider(self) -> DividerParams:
        return DividerParams(dividend_bits=18, divisor_bits=self.window.bit_length() - 1)

    @property
    def timing_contract(self) -> TimingContract:
        return self._contract(2 * self.divider.latency)


@dataclass(frozen=True, kw_only=True)
class FirstPeakParams(PeakSearchParams):
    """The first local peak that comes near the highest one, interpolated by a parabola."""

    decimation: int = 2
    """The correlator's `decimation`."""
    min_bpm: int = 28
    """The lowest rate that is searched."""
    max_bpm: int = 260
    """The highest rate that is searched."""
    threshold: int = 10
    """Least height of the peak, in sixteenths of the highest."""
    min_quality: int = 30
    """The rate is shown when the peak is at least this many hundredths of lag 0."""

    def check(self) -> None:
        super().check()
        self.require_range("decimation", 1, 4)
        self.require_range("min_bpm", 10, 100)
        self.require_range("max_bpm", 120, 360)
        self.require_range("threshold", 1, 15)
        self.require_range("min_quality", 1, 100)
        if self.max_lag > self.window - 2:
            raise InputError(f"a window of {self.window} is too short for min_bpm {self.min_bpm}")

    @property
    def min_lag(self) -> int:
        return 60 * SAMPLE_RATE // (self.decimation * self.max_bpm)

    @property
    def max_lag(self) -> int:
        return 60 * SAMPLE_RATE // (self.decimation * self.min_bpm)

    @property
    def rate_dividend(self) -> int:
        return (60 * SAMPLE_RATE << (BPM_FRACTION + LAG_FRACTION)) // self.decimation

    @property
    def divider(self) -> DividerParams:
        return DividerParams(dividend_bits=max(self.data_bits + 6, 22), divisor_bits=self.data_bits + 1)

    @property
    def timing_contract(self) -> TimingContract:
        return self._contract(3 * self.divider.latency)


P = TypeVar("P", bound=PeakSearchParams)


class PeakSearchModel(Model[P]):
    """Gathers frames of the correlation and gives one reading for each."""

    def __init__(self, params: P) -> None:
        super().__init__(params)
        self._pending = np.empty(0, dtype=np.int64)

    @abstractmethod
    def search(self, rising: Ints, mirrored: Ints) -> tuple[int, int, int]:
        """Rate, quality and state. Both halves are indexed by lag."""

    def readings(self, frames: Ints) -> Words:
        window = frames.shape[1] // 2
        rows = [self.search(frame[:window], np.append(0, frame[:window:-1])) for frame in frames]
        return READING.from_rows(rows, "bpm", "quality", "state")

    def _advance(self, table: Ints) -> Words:
        size = self.params.input_step
        values = np.concatenate([self._pending, self.params.i.from_table(table)["value"]])
        whole = len(values) - len(values) % size
        self._pending = values[whole:]
        return self.readings(values[:whole].reshape(-1, size))


class ClassicPeaksModel(PeakSearchModel[ClassicPeaksParams]):
    def search(self, rising: Ints, mirrored: Ints) -> tuple[int, int, int]:
        p = self.params
        first = p.min_lag + int(rising[p.min_lag :].argmax())
        later = mirrored[first + p.min_lag :]
        spacing = p.min_lag + int(later.argmax()) if len(later) else 0
        quality = 100 * spacing // first
        shown = abs(quality - 100) <= p.tolerance
        return p.rate_dividend // first, quality, State.GOOD if shown else State.NOISY


class FirstPeakModel(PeakSearchModel[FirstPeakParams]):
    def search(self, rising: Ints, mirrored: Ints) -> tuple[int, int, int]:
        p = self.params
        highest = int(rising[p.min_lag : p.max_lag + 1][_is_peak(rising, p)].max(initial=0))
        least = highest * p.threshold >> THRESHOLD_FRACTION
        peaks = np.flatnonzero(_is_peak(mirrored, p) & (mirrored[p.min_lag : p.max_lag + 1] > least))
        if not len(peaks):
            return 0, 0, State.NOISY
        lag = p.min_lag + int(peaks[0])
        before, height, after = mirrored[lag - 1 : lag + 2].tolist()
        rise, fall = height - before, height - after
        # The parabola's top lies rise / (rise + fall) - 1/2 beyond the peak.
        fine_lag = ((2 * lag - 1) << (LAG_FRACTION - 1)) + (rise << LAG_FRACTION) // (rise + fall)
        quality = 100 * height // rising[0] if height < rising[0] else 100
        state = State.GOOD if quality >= p.min_quality else State.NOISY
        return p.rate_dividend // fine_lag, quality, state


def _is_peak(values: Ints | Floats, p: FirstPeakParams) -> np.ndarray:
    """For each lag from `min_lag` to `max_lag`. A level top counts once, at its shortest lag."""
    before, at, after = (values[p.min_lag + step : p.max_lag + 1 + step] for step in (-1, 0, 1))
    return (at > before) & (at >= after)


def lag_reference(params: PeakSearchParams, correlation: Floats) -> int | None:
    """The lag that a search picks from a floating-point correlation."""
    if isinstance(params, ClassicPeaksParams):
        return params.min_lag + int(correlation[params.min_lag :].argmax())
    assert isinstance(params, FirstPeakParams)
    lags = params.min_lag + np.flatnonzero(_is_peak(correlation, params))
    least = correlation[lags].max(initial=0) * params.threshold / (1 << THRESHOLD_FRACTION)
    return next((int(lag) for lag in lags if correlation[lag] > least), None)
