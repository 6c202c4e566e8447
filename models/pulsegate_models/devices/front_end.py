"""The analogue front end and ADC of Chen 2008, chapter 4: millivolts at any rate in, codes at 200 Hz out.

The model is causal, like the circuit: no code depends on a later input sample.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from ..core import Params
from ..errors import InputError
from ..rate.signals import ADC_BITS, ADC_MAX, SAMPLE, SAMPLE_RATE
from ..words import Floats, Words

MIN_RATE_HZ, MAX_RATE_HZ = 30.0, 200_000.0
BIAS_VOLTS, SPAN_VOLTS = 1.2, 2.5
BIAS_CODE = BIAS_VOLTS / SPAN_VOLTS * (1 << ADC_BITS)
HIGH_PASS_HZ, LOW_PASS_HZ, NOTCH_Q = 0.2, 50.0, 5.0
_SINC_LOBES, _SINC_STEPS = 5, 1024


@dataclass(frozen=True, kw_only=True)
class FrontEndParams(Params):
    gain: float = 240.0
    """240 holds 5 mV either way. The thesis has 600, which clips at 2 mV."""
    mains_hz: int = 60

    def check(self) -> None:
        self.require_range("gain", 1.0, 10_000.0)
        self.require_choice("mains_hz", (50, 60))

    @property
    def codes_per_mv(self) -> float:
        return self.gain / 1000 / SPAN_VOLTS * (1 << ADC_BITS)


class FrontEnd:
    """Feed it a signal in pieces of any length. NaN marks a missing sample, and comes out as `lead_off`."""

    def __init__(self, fs: float, params: FrontEndParams | None = None) -> None:
        from scipy import signal

        if not MIN_RATE_HZ <= fs <= MAX_RATE_HZ:
            raise InputError(f"the sampling rate must be {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz, not {fs:g}")
        self.params = params or FrontEndParams()
        self._resampler = _Resampler(fs)
        self._filters = np.vstack(
            [
                signal.butter(2, HIGH_PASS_HZ, "highpass", fs=SAMPLE_RATE, output="sos"),
                signal.butter(2, LOW_PASS_HZ, fs=SAMPLE_RATE, output="sos"),
                signal.tf2sos(*signal.iirnotch(self.params.mains_hz, NOTCH_Q, fs=SAMPLE_RATE)),
            ]
        )
        self._filter_state = np.zeros((len(self._filters), 2))
        self._bridge = np.array([0.0, math.nan])

    @property
    def delay_s(self) -> float:
        """How late a QRS complex comes out: the resampler's delay, and about one sample in the filters."""
        return self._resampler.delay_s + 1 / SAMPLE_RATE

    def process(self, millivolts: ArrayLike) -> Words:
        from scipy.signal import sosfilt

        signal = np.asarray(millivolts, dtype=np.float64)
        if signal.ndim != 1:
            raise InputError(f"the signal must be one channel, not an array of shape {signal.shape}")
        resampled, missing = self._resampler.process(_bridge_gaps(signal, self._bridge), ~np.isfinite(signal))
        if len(resampled):
            resampled, self._filter_state = sosfilt(self._filters, resampled, zi=self._filter_state)
        codes = np.rint(BIAS_CODE + resampled * self.params.codes_per_mv)
        return SAMPLE.words(code=np.clip(codes, 0, ADC_MAX).astype(np.int64), lead_off=missing)


@njit(cache=True)
def _bridge_gaps(signal: Floats, state: Floats) -> Floats:
    """Hold the level across the start and each gap, so that an offset is no step to the high-pass."""
    level, offset = state
    bridged = np.empty_like(signal)
    for n, value in enumerate(signal):
        if not math.isfinite(value):
            offset = math.nan
        elif math.isnan(offset):
            offset = value - level
        else:
            level = value - offset
        bridged[n] = level
    state[:] = (level, offset)
    return bridged


class _Resampler:
    """Windowed-sinc interpolation to 200 Hz, delayed by half its kernel so as to be causal."""

    def __init__(self, fs: float) -> None:
        self._step = fs / SAMPLE_RATE
        self._reach = _SINC_LOBES * max(self._step, 1.0)
        self.delay_s = self._reach / fs
        lobes = np.linspace(-_SINC_LOBES, _SINC_LOBES, 2 * _SINC_LOBES * _SINC_STEPS + 1)
        self._kernel = np.sinc(lobes) * np.kaiser(len(lobes), 6.0)
        self._history: Floats = np.zeros(math.ceil(2 * self._reach) + 1)
        self._gaps = np.zeros(len(self._history), dtype=np.bool_)
        self._taken = self._given = 0

    def process(self, signal: Floats, gaps: np.ndarray) -> tuple[Floats, np.ndarray]:
        kept = len(self._history)
        first = self._taken - kept
        self._taken += len(signal)
        signal, gaps = np.concatenate([self._history, signal]), np.concatenate([self._gaps, gaps])
        self._history, self._gaps = signal[-kept:], gaps[-kept:]
        times = np.arange(self._given, math.ceil(self._taken / self._step) + 1) * self._step
        times = times[times < self._taken]
        self._given += len(times)
        return _interpolate(signal, gaps, first, times, self._reach, self._kernel)


@njit(cache=True)
def _interpolate(
    signal: Floats, gaps: np.ndarray, first: int, times: Floats, reach: float, kernel: Floats
) -> tuple[Floats, np.ndarray]:
    values, missing = np.empty(len(times)), np.zeros(len(times), dtype=np.bool_)
    steps_per_sample = (len(kernel) - 1) / (2 * reach)
    for n, time in enumerate(times):
        total = weights = 0.0
        for source in range(math.ceil(time - 2 * reach), math.floor(time) + 1):
            weight = kernel[int((time - source) * steps_per_sample + 0.5)]
            total += weight * signal[source - first]
            weights += weight
            missing[n] |= gaps[source - first]
        values[n] = total / weights
    return values, missing
