"""Bench cases for the digital front end."""

import numpy as np
from numpy.typing import ArrayLike

from pulsegate_models.devices.digital_front_end import (
    CLIP_RUN,
    CODES_PER_MV,
    GAIN_FRACTION,
    MAX_HZ,
    MIN_HZ,
    PULSE_FLOOR,
    RAIL_RUN,
    TALLEST_BEAT,
    DigitalFrontEndModel,
    DigitalFrontEndParams,
)
from pulsegate_models.signals import ADC_BITS, SAMPLE_RATE
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import corner_signals, random_words, rng, with_splices


def _words(
    p: DigitalFrontEndParams, codes: ArrayLike, hz: float, *, span_bits: int = ADC_BITS, **flags: ArrayLike
) -> Words:
    """A signal given in codes, from an ADC whose range covers at least `span_bits` of them."""
    field, codes_per_count = p.i["sample"], 2.0 ** max(span_bits - p.sample_bits, -4)
    counts = np.rint(np.divide(codes, codes_per_count)).astype(np.int64) + (field.low + field.high + 1) // 2
    gain = min(round(codes_per_count * (1 << GAIN_FRACTION)), p.i["gain"].high)
    return p.i.words(sample=counts.clip(field.low, field.high), rate=p.rate_word(hz), gain=gain, **flags)


def _near_pulses(p: DigitalFrontEndParams) -> Words:
    """Spikes on either side of each of the blanker's limits: on its height, its sides, skirts and shoulders."""
    low = PULSE_FLOOR // 2
    shapes = [[0, 0, height, 0, 0] for height in (low, low + 4, low + 12, 2000)]
    for side, skirt in ((790, 0), (810, 0), (0, 190), (0, 210)):
        shape = [-skirt, 0, 1600, side, side]
        shapes += [shape, shape[::-1]]
    spikes = [np.repeat(shape, 2) for shape in shapes]
    for before, after in ((190, 900), (210, 900), (900, 190), (900, 210)):
        spikes.append(np.array([0, 0, 0, before, 1600, after, 0, 0, 0, 0]))
    spikes += [np.array([q, q, 0, 0, 1600, 0, 0, 0, 0, 0]) for q in (190, 210)]
    spikes += [np.array([0, 0, 0, 900, TALLEST_BEAT // 2 + more, 900, 0, 0, 0, 0]) for more in (-20, 20)]
    signal = [np.pad(spike, (0, 4)) * (-1) ** (n // 3) for n, spike in enumerate(spikes)]
    return _words(p, np.concatenate([[0], *signal, np.zeros(12)]), SAMPLE_RATE, span_bits=13)


def _spiky(p: DigitalFrontEndParams, hz: float) -> Words:
    """Noise that swells and fades, with spikes of every height and width, so that the blanker's limit moves."""
    chance, at = rng(), np.arange(2500)
    signal = chance.normal(0, 2 ** (4 - 4 * np.cos(at / 130)))
    for start in chance.integers(len(at), size=120):
        signal[start : start + chance.integers(1, 5)] += chance.choice([-1, 1]) * 2 ** chance.uniform(5, 12)
    return _words(p, signal, hz, span_bits=14)


def _cases(p: DigitalFrontEndParams) -> dict[str, Words]:
    chance, sample, at = rng(), p.i["sample"], np.arange(48)
    noise = chance.integers(-300, 300, len(at))
    changing = _words(p, noise, SAMPLE_RATE)
    changing["rate"] = np.take(
        [0, *map(p.rate_word, (MIN_HZ, 257.3, MAX_HZ)), p.i["rate"].high, 65535], at % 6
    )
    changing["gain"] ^= (at >= 12) ^ (at >= 30) << 21
    step = np.repeat([-5000, 5000], [2, RAIL_RUN // 2 + 16])
    visits = np.repeat([0, 1, 0, 1, 0], [2, CLIP_RUN - 1, 1, CLIP_RUN + 2, 2])
    on_rails = _words(p, np.zeros(3 * len(visits)), SAMPLE_RATE, clipped=np.pad(visits, (0, 2 * len(visits))))
    for rail, part in zip((sample.low, sample.high), np.split(on_rails["sample"], 3)[1:], strict=True):
        part[visits > 0] = rail
    on_rails["gain"] = (500 << GAIN_FRACTION) >> p.sample_bits
    return {
        "corners": p.i.words(
            sample=np.concatenate(list(corner_signals(sample, 6).values())),
            rate=p.rate_word(250),
            gain=p.i["gain"].high,
        ),
        "random": random_words(p.i, 120),
        "changing rate and gain": changing,
        "coarse counts": p.i.words(sample=100 + noise // 12, rate=p.rate_word(250), gain=p.gain_word(13)),
        "near pulses": _near_pulses(p),
        "pulse at 2 kHz": _words(p, np.repeat([0, 700 * CODES_PER_MV, 0], [29, 2, 160]), 2000, span_bits=20),
        "offset step": _words(p, step, MIN_HZ, span_bits=14),
        **{f"scene of spikes at {hz} Hz": _spiky(p, hz) for hz in (200, 530)},
        "clipping": on_rails,
        "lead off": _words(p, noise + 20 * at, 360, lead_off=np.isin(at, (0, 9, 20, 21, 22))),
    }


DIGITAL_FRONT_END = Core(
    name="front-end",
    summary="From any ADC's samples to the estimator's, without pacing pulses, offset or mains",
    params=DigitalFrontEndParams(),
    model=DigitalFrontEndModel,
    rtl=LazyRtl("pulsegate_hdl.devices.digital_front_end:DigitalFrontEnd"),
    variants={"8-bit-unsigned": {"sample_bits": 8, "signed": False, "baseline_shift": 10}},
    from_ecg=lambda p, samples: _words(
        p, samples["code"] - (1 << (ADC_BITS - 1)), SAMPLE_RATE, lead_off=samples["lead_off"]
    ),
    cases=with_splices(_cases),
    bench_seconds=0.6,
    handshake=Handshake(),
    feed="counts",
    adc={"fs": "sample_hz", "bits": "sample_bits", "counts_per_mv": "counts_per_mv", "signed": "signed"},
)
