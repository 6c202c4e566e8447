"""What is known of a record, second by second: its rate, and where its rhythm is ventricular.

`running` and `icu` have no beat annotations, and take their rate from a `NAME.rate.csv`. That of `running` is its
authors'. That of `icu` was derived by a program: it is the even pulse of the blood pressure or the PPG, in the seconds
in which sleepecg on the second lead agrees within 3 %. So only steady stretches are scored.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from pulsegate.formats.reader import open_recording
from pulsegate.rate.scoring import REFERENCE_WINDOW_S, rate_from_beats
from pulsegate.records.annotations import VENTRICULAR_RHYTHMS
from pulsegate_models.words import Floats

CALM_BPM = 100
Spans = list[tuple[float, float]]


@dataclass(frozen=True)
class Reference:
    time_s: Floats
    """Each whole second, from 1."""
    bpm: Floats
    """NaN where the second is not scored."""
    beats_s: Floats
    """Empty where beats are not annotated."""
    ventricular: Spans
    """Episodes of ventricular tachycardia, flutter or fibrillation, in which beats are not annotated."""

    @property
    def racing(self) -> np.ndarray:
        """The seconds whose whole window lies in such an episode. A calm rate is false there."""
        return within(self.time_s, self.ventricular, start_late=REFERENCE_WINDOW_S)


def within(times: Floats, spans: Spans, start_late: float = 0, end_late: float = 0) -> np.ndarray:
    inside = np.zeros(len(times), dtype=bool)
    for start, end in spans:
        inside |= (times >= start + start_late) & (times <= end + end_late)
    return inside


def _episodes(record: Path) -> Spans:
    """From rhythm labels in vfdb, and from `[` and `]` elsewhere. One that is not closed lasts to the end."""
    notes = wfdb.rdann(str(record.with_suffix("")), "atr")
    times = notes.sample / notes.fs
    if record.parent.name == "vfdb":
        opens = [note.strip("\0( ") in VENTRICULAR_RHYTHMS for note in notes.aux_note]
    else:
        times, opens = times[np.isin(notes.symbol, ["[", "]"])], [s == "[" for s in notes.symbol if s in "[]"]
    ends = [*times[1:], np.inf][: len(times)]
    return [(start, end) for start, end, is_open in zip(times, ends, opens, strict=True) if is_open]


@cache
def reference(record: Path) -> Reference:
    recording = open_recording(record)
    time_s = np.arange(1.0, int(recording.channels[0].seconds) + 1)
    annotated = recording.annotated_beats()
    beats = np.empty(0) if annotated is None else annotated
    episodes = _episodes(record) if record.with_suffix(".atr").exists() else []
    bpm = rate_from_beats(beats, time_s)
    if record.parent.name == "cudb":
        bpm[within(time_s, episodes, end_late=REFERENCE_WINDOW_S)] = np.nan
    if (table := record.with_suffix(".rate.csv")).exists():
        seconds, rates = np.loadtxt(table, delimiter=",", skiprows=1, ndmin=2).T
        bpm[np.isin(time_s, seconds)] = rates[np.isin(seconds, time_s)]
    return Reference(time_s, bpm, beats, episodes)
