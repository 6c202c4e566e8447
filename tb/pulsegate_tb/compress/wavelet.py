"""Bench cases and proofs for the wavelet coder."""

import numpy as np

from pulsegate_models.compress import wavelet as k
from pulsegate_models.compress.range_coder import LAST_AGE
from pulsegate_models.compress.wavelet import WaveletModel, WaveletParams
from pulsegate_models.words import Floats, Ints, Words

from ..core import Core, Handshake, LazyRtl, Property
from ..stimulus import rng
from .blocks import ecg_block, in_blocks


def at_step(counts: float | Floats, words: Words) -> Words:
    words["step"] = np.rint(counts * k.LEAST_STEP)
    return words


def largest_in_each_band(p: WaveletParams) -> Ints:
    """Full-scale samples with the signs of each band's filter, and then the other way up."""
    # Each filter ends on a sample that completes a coefficient of every band.
    signs = [np.pad(taps[::-1] > 0, (-len(taps) % k.GROUP, 0)) for taps in k.band_filters()]
    once = np.concatenate([[False], *signs, np.zeros(k.GROUP - 1, dtype=bool)])
    return np.concatenate([once, ~once]) * p.i["sample"].high


def _cases(p: WaveletParams) -> dict[str, Words]:
    high, chance, coarsest = p.i["sample"].high, rng(), p.i["step"].high / k.LEAST_STEP

    def wave(length: int) -> Ints:
        size = high * 2 ** chance.uniform(-9, -1)
        signal = np.sin(np.arange(length) * chance.uniform(0, 0.6)) + chance.normal(0, 0.1, length)
        return np.clip(np.rint(high / 2 + size * signal), 0, high).astype(np.int64)

    short = in_blocks(p, *(wave(length) for length in (2, 16, 17, 18, 33, 50, 70, 90)))
    aged = np.concatenate([np.full(2 * LAST_AGE + 20, high // 3), wave(60), np.full(20, high)])
    return {
        "a block of one sample": at_step(coarsest, in_blocks(p, np.array([0]))),
        "scene of short blocks, whose step changes within them": at_step(
            2 ** chance.uniform(-2, 5, len(short)), short
        ),
        "scene of a wave after the contexts have aged": at_step(3, in_blocks(p, aged)),
        "scene of the largest coefficients": at_step(0, in_blocks(p, largest_in_each_band(p))),
        "scene of noise at the coarsest step": at_step(
            coarsest, in_blocks(p, chance.integers(0, 2, 300) * high)
        ),
    }


WAVELET = Core(
    name="wavelet",
    summary="Lossy compressor: integer wavelets, range code",
    params=WaveletParams(),
    model=WaveletModel,
    rtl=LazyRtl("pulsegate_hdl.compress.wavelet:Wavelet"),
    from_ecg=lambda p, samples: at_step(p.step, ecg_block(p, samples)),
    cases=_cases,
    bench_seconds=0.5,
    variants={"wide": {"sample_bits": 24, "step": 3000}},
    mutants=50,
    handshake=Handshake(),
    proofs=[Property("wavelet:no_overflow", depth=2)],
)
