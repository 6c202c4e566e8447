"""Bench cases for the heart-rate core. They try its settings; its parts have the finer corner cases."""

from bisect import bisect_left

import numpy as np

from pulsegate_models.devices.digital_front_end import BIAS, CODES_PER_MV
from pulsegate_models.devices.heart_rate import HeartRateModel, HeartRateParams
from pulsegate_models.rhythm.core import RhythmParams
from pulsegate_models.signals import SAMPLE_RATE, State
from pulsegate_models.words import Floats, Ints, Words

from ..core import Core, Handshake, LazyRtl
from ..rhythm.scenes import MILLIVOLT, Script
from ..stimulus import ecg_samples, random_words, rng, rough_ecg


def _counts(p: HeartRateParams, codes: Floats) -> Ints:
    """From an ADC with the usual gain, which rests in the middle of its range."""
    field = p.i["sample"]
    counts = np.rint((codes - BIAS) * p.counts_per_mv / CODES_PER_MV) + (field.low + field.high + 1) // 2
    return counts.clip(field.low, field.high).astype(np.int64)


def _from_ecg(p: HeartRateParams, samples: Words) -> Words:
    """At the default rate, and with the default settings."""
    at = np.arange(0, len(samples), SAMPLE_RATE / p.sample_hz)
    codes = np.interp(at, np.arange(len(samples)), samples["code"])
    return p.words(sample=_counts(p, codes), lead_off=samples["lead_off"][at.astype(np.int64)])


def changing_settings(p: HeartRateParams) -> Words:
    """A real ECG, in which each setting changes so that the output shows it."""
    hop = p.estimator.hop
    first = -(-p.estimator.watch.settle // hop)  # The hop whose reading is the first that can be shown.
    codes = ecg_samples(((first + 2) * hop + 20) / SAMPLE_RATE)["code"]
    # After a hop at 200 Hz it goes on at 100 Hz, at which a sample completes two codes.
    words = p.words(sample=_counts(p, np.concatenate([codes[:hop], codes[hop::2]])))
    words["rate"][:hop], words["rate"][hop:] = map(p.front_end.rate_word, (SAMPLE_RATE, SAMPLE_RATE // 2))
    words["gain"][hop // 4 :] //= 2

    def ending(hops: int) -> int:
        """The sample that completes so many hops. The estimator's settings count in no other."""
        return hop + ((hops - 1) * hop - 1) // 2

    words["least_amplitude"][ending(2)] = p.i["least_amplitude"].high
    words["show_from"] = p.i["show_from"].high
    words["show_from"][ending(first)] = 0
    words["hide_below"][ending(first + 2)] = p.i["hide_below"].high
    return words


def changing_limits(p: HeartRateParams) -> Words:
    """A heart that raises no flag with the usual limits, and five with those that hold from the second hop on."""
    script = Script().beats("N" * 8, 150).beats("VVVVN", [130, 140, 140, 140, 170]).beats("NN", [390, 150])
    wave = script.words(RhythmParams())["wave"]
    words = p.words(sample=_counts(p, BIAS + wave * CODES_PER_MV / MILLIVOLT))
    words["rate"] = p.front_end.rate_word(SAMPLE_RATE)
    for name, limit in {"asystole": 45, "pause": 30, "slow": 125, "fast": 195, "vt": 190}.items():
        words[f"{name}_limit"][p.estimator.hop :] = limit
    return words


def _close_thresholds(p: HeartRateParams) -> Words:
    """A rough ECG, in which the threshold that counts is at each reading's quality, or one above it."""
    hop, chance = p.estimator.hop, rng()
    words = p.words(sample=_counts(p, rough_ecg(30)["code"]))
    words["rate"], words["show_from"] = p.front_end.rate_word(SAMPLE_RATE), 1
    words["least_amplitude"] = np.repeat(2 ** chance.uniform(4, 11, len(words) // hop + 1), hop)[: len(words)]
    is_shown = False
    for n, (_, quality, state) in enumerate(HeartRateModel(p).process(words).tolist()):
        threshold, its_hop = min(quality + chance.integers(2), p.i["show_from"].high), words[n * hop :][:hop]
        its_hop["show_from"] = p.i["show_from"].high if is_shown else threshold
        its_hop["hide_below"] = threshold
        is_shown = state == State.GOOD and quality >= threshold
    return words


def _close_amplitudes(p: HeartRateParams) -> Words:
    """A real ECG, in which each hop's least amplitude is the highest that loses no beat, or one above it."""
    hop, chance, hops = p.estimator.hop, rng(), 12
    codes = ecg_samples(hops * hop / SAMPLE_RATE)["code"]
    words = p.words(sample=_counts(p, codes))
    words["rate"], words["least_amplitude"] = p.front_end.rate_word(SAMPLE_RATE), 1

    def beats_with(start: int, least: int) -> list[tuple[int, int]]:
        """A hop's setting holds for the hop after it."""
        words["least_amplitude"][start : start + hop] = least
        return HeartRateModel(p).run(words[: start + 2 * hop])["beat"].tolist()

    def highest_without_loss(start: int) -> int:
        all_beats, settings = beats_with(start, 1), range(1, p.i["least_amplitude"].high)
        return bisect_left(settings, True, key=lambda least: beats_with(start, least) != all_beats)

    for start in range(hop, len(words) - hop, hop):
        words["least_amplitude"][start : start + hop] = highest_without_loss(start) + chance.integers(2)
    return words


def _cases(p: HeartRateParams) -> dict[str, Words]:
    random = random_words(p.i, p.estimator.hop + 80)
    random["rate"] >>= np.arange(len(random)) % 3 * 4  # Most rates are so high that they give no code.
    # Unclipped, so that every bit of the rate and of the gain shows on `trace`.
    faint, field = random_words(p.i, 600), p.i["sample"]
    middle, swing = (field.low + field.high + 1) // 2, rng().uniform(-1, 1, len(faint))
    faint["gain"] >>= np.arange(len(faint)) % 4 * 3
    per_count = np.maximum(faint["gain"] / p.words(sample=[0])["gain"][0], 1e-3) / p.counts_per_mv
    faint["sample"] = np.clip(middle + swing / per_count, field.low, field.high)
    faint["rate"] = faint["rate"] % p.front_end.rate_word(SAMPLE_RATE) + p.front_end.rate_word(SAMPLE_RATE)
    return {
        "changing settings": changing_settings(p),
        "scene of changing limits": changing_limits(p),
        "random": random,
        "scene of rates and gains": faint,
        "scene of close thresholds": _close_thresholds(p),
        "scene of close amplitudes": _close_amplitudes(p),
    }


HEART_RATE = Core(
    name="heart-rate",
    summary="Heart rate and rhythm from any ADC's samples, with settings that can change while it runs",
    params=HeartRateParams(),
    model=HeartRateModel,
    rtl=LazyRtl("pulsegate_hdl.devices.heart_rate:HeartRate"),
    from_ecg=_from_ecg,
    cases=_cases,
    variants={
        "lean": {
            "estimator.method": "lean",
            "estimator.hop": 150,
            "front_end.sample_bits": 12,
            "front_end.signed": False,
            "sample_hz": 250.0,
            "counts_per_mv": 400.0,
        }
    },
    handshake=Handshake(),
    feed="rate from counts",
    mutants=8,
    adc={
        "fs": "sample_hz",
        "bits": "front_end.sample_bits",
        "counts_per_mv": "counts_per_mv",
        "signed": "front_end.signed",
    },
)
