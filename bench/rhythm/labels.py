"""Beat labels, beat times and RMSSD on the test halves, and the labels of noise."""

from pathlib import Path

import numpy as np

from pulsegate import estimate_rate
from pulsegate.rhythm.events import covered
from pulsegate.rhythm.scoring import SCORED, averaged, gross, matches

from ..databases import annotations_of, database
from ..figures import Figures
from .playing import METHODS, NOISES, played, unseen

DATABASES = {"MIT-BIH": "mitdb", "svdb": "svdb"}
TARGETS = {("MIT-BIH", "V"): (90, 90), ("svdb", "V"): (85, 85), ("svdb", "S"): (60, 65)}
WINDOW_S, LEAST_GIVEN, LEAST_RIGHT = 300, 80, {"MIT-BIH": 85, "svdb": 70}
LEAST_UNSURE = 95
HEADER = [f"{name} {figure}" for name in SCORED for figure in ("Se", "+P")]


def _rmssd(record: Path, method: str) -> list[tuple[bool, bool]]:
    """For each five minutes that count: whether it is given, and whether right. The core starts afresh in each."""
    known, outcomes = annotations_of(record), []
    is_n, fibrillates = known.classes == "N", covered(known.beats_s, known.spans("AFIB", "VF", "VFL"))
    for start in range(0, int(known.beats_s[-1]) - WINDOW_S + 5, WINDOW_S):
        inside = covered(known.beats_s, [(start, start + WINDOW_S)])
        if is_n[inside].mean() >= 0.8 and not fibrillates[inside].any():
            normal = is_n[inside]
            steps_s = np.diff(known.beats_s[inside], 2)[normal[2:] & normal[1:-1] & normal[:-2]]
            true_ms = 1000 * np.sqrt(np.mean(steps_s**2))
            hrv = estimate_rate(
                record, method=method, channel=0, engine="model", start_s=start, seconds=WINDOW_S
            ).hrv
            outcomes.append((bool(hrv), bool(hrv and abs(hrv.rmssd_ms - true_ms) <= max(0.1 * true_ms, 5))))
    return outcomes


def _timing_ms(record: Path, method: str) -> tuple[float, float]:
    """Of the normal beats: how late they are in the median, and the median distance from that."""
    known, beats = annotations_of(record), played(record, method).beats
    assert beats
    found, annotated = matches(beats.time_s, known.beats_s)
    errors = 1000 * (beats.time_s[found] - known.beats_s[annotated])[known.classes[annotated] == "N"]
    return float(np.median(errors)), float(np.median(np.abs(errors - np.median(errors))))


def measure(figures: Figures) -> None:
    scores, variability, noise = [], [], []
    for method in METHODS:
        is_default, suffix = method == METHODS[0], "" if method == METHODS[0] else f", `{method}`"
        for title, name in DATABASES.items():
            tallies = [played(record, method).tallies for record in unseen(name)]
            for kind, pool in (("gross", gross), ("averaged", averaged))[: 1 + is_default]:
                pooled = pool(tallies)
                scores.append([f"{title}, {kind}{suffix}", *(v for n in SCORED for v in pooled[n].values())])
            given, right = np.array([each for record in unseen(name) for each in _rmssd(record, method)]).T
            late, jitter = np.median([_timing_ms(record, method) for record in unseen(name)], axis=0)
            variability.append(
                [title + suffix, len(given), 100 * given.mean(), 100 * right[given].mean(), late, jitter]
            )
            if is_default:
                for label in (label for on, label in TARGETS if on == title):
                    for (figure, value), least in zip(
                        gross(tallies)[label].items(), TARGETS[title, label], strict=True
                    ):
                        figures.check(f"{title}, {label}: {figure}", value or 0, least=least)
                figures.check(f"{title}: RMSSD given, %", 100 * given.mean(), least=LEAST_GIVEN)
                figures.check(f"{title}: RMSSD right, %", 100 * right[given].mean(), least=LEAST_RIGHT[title])
        found = [played(database("nstdb") / f"{name}.hea", method).beats for name in NOISES]
        labels = np.concatenate([beats.label for beats in found if beats])
        if is_default:
            figures.check(
                "beats in noise that are unsure, %", 100 * np.mean(labels == "Q"), least=LEAST_UNSURE
            )
        later = np.concatenate([beats.time_s >= 900 for beats in found if beats])
        noise.append(
            [f"`{method}`", len(labels), 100 * np.mean(labels == "Q"), 100 * np.mean(labels[later] == "Q")]
        )
    figures.table(["Records", *HEADER], scores)
    figures.table(
        ["Records", "Windows", "RMSSD given, %", "Right when given, %", "Beats late by, ms", "Jitter, ms"],
        variability,
        "variability",
    )
    figures.table(
        ["Method", "Beats in noise", "Unsure, %", "In the halves not trained on, %"], noise, "noise"
    )
