"""Clips in which the class of each beat is known: recorded, altered, and composed from recorded beats."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.signal.windows import tukey

from pulsegate.formats.reader import open_recording
from pulsegate_models.words import Floats

from ..databases import annotations_of
from ..rate.hearts import FS, Heart, cut_from, either_sign, heart_of, log_uniform, millivolts
from .altered import noise_of
from .clips import Clip, any_route, played
from .invented import tachycardia

ALTERED_S, COMPOSED_S = 150, 70
_P_WAVE, _QRST = (-0.3, -0.07), (-0.11, 0.45)
"""Where the two parts of a beat start and end, in seconds from its R peak."""


class Labelled(NamedTuple):
    record: Path
    heart: Heart
    classes: np.ndarray
    """N, S, V or nothing for each beat. A paced beat is N where it is the usual one."""
    fibrillates: np.ndarray
    """For each beat: whether the atria do."""


def labelled_hearts(records: Sequence[Path]) -> list[Labelled]:
    hearts = []
    for record in records:
        known = annotations_of(record)
        is_paced = known.symbols == "/"
        classes = np.where(is_paced, "N", "") if is_paced.mean() > 0.5 else known.classes
        fibrillates = np.zeros(len(classes), dtype=bool)
        for start, end in known.spans("AFIB"):
            fibrillates |= (start <= known.beats_s) & (known.beats_s < end)
        heart = heart_of(record, known.beats_s, leads=len(open_recording(record).channels))
        hearts.append(Labelled(record, heart, classes, fibrillates))
    return hearts


def _clip(
    kind: str, mv: Floats, fs: float, beats_s: Floats, classes: np.ndarray, af: np.ndarray, route: str
) -> Clip:
    clip = played(kind, mv, fs, beats_s, route, correlate=False)
    clip.classes, clip.fibrillates = classes, af
    return clip


def recorded_ectopy(hearts: Sequence[Labelled]) -> Iterator[Clip]:
    for record, heart, classes, af in hearts:
        for lead in range(len(heart.leads)):
            kind = record.parent.name + ", second" * lead
            yield _clip(kind, *millivolts(record, lead), heart.beats_s, classes, af, "digital")


def _disturbed(
    chance: Generator, kind: str, mv: Floats, beats_s: Floats, classes: np.ndarray, af: np.ndarray
) -> Clip:
    """At another speed and size, through any front end, and often with noise."""
    if chance.random() < 0.45:
        height = np.ptp(np.percentile(mv, [0.3, 99.7]))
        bursts = np.sin(np.arange(len(mv)) / FS * chance.uniform(0.05, 0.4) + chance.uniform(0, 7))
        noise = noise_of(chance, len(mv)) * np.clip(20 * bursts + chance.uniform(-10, 25), 0, 1)
        mv = mv + height * log_uniform(chance, 0.04, 0.7) * noise
    speed = log_uniform(chance, 0.82, 1.3)
    size = chance.choice([1, 1, -1]) * log_uniform(chance, 0.5, 2)
    route = "digital" if chance.random() < 0.5 else any_route(chance)
    return _clip(kind, size * mv, FS * speed, beats_s / speed, classes, af, route)


def altered_ectopy(chance: Generator, hearts: Sequence[Labelled]) -> Clip:
    """Hearts with many ectopic beats are drawn more often. In some, the electrodes move half-way."""
    odds = np.array([np.sqrt(np.isin(heart.classes, ["S", "V"]).sum() + 20) for heart in hearts])
    parts = [hearts[n] for n in chance.choice(len(hearts), 1 + (chance.random() < 0.2), p=odds / odds.sum())]
    mv, beats, classes, af = np.empty(0), [], [], []
    for part in parts:
        signal, inside = cut_from(chance, part.heart, ALTERED_S / len(parts))
        beats.append(signal.beats_s + len(mv) / FS)
        classes.append(part.classes[inside])
        af.append(part.fibrillates[inside])
        mv = np.append(mv, signal.mv)
    return _disturbed(chance, "altered", mv, *map(np.concatenate, (beats, classes, af)))


def _waves(mv: Floats, beats_s: Floats, span: tuple[float, float]) -> list[Floats]:
    first, last = (round(end * FS) for end in span)
    peaks = np.rint(beats_s * FS).astype(int)
    cut = [mv[peak + first : peak + last] for peak in peaks if -first < peak < len(mv) - last]
    return [(wave - np.linspace(wave[0], wave[-1], len(wave))) * tukey(len(wave), 0.2) for wave in cut]


def _normal_waves(chance: Generator, hearts: Sequence[Heart]) -> tuple[list[Floats], list[Floats]]:
    """The P waves, and the QRS complexes with their T waves, of a stretch that is even and not fast."""
    while True:
        mv, _, beats = cut_from(chance, hearts[int(chance.integers(len(hearts)))], 20)[0]
        intervals = np.diff(beats)
        if len(beats) > 8 and 0.6 < intervals.min() > 0.8 * intervals.max():
            return _waves(mv, beats[1:-1], _P_WAVE), _waves(mv, beats[1:-1], _QRST)


def _ventricular_waves(chance: Generator, hearts: Sequence[Labelled], height: float) -> list[Floats]:
    """Those of one focus, near this height. Some are made up."""
    if chance.random() < 0.15:
        cycle = tachycardia(chance, FS, 1)[0][: round((_QRST[1] - _QRST[0]) * FS)]
        fading = np.exp(-(np.maximum(np.arange(len(cycle)) / FS - 0.16, 0) ** 2) / 0.02)
        waves = [cycle * fading * tukey(len(cycle), 0.3)]
    else:
        waves = []
        while not waves:
            _, heart, classes, _ = hearts[int(chance.integers(len(hearts)))]
            signal, inside = cut_from(chance, heart, 120)
            has_room = np.diff(signal.beats_s, append=0) > 0.5
            waves = _waves(signal.mv, signal.beats_s[(classes[inside] == "V") & has_room], _QRST)
        waves = [wave for wave in waves if np.corrcoef(wave, waves[0])[0, 1] > 0.85]
    size = either_sign(chance) * log_uniform(chance, 0.6, 2.2) * height / np.ptp(waves[0])
    return [size * wave for wave in waves]


def _classes(chance: Generator, count: int) -> str:
    """Single ectopic beats, pairs, bigeminy, trigeminy and runs, from the very start."""
    ectopic = chance.choice(["V", "V", "S", "SV"])
    shares = chance.dirichlet([2, 1, 0.4, 0.4, 0.3, 0.4])
    text = ""
    while len(text) < count:
        beat, turns = chance.choice(list(ectopic)), int(chance.integers(2, 20))
        run = beat * round(log_uniform(chance, 3, 40))
        forms = [
            "N" * turns,
            f"NNN{beat}",
            f"N{beat}" * turns,
            f"NN{beat}" * turns,
            f"NN{beat * 2}",
            "N" * 12 + run,
        ]
        text += forms[chance.choice(len(forms), p=shares)]
    return text[chance.integers(2) :]


def composed_ectopy(chance: Generator, hearts: Sequence[Labelled], normal: Sequence[Heart]) -> Clip:
    """One heart's normal beats and others' ventricular ones, in a rhythm that is made up."""
    p_waves, complexes = _normal_waves(chance, normal)
    height = float(np.ptp(complexes[0]))
    foci = [_ventricular_waves(chance, hearts, height) for _ in range(chance.choice([1, 1, 2, 3]))]
    usual, sway = log_uniform(chance, 0.55, 1.3), log_uniform(chance, 0.005, 0.12)
    breath, is_af = chance.uniform(3, 7), chance.random() < 0.25
    early = {"V": chance.uniform(0.5, 0.9), "S": chance.uniform(0.5, 0.82)}
    racing, ectopic_p = log_uniform(chance, 0.27, 0.55), chance.uniform(-1.2, 0.8)
    spread, pause = chance.uniform(0.1, 0.3), chance.uniform(1, 1.25)
    classes = _classes(chance, 300).replace("S", "N" if is_af else "S")

    mv = chance.normal(0, 0.005, (COMPOSED_S + 4) * FS)
    if is_af:
        usual *= 0.8
        pace = chance.uniform(4, 8) + np.repeat(chance.normal(0, 1, 4 * len(mv) // FS), FS // 4)
        mv += chance.uniform(0, 0.06) * height * np.sin(2 * np.pi * np.cumsum(pace) / FS)
    beats, interval, focus = [0.5], usual, foci[0]

    def add(wave: Floats, start_s: float) -> None:
        start = round((beats[-1] + start_s) * FS)
        mv[start : start + len(wave)] += wave[: len(mv) - start]

    for before, kind, after in zip("N" + classes, classes, classes[1:], strict=False):
        if kind == "V":
            focus = foci[chance.integers(len(foci))] if before != "V" else focus
            add(focus[chance.integers(len(focus))], _QRST[0])
        else:
            n = chance.integers(len(complexes))
            add(complexes[n], _QRST[0])
            add(p_waves[n] * (0 if is_af else ectopic_p if kind == "S" else 1), _P_WAVE[0])
        sinus = usual * (1 + sway * np.sin(2 * np.pi * beats[-1] / breath) + chance.normal(0, sway / 3))
        if after != "N":
            coupling = min(racing, early[after] * usual) if kind == after else early[after] * usual
            interval = max(coupling, 0.27) * (1 + chance.normal(0, 0.04))
        elif is_af:
            interval = max(usual * np.exp(chance.normal(0.1 * (kind == "V"), spread)), 0.3)
        else:
            interval = {"N": sinus, "S": pause * sinus, "V": 2 * sinus - interval}[kind]
        if beats[-1] + interval > COMPOSED_S:
            break
        beats.append(beats[-1] + interval)
    labels = np.array(list(classes[: len(beats)]))
    mv = mv[: round((beats[-1] + 0.6) * FS)]
    return _disturbed(chance, "composed", mv, np.array(beats), labels, np.full(len(beats), is_af))
