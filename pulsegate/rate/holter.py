"""What a Holter summary picks from a long result: the moments worth a strip of ECG, and the counts by the hour."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from pulsegate_models.signals import State

from ..rhythm.events import NAMES
from .result import RateResult
from .scoring import FIRST_SCORED_S, is_right, rate_from_beats

MOST_OF_A_KIND, MOST_WITHHELD = 12, 60
LEAST_SHOWN_S = 45
"""A minute can be the fastest or the slowest if its rate was shown for this long."""
_BEFORE_ONSET_S = 2


class Moment(NamedTuple):
    """What is listed, from `first_s` to `last_s`. Its strip starts at `strip_s`."""

    first_s: float
    last_s: float
    text: str
    strip_s: float


def worst_events(result: RateResult) -> list[Moment]:
    """The longest of each kind, with the gravest kinds first, and then the fastest and the slowest minute."""
    moments = []
    for name in NAMES if result.events else ():
        own = sorted(
            (each for each in result.events or () if each.event == name), key=lambda each: -each.seconds
        )
        for each in own[:MOST_OF_A_KIND]:
            # The onset of AF is only an estimate, so its strip shows what raised the flag.
            strip_s = each.raised_s - 8 if name == "af" else each.start_s - _BEFORE_ONSET_S
            text = f"{name}, {each.seconds:,.{int(each.seconds < 10)}f} s"
            moments.append(Moment(each.start_s, each.start_s + each.seconds, text, strip_s))
    return moments + _extreme_minutes(result)


def _extreme_minutes(result: RateResult) -> list[Moment]:
    minutes = len(result.time_s) // 60
    bpm = np.where(result.valid, result.bpm, np.nan)[: 60 * minutes].reshape(minutes, 60)
    shown = np.flatnonzero(np.isfinite(bpm).sum(axis=1) >= LEAST_SHOWN_S)
    if len(shown) < 2:
        return []
    means = np.nanmean(bpm[shown], axis=1)
    moments = []
    for text, place in (("fastest", means.argmax()), ("slowest", means.argmin())):
        first_s = float(result.time_s[60 * shown[place]]) - 1
        moments.append(Moment(first_s, first_s + 60, f"{text} minute, {means[place]:.0f} bpm", first_s + 25))
    return moments


def doubtful_rates(result: RateResult) -> list[Moment]:
    """Each run of seconds in which the rate is withheld for one cause, or shown and wrong."""
    causes = np.array([f"withheld, {state.label}" for state in State])[result.state]
    causes[result.valid] = ""
    if result.reference_beats_s is not None:
        reference = rate_from_beats(result.reference_beats_s, result.time_s)
        scored = (np.arange(1, len(causes) + 1) >= FIRST_SCORED_S) & np.isfinite(reference)
        causes[result.valid & scored & ~is_right(result.bpm, reference)] = "shown, but wrong"
    moments, last = [], int(result.time_s[0]) - 1
    for cause, run in groupby(causes.tolist()):
        first, last = last + 1, last + len(list(run))
        if cause:
            moments.append(Moment(first, last, cause, first - 8))
    return moments


def longest(moments: list[Moment]) -> list[Moment]:
    """As many as a long report has strips for, in order of time."""
    return sorted(sorted(moments, key=lambda each: each.first_s - each.last_s)[:MOST_WITHHELD])


def hours(result: RateResult) -> list[list[str]]:
    """A table, with its heading. An event counts in the hour in which it began."""
    if not (result.beats and result.events):
        return []
    first_s, last_s = result.events.played
    rows = [["Hour", "Lowest bpm", "Mean", "Highest", *result.beats.counts(), *NAMES]]
    for number, start in enumerate(np.arange(first_s, last_s, 3600), 1):
        bpm = result.bpm[result.valid & (start < result.time_s) & (result.time_s <= start + 3600)]
        labels = result.beats.label[(start <= result.beats.time_s) & (result.beats.time_s < start + 3600)]
        begun = [each.event for each in result.events if start <= each.start_s < start + 3600]
        rates = [f"{pick(bpm):.0f}" if len(bpm) else "" for pick in (np.min, np.mean, np.max)]
        counts = [*(np.sum(labels == name) for name in result.beats.counts()), *map(begun.count, NAMES)]
        rows.append([str(number), *rates, *(f"{count:,}" for count in counts)])
    return rows
