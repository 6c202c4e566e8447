"""Recorded hearts with known beats, from which harder signals are cut."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal import resample_poly
from scipy.signal.windows import tukey

from pulsegate.formats.reader import open_recording
from pulsegate.records.scale import millivolts_per_unit
from pulsegate_models.words import Floats

FS = 360
BEFORE_S = 0.12
"""A complex begins this long before its R peak."""


class Signal(NamedTuple):
    mv: Floats
    fs: float
    beats_s: Floats

    @property
    def time_s(self) -> Floats:
        return np.arange(len(self.mv)) / self.fs

    @property
    def interval_s(self) -> float:
        return float(np.median(np.diff(self.beats_s)))

    @property
    def height(self) -> float:
        """Of the usual QRS complex, from peak to peak."""
        peaks, reach = np.rint(self.beats_s * self.fs).astype(int), round(0.06 * self.fs)
        return float(np.median([np.ptp(self.mv[max(peak - reach, 0) : peak + reach]) for peak in peaks]))


class Heart(NamedTuple):
    leads: Floats
    """One row or two, in millivolts at `FS`."""
    beats_s: Floats


def log_uniform(chance: Generator, low: float, high: float) -> float:
    return float(np.exp(chance.uniform(np.log(low), np.log(high))))


def either_sign(chance: Generator) -> int:
    return int(chance.choice([-1, 1]))


def millivolts(record: Path, channel: int = 0) -> tuple[Floats, float]:
    recording = open_recording(record)
    signal = recording.read(channel, 0, recording.channels[channel].length)
    return signal * millivolts_per_unit(recording, channel)[0], recording.channels[channel].fs


def heart_of(record: Path, beats_s: Floats, leads: int = 1) -> Heart:
    signals = [millivolts(record, lead) for lead in range(leads)]
    resampled = [resample_poly(np.nan_to_num(mv), FS, round(fs), padtype="edge") for mv, fs in signals]
    return Heart(np.array(resampled, dtype=np.float32), beats_s)


def excerpt(chance: Generator, hearts: Sequence[Heart], seconds: float) -> Signal:
    """Of a lead at some angle between those that were recorded. A short record gives all that it has."""
    return cut_from(chance, hearts[int(chance.integers(len(hearts)))], seconds)[0]


def cut_from(chance: Generator, heart: Heart, seconds: float) -> tuple[Signal, np.ndarray]:
    """An excerpt, and which of the heart's beats it has."""
    leads, beats = heart
    length = min(round(seconds * FS), leads.shape[1])
    start = chance.integers(leads.shape[1] - length + 1)
    angle = chance.choice([0, np.pi / 2, chance.uniform(0, np.pi)]) * (len(leads) - 1)
    mv = np.array([np.cos(angle), np.sin(angle)])[: len(leads)] @ leads[:, start : start + length]
    beats = beats - start / FS
    inside = (beats >= 0) & (beats < (length - 1) / FS)
    return Signal(mv - np.median(mv), FS, beats[inside]), inside


def steady(chance: Generator, hearts: Sequence[Heart], seconds: float) -> Signal:
    """An excerpt with an even rhythm of 45 to 105 bpm, whose complexes of 0.5 mV or more stand clear of the rest."""
    while True:
        signal = excerpt(chance, hearts, seconds)
        intervals = np.diff([0, *signal.beats_s, len(signal.mv) / FS])
        usual = np.median(intervals)
        if 0.57 < usual < 1.33 and intervals.max() < 1.25 * usual < 1.6 * intervals[1:-1].min():
            peaks = np.rint(signal.beats_s[1:-1] * FS).astype(int)
            between = [np.ptp(signal.mv[peak - round(0.22 * FS) : peak - round(0.09 * FS)]) for peak in peaks]
            if signal.height > max(0.5, 3 * np.quantile(between, 0.95)):
                return signal


def complexes(signal: Signal) -> list[Floats]:
    """QRS and T of the beats that have room for both, tapered at both ends."""
    beats, before, after = signal.beats_s, round(BEFORE_S * FS), round(0.4 * FS)
    peaks = np.rint(beats[1:-2][np.diff(beats)[1:-1] >= np.quantile(np.diff(beats), 0.3)] * FS).astype(int)
    cut = [
        signal.mv[peak - before : peak + after] for peak in peaks if before < peak < len(signal.mv) - after
    ]
    return [(wave - np.linspace(wave[0], wave[-1], len(wave))) * tukey(len(wave), 0.15) for wave in cut]


def bells(time_s: Floats, centres_s: Floats, before_s: float, after_s: float | None = None) -> Floats:
    """A Gaussian wave of height 1 at each centre, with these standard deviations on its two sides."""
    waves, after_s = np.zeros(len(time_s)), after_s or before_s
    for centre in centres_s:
        near = slice(*np.searchsorted(time_s, [centre - 5 * before_s, centre + 5 * after_s]))
        lag = time_s[near] - centre
        waves[near] += np.exp(-0.5 * (lag / np.where(lag < 0, before_s, after_s)) ** 2)
    return waves
