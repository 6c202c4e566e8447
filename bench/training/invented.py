"""Synthetic clips, for the shapes and rates that the recordings lack."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from pulsegate import SyntheticEcg
from pulsegate_models.rate.envelope import envelope_reference
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats

from ..rate.hearts import bells, either_sign, log_uniform
from .clips import ESTIMATOR, Clip, any_route, played

FS, SECONDS = 500, 40
COUNTS = {"triangles": 900, "plain": 500, "gaussians": 340, "tachycardia": 600, "p waves": 60, "tiny": 100}
_TIME = np.arange(SECONDS * FS) / FS


def tachycardia(chance: Generator, fs: float, seconds: float) -> tuple[Floats, Floats]:
    """Wide complexes with no rest between them, 1 from peak to peak. A beat is where the envelope peaks."""
    bpm, harmonic = chance.uniform(130, 290), np.arange(1, 7)
    sizes = np.append(1, chance.uniform(0.2, 1, 5) * chance.uniform(0.15, 0.65) ** harmonic[:-1])
    phases = chance.uniform(0, 2 * np.pi, len(harmonic))
    cycle = np.linspace(0, 1, 200, endpoint=False)
    wave = np.sin(2 * np.pi * np.outer(cycle, harmonic) + phases) @ sizes
    start = np.abs(wave).argmin()
    wave = np.roll(wave, -start) / np.ptp(wave)
    phase = np.arange(2 * SAMPLE_RATE) * bpm / 60 / SAMPLE_RATE
    level = envelope_reference(ESTIMATOR.envelope, np.interp(phase, cycle, wave, period=1))
    steepest = phase[SAMPLE_RATE + level[SAMPLE_RATE:].argmax() - ESTIMATOR.envelope.delay] % 1

    count = max(round(seconds * bpm / 60), 3)
    starts = np.append(0, np.cumsum(60 / bpm * (1 + chance.uniform(0, 0.04) * chance.standard_normal(count))))
    turns = np.interp(np.arange(0, starts[-1], 1 / fs), starts, np.arange(count + 1))
    swing = 1 + chance.uniform(0, 0.2) * np.interp(turns, np.arange(count), chance.standard_normal(count))
    notches = np.convolve(chance.standard_normal(len(turns)), np.hanning(round(fs / 25)), "same")
    notches *= chance.uniform(0, 0.04) / notches.std()
    return swing * np.interp(turns, cycle, wave, period=1) + notches, starts[:-1] + steepest * np.diff(starts)


def _triangles(chance: Generator) -> tuple[Floats, Floats]:
    """The test signals of the monitor standards, and their neighbours."""
    bpm = log_uniform(chance, 27, 330)
    is_plain = bpm > 160 or chance.random() < 0.5
    rates = [bpm, [(20, bpm), (20, bpm * log_uniform(chance, 0.5, 1.2))], [(20, bpm), (20, 0)]]
    return SyntheticEcg(
        seconds=SECONDS,
        fs=FS,
        bpm=rates[chance.choice(3, p=[0.8, 0.12, 0.08])],
        qrs_ms=chance.uniform(35, 130),
        qrs_shape=chance.choice(["triangle", "ec13"]),
        t_height=chance.choice([0, chance.uniform(-0.4, 0.4), chance.uniform(0.4, 1.4) * (bpm < 160)]),
        p_height=chance.choice([0, chance.uniform(0, 0.2)]),
        ectopic_every=0 if is_plain else int(chance.choice([0, 2, 3, 5])),
        irregularity=0 if is_plain else chance.uniform(0, 0.3) * (chance.random() < 0.5),
        seed=int(chance.integers(1 << 32)),
    ).generate()


def _plain(chance: Generator) -> tuple[Floats, Floats]:
    """Those signals with no P or T wave. Only their symmetry tells the narrowest from pacing pulses."""
    bpm = np.clip(log_uniform(chance, 20, 280), 29, None)
    width_ms = chance.uniform(36, chance.choice([48, 130]))
    shape = chance.choice(["triangle", "ec13", "ec13"])
    options = {"bpm": bpm, "qrs_ms": width_ms, "qrs_shape": shape, "t_height": 0, "p_height": 0}
    return SyntheticEcg(seconds=SECONDS, fs=FS, **options).generate()


def _tiny(chance: Generator) -> Floats:
    """Complexes that the monitor standards forbid to count at 0.15 mV, since P waves look like them."""
    return SyntheticEcg(
        seconds=SECONDS,
        fs=FS,
        bpm=log_uniform(chance, 40, 140),
        qrs_ms=chance.uniform(65, 125),
        qrs_shape=chance.choice(["triangle", "ec13"]),
        t_height=chance.choice([0, 0.25]),
        p_height=chance.choice([0, 0.1]),
    ).generate()[0]


def _gaussians(chance: Generator) -> tuple[Floats, Floats]:
    """Narrow R waves with tall T or P waves. In heart block the P waves keep a rate of their own."""
    interval, r_sigma = 60 / log_uniform(chance, 28, 130), chance.uniform(0.007, 0.018)
    beats = np.cumsum(interval * (1 + chance.uniform(0, 0.08) * chance.standard_normal(100))) - interval / 2
    beats = beats[beats < SECONDS]
    t_waves = beats + chance.uniform(0.22, 0.34) * min(interval, 1.3) ** 0.5
    signal = bells(_TIME, beats, r_sigma) - chance.uniform(0, 0.4) * bells(
        _TIME, beats + 2.5 * r_sigma, r_sigma
    )
    signal += chance.uniform(-0.8, 1.6) * bells(_TIME, t_waves, r_sigma + chance.uniform(0.022, 0.05))
    is_blocked = interval > 1.2 and chance.random() < 0.6
    p_waves = (
        np.arange(0, SECONDS, chance.uniform(0.5, 1)) if is_blocked else beats - chance.uniform(0.13, 0.24)
    )
    return signal + chance.uniform(0, 0.3) * bells(_TIME, p_waves, chance.uniform(0.018, 0.03)), beats


def _invented(chance: Generator, kind: str) -> Clip:
    size = min(log_uniform(chance, 0.35, 7.5), 5.5)
    route = "digital" if kind in ("triangles", "plain") and chance.random() < 0.6 else any_route(chance)
    if kind == "tachycardia":
        signal, beats = tachycardia(chance, FS, SECONDS)
        size = max(size, 0.8)
    elif kind == "p waves":
        signal, beats = bells(_TIME, np.arange(0, SECONDS, chance.uniform(0.5, 1.1)), 0.025), np.empty(0)
        size = chance.uniform(0.05, 0.2)
    elif kind == "tiny":
        signal, beats, size = _tiny(chance), np.empty(0), chance.uniform(0.08, 0.17)
    else:
        signal, beats = {"triangles": _triangles, "plain": _plain, "gaussians": _gaussians}[kind](chance)
    hiss = chance.choice([0, 0, 0.01, chance.uniform(0, 0.05) * size]) * chance.standard_normal(len(signal))
    return played(kind, signal * size * either_sign(chance) + hiss, FS, beats, route)


def invented_clips(chance: Generator) -> Iterator[Clip]:
    return (_invented(chance, kind) for kind, count in COUNTS.items() for _ in range(count))
