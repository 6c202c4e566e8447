"""What is wrong with each sample, as the `rhythm` core is told it.

A stuck ADC and a stopped heart both give a flat line, and behind a high-pass filter neither is constant at first. But
the code of a stuck ADC only creeps one way, towards the baseline, while any live signal keeps turning.
"""

from enum import IntEnum

import numpy as np

from ..compiled import compiled
from ..signals import ADC_MAX, SAMPLE_RATE
from ..words import Field, Ints, Words


class Fault(IntEnum):
    NONE = 0
    STILL = 1
    MISSING = 2
    ON_A_RAIL = 3


TURN = 3
"""The code turns when it goes back by this much. The digital front end's rounding gives up to 2."""
STILL_FROM, STUCK_FROM = 128, 3 * SAMPLE_RATE
"""Samples since the last turn."""
FAULT = Field(
    2,
    f"0 none; 1 the code has not turned for {STILL_FROM} samples; 2 a lead is off, the sample is "
    f"missing, or the code has not turned for {STUCK_FROM} samples; 3 it is on a rail",
)


@compiled()
def _since_a_turn(codes: Ints, memory: Ints) -> Ints:
    """For each code, as it stood before that one."""
    furthest, is_falling, since = memory
    counts = np.empty_like(codes)
    for n, code in enumerate(codes):
        counts[n] = since
        back = code - furthest if is_falling else furthest - code
        if back <= 0 or back >= TURN:
            furthest = code
        is_falling, since = (1 - is_falling, 0) if back >= TURN else (is_falling, min(since + 1, STUCK_FROM))
    memory[:] = furthest, is_falling, since
    return counts


class FaultFinder:
    def __init__(self) -> None:
        self._memory = np.zeros(3, dtype=np.int64)

    def of(self, samples: Words) -> Ints:
        """The gravest `Fault` of each of the next samples."""
        codes = np.ascontiguousarray(samples["code"], dtype=np.int64)
        since = _since_a_turn(codes, self._memory)
        return np.select(
            [
                (samples["lead_off"] > 0) | (since == STUCK_FROM),
                (codes == 0) | (codes == ADC_MAX),
                since >= STILL_FROM,
            ],
            [Fault.MISSING, Fault.ON_A_RAIL, Fault.STILL],
        )
