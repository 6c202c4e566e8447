"""An AD8232 module at 3.3 V: millivolts at the electrodes in, its output and lead-off pins out.

The circuit is the data sheet's cardiac monitor, which SparkFun's board follows. Its fast restore is left out.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import Params
from ..dsp.resampler import Resampler
from ..errors import InputError
from ..words import Floats, Ints
from .sampler import SUPPLY_MV

LO_PLUS, LO_MINUS = 1, 2
"""The bits of the lead-off pins, for the left and the right arm's electrode."""
HIGH_PASS_HZ, HIGH_PASS_Q = 0.5, math.sqrt(0.5)
LOW_PASS_HZ, LOW_PASS_Q = 41.1, 0.775
"""Of the Sallen-Key stage: 1 MΩ twice, 1.5 nF and 10 nF, at a gain of 11."""


class LooseLead(NamedTuple):
    start_s: float
    end_s: float
    pins: int = LO_PLUS


@dataclass(frozen=True)
class Ad8232Output:
    """The module's pins, `rate` times a second."""

    rate: int
    volts: Floats
    lead_off: Ints

    def volts_at(self, time_s: float) -> float:
        return float(self.volts[self._index(time_s)])

    def lead_off_at(self, time_s: float) -> int:
        return int(self.lead_off[self._index(time_s)])

    def _index(self, time_s: float) -> int:
        """The nearest sample. The last one holds."""
        return min(round(time_s * self.rate), len(self.volts) - 1)


@dataclass(frozen=True, kw_only=True)
class Ad8232(Params):
    gain: float = 1100.0
    headroom_mv: float = 100.0
    """The output stops this far short of each rail."""
    hum_mv: float = 0.0
    """Amplitude of the mains between the electrodes."""
    mains_hz: int = 50

    def check(self) -> None:
        self.require_range("gain", 1.0, 10_000.0)
        self.require_range("headroom_mv", 0.0, 1000.0)
        self.require_range("hum_mv", 0.0, 100.0)
        self.require_choice("mains_hz", (50, 60))

    def output(
        self, millivolts: ArrayLike, fs: float, rate: int = 1000, loose: Iterable[LooseLead] = ()
    ) -> Ad8232Output:
        """For a signal sampled at `fs`. The module starts settled on the first sample."""
        signal: Floats = np.asarray(millivolts, dtype=np.float64)
        if signal.ndim != 1 or not len(signal) or not np.isfinite(signal).all():
            raise InputError("the signal must be one channel of millivolts, with no sample missing")
        signal, _ = Resampler(fs, rate).process(signal - signal[0], np.zeros(len(signal), dtype=bool))
        time_s = np.arange(len(signal)) / rate
        hum = self.hum_mv * np.sin(2 * np.pi * self.mains_hz * time_s)
        output_mv = SUPPLY_MV / 2 + self.gain * _band_passed(signal + hum, rate)
        lead_off = np.zeros(len(signal), dtype=np.int64)
        for start_s, end_s, pins in loose:
            lead_off[(start_s <= time_s) & (time_s < end_s)] |= pins
        # A loose input is pulled up to the supply, which drives the output to one rail or the other.
        output_mv[lead_off != 0] = np.where(lead_off[lead_off != 0] & LO_PLUS, SUPPLY_MV, 0)
        volts = np.clip(output_mv, self.headroom_mv, SUPPLY_MV - self.headroom_mv) / 1000
        return Ad8232Output(rate, volts, lead_off)


def _band_passed(signal: Floats, rate: int) -> Floats:
    from scipy.signal import bilinear, sosfilt

    # Prewarped, so that each corner stays where the circuit has it.
    high, low = (2 * rate * math.tan(math.pi * hz / rate) for hz in (HIGH_PASS_HZ, LOW_PASS_HZ))
    stages = [
        bilinear([1, 0, 0], [1, high / HIGH_PASS_Q, high**2], rate),
        bilinear([low**2], [1, low / LOW_PASS_Q, low**2], rate),
    ]
    return np.asarray(sosfilt([np.concatenate(stage) for stage in stages], signal))
