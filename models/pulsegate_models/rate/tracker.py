"""Baseline removal by rank-one subspace tracking (Chen 2008, table 3.1).

    p = alpha p + (1 - alpha) (x . q) x        q = p / |p|        y = x[0] - (x . q) q[0]

ADC codes are never negative, so neither are p and q, and one unsigned 16 x 16 multiplier serves.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from ..core import Model, StreamParams
from ..dsp.arithmetic import DividerParams, SquareRootParams
from ..words import Floats, Ints, Layout
from .signals import ADC_BITS, CLEANED, CLEANED_FRACTION, CODE

OPERAND_BITS = 16
"""Width of q (all fraction), of x . q (one bit of fraction), of the scaled p and of 1 / |p|."""
OPERAND_MAX = (1 << OPERAND_BITS) - 1
P_BITS = ADC_BITS + OPERAND_BITS
RECIPROCAL_ONE = (OPERAND_MAX << (OPERAND_BITS - 1)) - 1
"""Just under 2**31, so that no element of q can round up to 1."""
_CLEANED_LOW = CLEANED.low


@dataclass(frozen=True, kw_only=True)
class TrackerParams(StreamParams):
    taps: int = 40
    forget_shift: int = 7
    """alpha is 1 - 2 ** -forget_shift."""

    def check(self) -> None:
        self.require_range("taps", 2, 63)
        self.require_range("forget_shift", 1, 10)

    @property
    def alpha(self) -> float:
        return 1 - 2.0**-self.forget_shift

    @property
    def norm(self) -> SquareRootParams:
        return SquareRootParams(root_bits=OPERAND_BITS + 3)

    @property
    def reciprocal(self) -> DividerParams:
        return DividerParams(dividend_bits=RECIPROCAL_ONE.bit_length(), divisor_bits=self.norm.root_bits)

    @property
    def cycles_per_sample(self) -> int:
        return 5 * self.taps + 71

    @property
    def i(self) -> Layout:
        return Layout(code=CODE)

    @property
    def o(self) -> Layout:
        return Layout(cleaned=CLEANED)

    @property
    def latency(self) -> int:
        return self.cycles_per_sample + self.taps + 8


@njit(cache=True)
def _rounded(value: int, shift: int) -> int:
    return (value + (1 << (shift - 1))) >> shift


@njit(cache=True)
def _projection(x: Ints, q: Ints) -> int:
    total = 0
    for k in range(len(x)):
        total += x[k] * q[k]
    return _rounded(total, OPERAND_BITS - 1)


@njit(cache=True)
def _normalise(p: Ints, q: Ints) -> None:
    largest = p.max()
    if largest >> (OPERAND_BITS - 1) == 0:
        return  # Too small to have a direction. Keeping the old q is what lets the tracker leave zero.
    shift = 0
    while largest >> shift > OPERAND_MAX:
        shift += 1
    energy = 0
    for k in range(len(p)):
        energy += (p[k] >> shift) ** 2
    reciprocal = RECIPROCAL_ONE // int(math.sqrt(energy))
    for k in range(len(p)):
        q[k] = _rounded((p[k] >> shift) * reciprocal, OPERAND_BITS - 1)


@njit(cache=True)
def _track(codes: Ints, x: Ints, p: Ints, q: Ints, forget_shift: int) -> Ints:
    cleaned = np.empty_like(codes)
    for n, code in enumerate(codes):
        for k in range(len(x) - 1, 0, -1):
            x[k] = x[k - 1]
        x[0] = code
        projection = _projection(x, q)
        for k in range(len(p)):
            p[k] += (projection * x[k] >> forget_shift) - (p[k] >> forget_shift)
        _normalise(p, q)
        baseline = _rounded(_projection(x, q) * q[0], OPERAND_BITS + 1 - CLEANED_FRACTION)
        cleaned[n] = max((code << CLEANED_FRACTION) - baseline, _CLEANED_LOW)
    return cleaned


class TrackerModel(Model[TrackerParams]):
    """The first sample stands for all earlier ones, so the tracker starts without a step."""

    def __init__(self, params: TrackerParams) -> None:
        super().__init__(params)
        self._x, self._p, self._q = np.zeros((3, params.taps), dtype=np.int64)
        self._q[0] = OPERAND_MAX
        self._started = False

    def _advance(self, table: Ints) -> Ints:
        if len(table) and not self._started:
            self._x[:] = table[0, 0]
            self._started = True
        return _track(table.ravel(), self._x, self._p, self._q, self.params.forget_shift)


@njit(cache=True)
def _power_method(history: Floats, taps: int, alpha: float) -> Floats:
    p, q = np.zeros(taps), np.zeros(taps)
    q[0] = 1.0
    cleaned = np.empty(len(history) - taps + 1)
    for n in range(len(cleaned)):
        x = history[n : n + taps][::-1]
        p = alpha * p + (1 - alpha) * (x * q).sum() * x
        if p.any():
            q = p / np.sqrt((p * p).sum())
        cleaned[n] = x[0] - (x * q).sum() * q[0]
    return cleaned


def tracker_reference(params: TrackerParams, codes: Ints) -> Floats:
    """Table 3.1 in floating point, in ADC codes."""
    history = np.concatenate([np.full(params.taps - 1, codes[0]), codes]).astype(float)
    return _power_method(history, params.taps, params.alpha)
