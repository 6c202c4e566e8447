"""A list of intervals between beats, as a chest strap exports it, and its way through the `rhythm` core."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.rhythm.core import INTERVAL, streams_of
from pulsegate_models.rhythm.words import TICK, VALUE_BITS
from pulsegate_models.signals import SAMPLE_RATE, State
from pulsegate_models.words import Floats, Words
from pulsegate_tb.rhythm.core import RHYTHM
from pulsegate_tb.sim.lockstep import Run

from ..formats.reader import open_recording
from ..formats.table import TEXT
from ..rhythm.events import Events, covered
from .beats import Beats
from .result import INTERVALS, RateResult
from .scoring import REFERENCE_WINDOW_S, rate_from_beats

_COLUMN = re.compile(rb"(?im)^(?!\W*#)(?:.*[^\w\n])?rr_m?s(?!\w)")
_USUAL_S = (0.15, 4.0)
_BREAK_S = 1.0
"""What an empty cell is taken to last."""
_CHUNK = 100
"""Intervals, which even at their longest span less than the core's clock does."""


@dataclass(frozen=True)
class Intervals:
    path: Path
    rr_s: Floats
    """NaN where the signal was missing."""
    notes: list[str]


def read_intervals(source: object, separator: str | None = None, skip: int | None = None) -> Intervals | None:
    """None unless this is a text file with a column `rr_ms` or `rr_s`, and none for an ECG."""
    path = Path(source) if isinstance(source, str | Path) else Path()
    if path.suffix.lower() not in TEXT.suffixes or not path.is_file():
        return None
    with path.open("rb") as file:
        start = file.read(4096).replace(b"\0", b"")  # UTF-16 has those between its letters.
    if not _COLUMN.search(start) or re.search(rb"(?im)^(?!\W*#).*e[ck]g", start):
        return None
    table = open_recording(path, fs=1.0, separator=separator, skip=skip, time_column="none")
    index = table.find_channel("rr" if len(table.channels) > 1 else 0)
    column = table.channels[index]
    if column.units not in ("ms", "s"):  # The reader has dropped that column, and this is another.
        raise InputError(f"the column of intervals in {path} is empty, or holds more than plain numbers")
    rr_s = table.read(index, 0, column.length) / (1000 if column.units == "ms" else 1)
    rr_s = rr_s[np.isfinite(rr_s).argmax() :]
    known = rr_s[np.isfinite(rr_s)]
    if not len(known) or known.min() <= 0 or not _USUAL_S[0] < np.median(known) < _USUAL_S[1]:
        raise InputError(
            f"{path} should hold intervals between beats, all above 0 and mostly {_USUAL_S[0]:g} to {_USUAL_S[1]:g} s; "
            "name the column rr_ms or rr_s, by its unit"
        )
    empty = len(rr_s) - len(known)
    return Intervals(
        path, rr_s, [f"{empty:,} empty intervals were taken for breaks of {_BREAK_S:g} s"] * (empty > 0)
    )


def interval_words(rr_s: Floats) -> Words:
    """For the `rhythm` core. An interval too long for its port is a break in the recording, and takes several words."""
    # The beats' times are rounded, and not the intervals, so that the core's clock does not drift.
    rr = np.diff(np.rint(np.cumsum(np.nan_to_num(rr_s, nan=_BREAK_S)) * SAMPLE_RATE), prepend=0).astype(
        np.int64
    )
    parts = np.maximum(-(-rr // INTERVAL["rr"].high), 1)
    pieces = np.full(parts.sum(), INTERVAL["rr"].high)
    pieces[np.cumsum(parts) - 1] = rr - (parts - 1) * INTERVAL["rr"].high
    return INTERVAL.words(rr=pieces, lead_off=np.repeat((parts > 1) | np.isnan(rr_s), parts))


def play_intervals(intervals: Intervals, settings: Mapping[str, Any], engine: str) -> RateResult:
    """The first beat is at time 0. The rate is the host's: that of the beats in the last 8 s."""
    rr_s, words, found, now = intervals.rr_s, interval_words(intervals.rr_s), [], 0
    with Run(RHYTHM.configured({**settings, "intervals": True}), engine) as run:
        for chunk in np.split(words, range(_CHUNK, len(words), _CHUNK)):
            now += int(chunk["rr"].sum())
            found.append((now, run.feed(chunk)["o"]))
        found.append((now, run.finish()["o"]))
    changes = streams_of(np.concatenate([findings for _, findings in found]))["event"]
    near = np.repeat([now for now, _ in found], [len(findings) for _, findings in found]) + TICK
    changes["time"] = near - (near - changes["time"]) % (1 << VALUE_BITS)

    beats_s = np.cumsum([0, *np.nan_to_num(rr_s, nan=_BREAK_S)])
    events = Events.from_words(changes, lambda sample: sample / SAMPLE_RATE, 0.0, (0.0, float(beats_s[-1])))
    time_s = np.arange(1.0, max(math.floor(beats_s[-1]), 1) + 1)
    bpm = rate_from_beats(beats_s, time_s)
    unknown = [(start, end + REFERENCE_WINDOW_S) for start, end in events.blind] + events.spans(
        "asystole", raised=True
    )
    return RateResult(
        record=intervals.path.name,
        channel="rr",
        fs=SAMPLE_RATE,
        method=INTERVALS,
        front_end="no",
        core=RHYTHM.name,
        engine=engine,
        time_s=time_s,
        bpm=bpm,
        quality=np.full(len(time_s), np.nan),
        state=np.where(np.isnan(bpm) | covered(time_s, unknown), State.NO_SIGNAL, State.GOOD),
        compared=run.compared,
        cycles=run.cycles,
        beats=Beats.unlabelled(beats_s, np.append(np.nan, rr_s), SAMPLE_RATE),
        events=events,
        notes=intervals.notes,
    )
