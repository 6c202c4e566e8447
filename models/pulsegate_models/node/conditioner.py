"""Makes the estimator's samples, 12 bits at 200 Hz, from the ADS1292R's, 24 bits at 250 Hz."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from ..core import Model, StreamParams
from ..devices.ads1292r import CONVERSION, GAIN, LEAD_OFF
from ..rate.signals import ADC_BITS, SAMPLE
from ..words import Ints, Layout

SPARE_BITS = 3
GAIN_SHIFTS = (3, 0, 1, 2, 2, 3, 4, 3)
"""By the gain's code, on top of `SPARE_BITS`. They leave 325 or 433 codes a millivolt; the monitor has 393."""
WEIGHTS = (4, 0, 1, 2, 3)
"""Of five samples in turn: the share of each, in quarters, in the output that it completes; 0 for no output."""


@dataclass(frozen=True, kw_only=True)
class ConditionerParams(StreamParams):
    baseline_shift: int = 7
    """The baseline follows with a time constant of two to this power samples: 7 puts the corner at 0.31 Hz."""

    def check(self) -> None:
        self.require_range("baseline_shift", 4, 10)

    @property
    def i(self) -> Layout:
        return Layout(ecg=CONVERSION["ecg"], lead_off=LEAD_OFF, gain=GAIN)

    @property
    def o(self) -> Layout:
        return SAMPLE

    @property
    def latency(self) -> int:
        return 8


@njit(cache=True)
def _condition(table: Ints, memory: Ints, shift: int) -> Ints:
    started, phase, baseline, previous, was_off, last_gain = memory
    result, count, half = np.empty((len(table), 2), dtype=np.int64), 0, 1 << (ADC_BITS - 1)
    shifts, weights = np.array(GAIN_SHIFTS), np.array(WEIGHTS)
    for ecg, lead_off, gain in table:
        coarse, off = ecg >> SPARE_BITS, min(lead_off, 1)
        # These move the electrodes' offset, which would take the baseline seconds to follow.
        if not started or off or was_off or gain != last_gain:
            baseline = coarse << shift
        difference = coarse - (baseline >> shift)
        baseline += difference
        level = min(max(difference >> shifts[gain], -half), half - 1)
        weight = weights[phase]
        if weight:
            result[count, 0] = half + ((weight * level + (4 - weight) * previous) >> 2)
            result[count, 1] = off | was_off
            count += 1
        started, phase, previous, was_off, last_gain = 1, (phase + 1) % len(WEIGHTS), level, off, gain
    memory[:] = (started, phase, baseline, previous, was_off, last_gain)
    return result[:count]


class ConditionerModel(Model[ConditionerParams]):
    def __init__(self, params: ConditionerParams) -> None:
        super().__init__(params)
        self._memory = np.zeros(6, dtype=np.int64)

    def _advance(self, table: Ints) -> Ints:
        return _condition(table, self._memory, self.params.baseline_shift)
