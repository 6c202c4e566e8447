"""Follows the pulse of someone who moves, by carrying a probability over rates from window to window.

It takes over from the reading at rest when the acceleration reaches 0.02 g RMS. The probability covers 40 to 216 bpm,
and is updated every 2.048 s with the likelihood of a pulse and its second harmonic at each rate. The disturbance is
three delayed copies of each axis, noise with the acceleration's spectrum, and smooth background noise.

A window is valid if 85 % of the probability lies within 5 bpm, and recent windows have shown a pulse there apart from
the stride. So the pulse is followed across the stride, but a stride alone is not taken for it.
"""

from dataclasses import replace

import numpy as np

from pulsegate_models.words import Floats

from .acceleration import Acceleration
from .evidence import RATES_BPM, log_likelihoods
from .reading import LEAST_TO_TRY, Reading, fault_of, read_window
from .window import LENGTH, Window

STEP = LENGTH // 4
"""Instants from one update to the next."""
_WEIGHT = 0.4
"""Of a window's evidence. Windows overlap, so each sample is seen four times."""
_WANDER_BPM = 3.5
"""The standard deviation of the rate's change in a step."""
_NEAR_BPM, _LEAST_CONFIDENCE = 5, 0.85
_MEMORY, _MEMORY_ON_A_LINE = 0.8, 0.98
"""Of the support, in a step. On a line of the acceleration a window can neither add to it nor refute it."""
_LEAST_SUPPORT, _SUPPORT_AT_REST, _MOST_SUPPORT = 2.0, 8.0, 32.0
"""A rate is valid only while recent windows have shown a pulse at it, not merely none elsewhere."""

_SLOW_IS_RARE = np.interp(RATES_BPM, [40, 70], [-2, 0])
"""Taken off the evidence, since a moving heart is seldom that slow and a swaying body often is."""
_APART = RATES_BPM[:, None] - RATES_BPM
_NEAR = np.abs(_APART) <= _NEAR_BPM


def _bell(apart: Floats, width: float) -> Floats:
    return np.exp(-((apart / width) ** 2) / 2) / width


# The floor lets a lost pulse be found again.
_CHANGE = _bell(_APART, _WANDER_BPM) + 1e-9
_CHANGE /= _CHANGE.sum(axis=0)


class PulseTracker:
    """Give it every window that starts at a multiple of `STEP`, in order. Windows in between leave no trace."""

    def __init__(self) -> None:
        self._belief = np.full(len(RATES_BPM), 1 / len(RATES_BPM))
        self._support = np.zeros(len(RATES_BPM))

    def read(self, start: int, window: Window, acceleration: Acceleration | None) -> Reading:
        belief = _CHANGE @ self._belief
        # Each rate inherits the support of the rates that it probably came from.
        support = _CHANGE @ (self._belief * self._support) / belief
        present = window.present()
        fault = fault_of(present)
        if acceleration is None or len(present.values) < LEAST_TO_TRY or present.steady() is None:
            support *= _MEMORY
            reading = Reading("missing" if acceleration is None else fault or "flat")
        elif acceleration.still:
            support *= _MEMORY
            if (reading := read_window(present)).plausible:
                reading = replace(reading, state="good")
                apart = RATES_BPM - max(reading.bpm, RATES_BPM[0])
                belief, support = _bell(apart, 1.0), np.where(np.abs(apart) <= _NEAR_BPM, _SUPPORT_AT_REST, 0)
        else:
            evidence = log_likelihoods(present, acceleration) + _SLOW_IS_RARE
            belief *= np.exp(_WEIGHT * (evidence - evidence.max()))
            renewed = _MEMORY * support + (1 - _MEMORY) * np.minimum(evidence, _MOST_SUPPORT)
            support = np.where(acceleration.has_line_at(RATES_BPM / 60), _MEMORY_ON_A_LINE * support, renewed)
            reading = _likeliest(belief / belief.sum(), support, fault)
        if start % STEP == 0:
            self._belief, self._support = belief / belief.sum(), support
        return reading


def _likeliest(belief: Floats, support: Floats, fault: str | None) -> Reading:
    near = _NEAR[(_NEAR @ belief).argmax()] * belief
    confidence = float(near.sum())
    sure = confidence >= _LEAST_CONFIDENCE and near @ support / confidence >= _LEAST_SUPPORT
    state = fault or ("good" if sure else "noisy")
    return Reading(state, float(near @ RATES_BPM) / confidence, min(confidence, 1.0))
