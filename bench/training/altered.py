"""Clips made from the training halves: other leads, speeds and sizes, pauses, runs of VT, and noise."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.random import Generator
from scipy.signal import correlate, find_peaks

from pulsegate.rate.scoring import REFERENCE_WINDOW_S
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats

from ..databases import database
from ..rate.hard_signals import KINDS
from ..rate.hearts import BEFORE_S, FS, complexes, either_sign, excerpt, log_uniform, millivolts, steady
from ..rate.references import reference
from .clips import Clip, any_route, played
from .invented import tachycardia
from .recorded import all_hearts, annotated_hearts, label_from_rate, tuning_records

SECONDS = 100
HARD_CLIPS = dict.fromkeys(KINDS, 200) | {"pacer alone": 900, "paced": 400, "narrow QRS": 400}
"""Pacing pulses and narrow complexes are the hardest to tell apart."""
NOISE_SECONDS = 900
"""Only the first half of each noise record is trained on."""
Signal = tuple[Floats, Floats]
"""Millivolts, and the times of the beats."""


@cache
def _noise_record(name: str, lead: int) -> Floats:
    noise = millivolts(database("nstdb") / f"{name}.hea", lead)[0][: NOISE_SECONDS * FS]
    return noise - np.median(noise)


def noise_of(chance: Generator, length: int) -> Floats:
    noise = _noise_record(chance.choice(["em", "em", "em", "ma", "bw"]), chance.integers(2))
    start = chance.integers(len(noise) - length)
    return either_sign(chance) * noise[start : start + length]


def _excerpt(chance: Generator) -> Signal:
    signal, _, beats = excerpt(chance, annotated_hearts(), SECONDS)
    return signal, beats


def _bigeminy(chance: Generator) -> Clip:
    """Up to four recorded shapes in turn. The smallest may be little taller than a P wave, but it is sharper."""
    hearts = [complexes(steady(chance, annotated_hearts(), SECONDS / 4)) for _ in range(4)]
    if chance.random() < 0.6:
        heights = log_uniform(chance, 0.22, 0.9) * np.array(
            [1, *(log_uniform(chance, 1.3, 4.5) for _ in range(3))]
        )
        cycle = [[0, 1], [0, 1], [0, 1, 0, 2], [0, 0, 1], [1, 2]][chance.integers(5)]
        stretch, mean_s = np.array([1, *chance.uniform(1, 1.7, 3)]), log_uniform(chance, 0.48, 1.1)
    else:
        heights, cycle = (
            log_uniform(chance, 0.5, 2) * chance.uniform(0.7, 1.3, 4),
            [0, 1, chance.choice([0, 2]), 3],
        )
        stretch, mean_s = chance.uniform(1, 1.9, 4), log_uniform(chance, 0.43, 0.7)
    early, signs = chance.uniform(0.6, 1), chance.choice([-1, 1], 4)
    signal, beats = chance.normal(0, 0.008, SECONDS * FS // 2), []
    for n in range(int((SECONDS / 2 - 3) / mean_s)):
        heart = cycle[n % len(cycle)]
        wave = hearts[heart][chance.integers(len(hearts[heart]))]
        wave = np.interp(np.arange(0, len(wave), 1 / stretch[heart]), np.arange(len(wave)), wave)
        beats.append(1 + mean_s * (n - (1 - early) * (n % 2) + chance.normal(0, 0.015)))
        start = round((beats[-1] - BEFORE_S * stretch[heart]) * FS)
        signal[start : start + len(wave)] += signs[heart] * heights[heart] / np.ptp(hearts[heart][0]) * wave
    return played("bigeminy", signal, FS, np.array(beats), any_route(chance))


def _fibrillating_atria(chance: Generator) -> Signal:
    """Recorded beats at random intervals, some of them from other hearts, on a fine ripple."""
    hearts = [complexes(excerpt(chance, annotated_hearts(), SECONDS)) for _ in range(4)]
    mean_s, foreign = log_uniform(chance, 0.45, 1.1), chance.choice([0, 0.05, 0.12])
    beats = np.cumsum(np.maximum(mean_s * np.exp(chance.normal(0, chance.uniform(0.15, 0.35), 300)), 0.3))
    beats = beats[beats < SECONDS - 1]
    pace = chance.uniform(4, 8) + np.repeat(chance.normal(0, 1, 4 * SECONDS), FS // 4)
    signal = chance.uniform(0, 0.08) * np.ptp(hearts[0][0]) * np.sin(2 * np.pi * np.cumsum(pace) / FS)
    for beat in beats:
        heart = chance.choice(4, p=[1 - 3 * foreign, foreign, foreign, foreign])
        wave, start = hearts[heart][chance.integers(len(hearts[heart]))], round((beat - BEFORE_S) * FS)
        size = np.ptp(hearts[0][0]) / np.ptp(hearts[heart][0]) * log_uniform(chance, 0.8, 1.25)
        signal[start : start + len(wave)] += size * wave
    return signal, beats


def _with_pauses(chance: Generator, signal: Floats, beats: Floats) -> Signal:
    """Lengthen some of the longer intervals, between the T wave and the next P wave."""
    share, longest_s = chance.choice([0.1, 0.3, 1.0]), chance.uniform(0.2, 2.2)
    for n in range(len(beats) - 2, -1, -1):
        if beats[n + 1] - beats[n] > 0.7 and chance.random() < share:
            cut, added = round((beats[n + 1] - 0.26) * FS), round(chance.uniform(0, longest_s) * FS)
            quiet = np.pad(signal[cut - 12 : cut], (0, added), "reflect")[12:]
            signal = np.concatenate([signal[:cut], quiet, signal[cut:]])
            beats = beats + (beats > beats[n]) * added / FS
    return signal, beats


def _with_runs(chance: Generator, signal: Floats, beats: Floats) -> Signal:
    """Put in runs of ventricular tachycardia, each after a beat."""
    height = np.ptp(np.percentile(signal, [0.5, 99.5]))
    for beat in np.sort(chance.choice(beats[2:-2], 4, replace=False))[::-1]:
        run, run_beats = tachycardia(chance, FS, log_uniform(chance, 1, 25))
        cut = round((beat + 0.3) * FS)
        run = signal[cut] + height * log_uniform(chance, 0.6, 2.5) * run
        signal = np.concatenate([signal[:cut], run, signal[cut:]])
        beats = np.sort(np.append(beats + (beats > cut / FS) * len(run) / FS, run_beats + cut / FS))
    return signal, beats


def _with_steps(chance: Generator, signal: Floats) -> Floats:
    """The size changes, as when an electrode shifts."""
    knots = np.sort(chance.uniform(0, len(signal), 6))
    ramps = np.column_stack([knots, knots + FS]).ravel()
    gains = np.repeat(np.exp(chance.normal(0, 0.5, 7)), 2)[1:-1]
    return signal * np.interp(np.arange(len(signal)), np.sort(ramps), gains)


def _altered(chance: Generator) -> Clip:
    change = chance.choice(["none", "atria", "pauses", "runs", "steps"], p=[0.5, 0.2, 0.12, 0.1, 0.08])
    signal, beats = _fibrillating_atria(chance) if change == "atria" else _excerpt(chance)
    if change == "pauses":
        signal, beats = _with_pauses(chance, signal, beats)
    elif change == "runs":
        signal, beats = _with_runs(chance, signal, beats)
    elif change == "steps":
        signal = _with_steps(chance, signal)
    is_noisy = chance.random() < {"none": 0.8, "atria": 0.4}.get(change, 0.15)
    if is_noisy:
        height = np.ptp(np.percentile(signal, [0.3, 99.7]))
        bursts = np.sin(np.arange(len(signal)) / FS * chance.uniform(0.05, 0.4) + chance.uniform(0, 7))
        noise = noise_of(chance, len(signal)) * np.clip(20 * bursts + chance.uniform(0, 30), 0, 1)
        signal = signal + height * log_uniform(chance, 0.08, 1.1) * noise
    speed = log_uniform(chance, 0.78, 1.42)
    signal = signal * either_sign(chance) * log_uniform(chance, 0.4, 2.5)
    return played("noisy" if is_noisy else str(change), signal, FS * speed, beats / speed, any_route(chance))


def noise_alone(chance: Generator) -> Clip:
    noise = noise_of(chance, SECONDS * FS) if chance.random() < 0.9 else chance.normal(0, 0.3, SECONDS * FS)
    speed = log_uniform(chance, 0.8, 1.25)
    return played("noise", noise * log_uniform(chance, 0.4, 3), FS * speed, np.empty(0), any_route(chance))


def _rate_if_regular(clip: Clip) -> Floats:
    """For each second, the rate of a fast signal that repeats itself closely throughout the window, or NaN."""
    bpm, window = np.full(len(clip.time_s), np.nan), round(REFERENCE_WINDOW_S * SAMPLE_RATE)
    for second in range(round(REFERENCE_WINDOW_S), len(bpm) + 1):
        signal = clip.enveloped["cleaned"][second * SAMPLE_RATE - window : second * SAMPLE_RATE].astype(float)
        likeness = correlate(signal, signal)[window - 1 :][: SAMPLE_RATE // 2] / (signal @ signal + 1)
        lags = find_peaks(likeness, height=0.7)[0]
        if len(lags) and 60 * SAMPLE_RATE / lags[0] < 290:
            bpm[second - 1] = 60 * SAMPLE_RATE / lags[0]
    return bpm


def _ventricular(chance: Generator) -> Iterator[Clip]:
    """Each episode of ventricular tachycardia or fibrillation, at other speeds and sizes."""
    for record in tuning_records("cudb") + tuning_records("vfdb"):
        signal, fs = millivolts(record)
        for start, end in reference(record).ventricular:
            first, last = max(start - 15, 0), min(end, start + 100, len(signal) / fs)
            for _ in range(9 if last - start > REFERENCE_WINDOW_S + 2 else 0):
                speed, size = (
                    log_uniform(chance, 0.8, 1.2),
                    either_sign(chance) * log_uniform(chance, 0.5, 2),
                )
                episode = size * signal[round(first * fs) : round(last * fs)]
                clip = played("ventricular", episode, fs * speed, route=any_route(chance))
                clip.racing = clip.time_s >= (start - first) / speed + REFERENCE_WINDOW_S
                clip.bpm = np.where(clip.racing, _rate_if_regular(clip), np.nan)
                if np.isfinite(clip.bpm).any():
                    label_from_rate(clip)
                yield clip


def _hard(chance: Generator, kind: str) -> Clip:
    signal, fs, beats = KINDS[kind](chance, all_hearts())
    if chance.random() < 0.25:
        signal = signal + log_uniform(chance, 0.02, 0.12) * noise_of(chance, len(signal))
    return played(kind, signal, fs, beats, any_route(chance))


def hard_clips(chance: Generator) -> Iterator[Clip]:
    return (_hard(chance, kind) for kind, count in HARD_CLIPS.items() for _ in range(count))


def altered_clips(chance: Generator) -> Iterator[Clip]:
    yield from (_altered(chance) for _ in range(1500))
    yield from _ventricular(chance)
    yield from (_bigeminy(chance) for _ in range(800))
    yield from (noise_alone(chance) for _ in range(120))
