"""The bound on the transforms' words holds for all parameters, and its steps are true of the golden model."""

from itertools import product

import numpy as np
import pytest

from pulsegate_models.dsp.correlator import CorrelatorParams
from pulsegate_models.dsp.fft import FftParams, butterfly, is_large
from pulsegate_models.dsp.real_fft import RealFftParams
from pulsegate_tb.proofs.magnitudes import after_passes, correlator_bound, transform_bound

pytestmark = pytest.mark.proof

SIZES, DATA_BITS, TWIDDLE_BITS = [16 << n for n in range(11)], range(10, 31), range(8, 31)
COARSEST = FftParams(size=64, data_bits=10, twiddle_bits=8)


@pytest.mark.parametrize("kind", [FftParams, RealFftParams])
def test_no_transform_overflows(kind):
    for size, bits, twiddle_bits in product(SIZES, DATA_BITS, TWIDDLE_BITS):
        bound = transform_bound(kind(size=size, data_bits=bits, twiddle_bits=twiddle_bits))
        assert bound < 0.82 * 2 ** (bits - 1)


def test_no_correlator_overflows():
    for size, bits in product(SIZES, DATA_BITS):
        assert correlator_bound(CorrelatorParams(window=size // 2, data_bits=bits)) < 0.82 * 2 ** (bits - 1)


def test_the_bound_as_shipped():
    bounds = (
        transform_bound(FftParams()),
        transform_bound(RealFftParams()),
        correlator_bound(CorrelatorParams()),
    )
    assert max(bounds) < 0.71 * 2**15


def results(a, b, phase):
    re, im = np.array([a.real, b.real], dtype=np.int64), np.array([a.imag, b.imag], dtype=np.int64)
    cosine, sine = (table[phase] for table in COARSEST.twiddles)
    butterfly(re, im, 0, 1, cosine, sine, is_large(re, im, 10), 7)
    return re + 1j * im


@pytest.mark.parametrize("corner", [128, 129, 256, 290])
def test_one_butterfly_comes_near_the_bound_and_stays_under_it(corner):
    """At 128, these are the largest operands that are not halved."""
    parts = (-corner, 1 - corner, corner - 1)
    words = [complex(*word) for word in product(parts, repeat=2)]
    largest = max(np.abs(results(*case)).max() for case in product(words, words, range(32)))
    assert 0.98 < largest / after_passes(COARSEST, corner * np.sqrt(2), 1) <= 1


def test_the_twiddle_1_keeps_each_part_within_half_of_full_scale():
    parts = [edge + step for edge in (-256, -130, -2, 126, 252) for step in range(4)]
    reached = np.array([results(a + b * 1j, b + a * 1j, 0) for a, b in product(parts, repeat=2)]).view(float)
    assert (reached.min(), reached.max()) == (-256, 255)
