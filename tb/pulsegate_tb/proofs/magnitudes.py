"""No value in a transform overflows, by a bound on the magnitude of its words that is carried through every pass.

The bound is computed from the parameters and the table of twiddles, for the arithmetic of the golden model. The
solver is no use here: each pass is safe only because the twiddles turn a word without stretching it.
"""

import math

import numpy as np

from pulsegate_models.dsp import fft
from pulsegate_models.dsp.correlator import CorrelatorParams
from pulsegate_models.dsp.fft import TransformParams
from pulsegate_models.dsp.real_fft import MAX_DOUBLINGS
from pulsegate_models.errors import CheckError

ROUNDING = math.hypot(0.5, 0.5)
"""Halving, or rounding a product, moves each part by half a count at most."""
PAIR_PASSES = 2
"""That split a spectrum, double it, or merge it again."""


class Overflow(CheckError):
    """A value may leave its width."""


def _require(name: str, largest: float, p: TransformParams) -> None:
    if largest >= (1 << (p.data_bits - 1)) - 1:
        raise Overflow(f"{name} may reach {largest:.0f}, which {p.data_bits} bits cannot hold: {p}")


def _small(p: TransformParams) -> int:
    """A pass halves unless every part is in [-this, this)."""
    return 1 << (p.data_bits - 1 - fft.SAFE_HEADROOM)


def after_passes(p: TransformParams, magnitude: float, passes: int) -> float:
    """A bound on the words that so many passes make of words of this magnitude, and on all values on the way.

    To exchange or conjugate operands changes no magnitude, so this holds for every kind of pass.
    """
    gain = max(1.0, float(np.hypot(*p.twiddles).max()) / (1 << (p.twiddle_bits - 1)))
    for _ in range(passes):
        sum_or_difference = max(2 * math.sqrt(2) * _small(p), magnitude + ROUNDING)
        magnitude = sum_or_difference * gain + ROUNDING
    _require("a butterfly's result", magnitude, p)
    return magnitude


def _first_words_part(p: TransformParams, part: int) -> int:
    """Words 0 and M / 2 of a real transform have parts in [-this, this), if the samples are in [-`part`, `part`).

    They meet only the twiddle 1, which does not mix the parts. Half a sum or a difference stays within such an
    interval, even when it is rounded to odd.
    """
    cosine, sine = (int(table[0]) for table in p.twiddles)
    if sine or not 0 < cosine <= 1 << (p.twiddle_bits - 1):
        raise Overflow(f"the first twiddle mixes or stretches the parts: {p}")
    return max(part, 2 * _small(p))


def transform_bound(p: TransformParams) -> float:
    """The largest magnitude in a complex or a real FFT. Raises `Overflow` if any value may not fit."""
    part, is_real = -min(field.low for field in p.i.values()), p.points < p.size
    magnitude = after_passes(p, math.sqrt(2) * part, p.stages + PAIR_PASSES * is_real)
    # The first and the last bin are the sum and the difference of word 0's parts.
    if is_real and 2 * _first_words_part(p, part) > 1 << (p.data_bits - 1):
        raise Overflow(f"the first or the last bin may not fit: {p}")
    return magnitude


def correlator_bound(params: CorrelatorParams) -> float:
    """Likewise, through the forward transform, the doublings, the squaring and the inverse."""
    p, part = params.fft, params.i["sample"].high + 1  # With or without the mean taken off.
    spectrum = after_passes(p, math.sqrt(2) * part, p.stages + PAIR_PASSES * (1 + MAX_DOUBLINGS))
    # Word 0 gets an imaginary part, 2 re im, as large as its power.
    one = 1 << (p.twiddle_bits - 1)
    power = max(spectrum**2, 2 * math.sqrt(2) * _first_words_part(p, part) ** 2) / one + ROUNDING
    _require("a power", power, p)
    return max(spectrum, after_passes(p, power, PAIR_PASSES + p.stages))
