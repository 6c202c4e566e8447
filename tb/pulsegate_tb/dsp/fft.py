"""Bench cases for the FFT."""

import numpy as np

from pulsegate_models.dsp.fft import MAX_HEADROOM, FftModel, FftParams
from pulsegate_models.signals import ADC_BITS
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl, Property
from ..stimulus import corner_signals, random_words


def _cases(p: FftParams) -> dict[str, Words]:
    part = p.i["re"]
    corners = corner_signals(part, p.size)
    # Both parts on a rail, turning with bin 1: no input makes one bin larger.
    angle = 2 * np.pi * np.arange(p.size) / p.size
    re, im = (np.where(f(angle) < 0, part.low, part.high) for f in (np.cos, np.sin))
    random = random_words(p.i, 3 * p.size)
    random["inverse"][:: p.size] = [0, 1, 0]
    for name in ("re", "im"):
        random[name][2 * p.size :] >>= p.data_bits - 5
    # An impulse at the start of a frame gives its own height in every bin.
    impulses = np.zeros((MAX_HEADROOM + 1, p.size), dtype=np.int64)
    impulses[:, 0] = part.high >> np.arange(len(impulses))
    return {
        "scene of each headroom": p.i.words(re=impulses.ravel()),
        "zero, then impulse": p.i.words(re=np.concatenate([corners["zero"], corners["impulse"]])),
        "alternating rails": p.i.words(re=corners["alternating"], im=part.low),
        "largest bin": p.i.words(re=re, im=im),
        "random, inverse, faint": random,
    }


def _from_ecg(p: FftParams, samples: Words) -> Words:
    centred = (samples["code"] - (1 << (ADC_BITS - 1))) << (p.data_bits - 1) >> ADC_BITS
    return p.i.words(re=centred, im=centred[::-1], inverse=np.arange(len(centred)) // p.size % 2)


FFT = Core(
    name="fft",
    summary="FFT and inverse, radix 2, block floating point",
    params=FftParams(),
    model=FftModel,
    rtl=LazyRtl("pulsegate_hdl.dsp.fft:Fft"),
    from_ecg=_from_ecg,
    cases=_cases,
    bench_seconds=5.2,
    variants={
        "small": {"size": 16, "data_bits": 12, "twiddle_bits": 9},
        "one-multiplier": {"size": 16, "multipliers": 1},
    },
    handshake=Handshake(),
    proofs=[
        Property("fft:banks", depth=2, y2sat=True),
        Property("fft:banks", "small", depth=2),
        Property("fft:banks", "tiny", {"size": 16}, depth=2, reach=75),
    ],
)
