"""The analogue front end and ADC of Chen 2008, chapter 4: millivolts at any rate in, codes at 200 Hz out.

The model is causal, like the circuit: no code depends on a later input sample.

Its filters are digital and run at 200 Hz, so they match the circuit's corners and not its whole response. Nothing above
100 Hz folds back, as a little would in the circuit. Chen gives no Q for the notch.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..compiled import compiled
from ..core import Params
from ..dsp.resampler import Resampler
from ..errors import InputError
from ..signals import ADC_BITS, ADC_MAX, SAMPLE, SAMPLE_RATE
from ..words import Floats, Words

BIAS_VOLTS, SPAN_VOLTS = 1.2, 2.5
BIAS_CODE = BIAS_VOLTS / SPAN_VOLTS * (1 << ADC_BITS)
HIGH_PASS_HZ, LOW_PASS_HZ, NOTCH_Q = 0.2, 50.0, 5.0


@dataclass(frozen=True, kw_only=True)
class FrontEndParams(Params):
    gain: float = 240.0
    """240 holds 5 mV either way. Chen's circuit has 600, which clips at 2 mV."""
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

        self.params = params or FrontEndParams()
        self._resampler = Resampler(fs, SAMPLE_RATE)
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


@compiled()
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
