"""Clips for the fusion core alone: noise that could pass for a heartbeat, and heartbeats that could pass for noise."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sosfilt

from pulsegate import SyntheticEcg

from ..rate.hearts import log_uniform
from .clips import Clip, played
from .invented import FS, SECONDS


def _random_noise(chance: Generator) -> Clip:
    """White, or in a band. It may follow a heartbeat, from which the detector keeps its expectations."""
    noise = chance.standard_normal(2 * SECONDS * FS)
    if chance.random() < 0.5:
        low = log_uniform(chance, 0.5, 20)
        noise = sosfilt(butter(2, [low, low * chance.uniform(3, 10)], "bandpass", fs=FS, output="sos"), noise)
    noise *= log_uniform(chance, 0.03, 6) / noise.std()
    heart, beats = SyntheticEcg(seconds=10, fs=FS, bpm=chance.choice([0, chance.uniform(50, 150)])).generate()
    clip = played("noise", np.concatenate([heart, noise]), FS, beats)
    clip.bpm[10:18] = np.nan
    return clip


def _tall_t_waves(chance: Generator) -> Clip:
    signal, beats = SyntheticEcg(
        seconds=SECONDS,
        fs=FS,
        bpm=log_uniform(chance, 28, 170),
        qrs_mv=chance.choice([-1, 1]) * log_uniform(chance, 0.6, 2.5),
        qrs_ms=chance.uniform(60, 110),
        qrs_shape=chance.choice(["triangle", "ec13"]),
        t_height=chance.uniform(0.9, 1.3),
        p_height=chance.choice([0, 0.1]),
        noise_mv=chance.choice([0, 0.01]),
    ).generate()
    return played("tall t", signal, FS, beats)


def decoy_clips(chance: Generator) -> Iterator[Clip]:
    yield from (_random_noise(chance) for _ in range(150))
    yield from (_tall_t_waves(chance) for _ in range(250))
