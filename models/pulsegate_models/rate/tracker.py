"""Baseline removal by rank-one subspace tracking (Chen 2008, table 3.1).

    p = alpha p + (1 - alpha) (x . q) x        q = p / |p|        cleaned = x[0] - (x . q) q[0]

q is never formed. With y = (p . x) / |p|, the new p . x is y (alpha |p| + (1 - alpha) |x|^2), so one pass over the
taps gives y and a second gives the new p and its length. ADC codes are never negative, so neither is anything else.

The ADC's bias is what makes the baseline the strongest direction. On a signal centred on zero, the method would track
the ECG. Chen gives no alpha.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..dsp.arithmetic import SquareRootParams
from ..signals import ADC_BITS, CLEANED, CLEANED_FRACTION, CODE, SAMPLE_RATE
from ..timing import TimingContract
from ..words import Floats, Ints, Layout

OPERAND_BITS = 16
"""Width of whatever is multiplied: y, which has one bit of fraction; the upper bits of p; and q[0], all fraction."""
P_BITS = ADC_BITS + OPERAND_BITS
LENGTH_BITS = OPERAND_BITS + 3
"""Of the length of a vector of up to 64 operands."""
MID_SCALE = 1 << (ADC_BITS - 1)
BASELINE_SHIFT = OPERAND_BITS - CLEANED_FRACTION
_CLEANED_LOW = CLEANED.low


@dataclass(frozen=True, kw_only=True)
class TrackerParams(StreamParams):
    taps: int = 40
    """Samples from which the baseline is estimated, 2 to 63."""
    forget_shift: int = 7
    """The forgetting factor alpha is 1 - 2^-forget_shift."""

    def check(self) -> None:
        self.require_range("taps", 2, 63)
        self.require_range("forget_shift", 1, 10)

    @property
    def alpha(self) -> float:
        return 1 - 2.0**-self.forget_shift

    @property
    def norm(self) -> SquareRootParams:
        return SquareRootParams(root_bits=LENGTH_BITS)

    @property
    def first_p(self) -> int:
        """Every element of p starts where a level input at mid-scale would leave it."""
        return (round(MID_SCALE * math.sqrt(self.taps)) | 1) << ADC_BITS

    @property
    def first_length(self) -> int:
        return math.isqrt(self.taps * (self.first_p >> ADC_BITS) ** 2) + 1

    @property
    def cycles_per_sample(self) -> int:
        return 2 * self.taps + 67

    @property
    def i(self) -> Layout:
        return Layout(code=CODE)

    @property
    def o(self) -> Layout:
        return Layout(cleaned=CLEANED)

    @property
    def latency(self) -> int:
        return self.cycles_per_sample + self.taps + 8

    @property
    def timing_contract(self) -> TimingContract:
        return TimingContract.every_word(SAMPLE_RATE, self.cycles_per_sample)


@compiled(inline="always")
def _operand(p: int) -> int:
    """Its lowest bit is set, so that p keeps a direction after any number of zeros."""
    return p >> ADC_BITS | 1


@compiled()
def _track(codes: Ints, x: Ints, p: Ints, lengths: Ints, forget_shift: int) -> Ints:
    cleaned, length = np.empty_like(codes), lengths[0]
    for n, code in enumerate(codes):
        for k in range(len(x) - 1, 0, -1):
            x[k] = x[k - 1]
        x[0] = code
        dot = energy = 0
        for k in range(len(x)):
            dot, energy = dot + _operand(p[k]) * x[k], energy + x[k] * x[k]
        y = 2 * dot // length
        growth = length + (((energy >> (ADC_BITS - 1)) - length) >> forget_shift)

        energy = 0
        for k in range(len(p)):
            p[k] += (y * x[k] >> forget_shift) - (p[k] >> forget_shift)
            energy += _operand(p[k]) ** 2
        length = int(math.sqrt(energy)) + 1  # Rounded up, so that no quotient overflows.

        half_dot = 2 * y * (growth >> (LENGTH_BITS - OPERAND_BITS))
        whole_y, first_q = 2 * half_dot // length, (_operand(p[0]) << OPERAND_BITS) // length
        cleaned[n] = max((code << CLEANED_FRACTION) + ~(whole_y * first_q >> BASELINE_SHIFT), _CLEANED_LOW)
    lengths[0] = length
    return cleaned


class TrackerModel(Model[TrackerParams]):
    """The first sample stands for all earlier ones, so the tracker starts without a step."""

    def __init__(self, params: TrackerParams) -> None:
        super().__init__(params)
        self._x, self._p = np.zeros(params.taps, dtype=np.int64), np.full(params.taps, params.first_p)
        self._length, self._started = np.array([params.first_length]), False

    def _advance(self, table: Ints) -> Ints:
        if len(table) and not self._started:
            self._x[:] = table[0, 0]
            self._started = True
        return _track(table.ravel(), self._x, self._p, self._length, self.params.forget_shift)


@compiled()
def _power_method(history: Floats, taps: int, alpha: float) -> Floats:
    q = np.full(taps, taps**-0.5)
    p = taps * MID_SCALE**2 * q
    cleaned = np.empty(len(history) - taps + 1)
    for n in range(len(cleaned)):
        x = history[n : n + taps][::-1]
        p = alpha * p + (1 - alpha) * (x * q).sum() * x
        if p.max() > 1e-100:
            q = p / np.sqrt((p * p).sum())
        cleaned[n] = x[0] - (x * q).sum() * q[0]
    return cleaned


def tracker_reference(params: TrackerParams, codes: Ints) -> Floats:
    """Table 3.1 in floating point, in ADC codes."""
    history = np.concatenate([np.full(params.taps - 1, codes[0]), codes]).astype(float)
    return _power_method(history, params.taps, params.alpha)
