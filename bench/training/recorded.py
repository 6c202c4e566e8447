"""Clips from the training half of each database, as recorded."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from pulsegate.rate.scoring import REFERENCE_WINDOW_S
from pulsegate.rhythm.scoring import matches
from pulsegate_models.compiled import compiled
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats, Ints

from ..databases import is_training, labels, records
from ..rate.accuracy import PEERS, beats_by
from ..rate.hearts import Heart, heart_of, millivolts
from ..rate.references import Spans, reference
from .clips import ESTIMATOR, Clip, played

_FEWEST_BEATS = 15
_STEADINESS = 6.0
"""What an interval that is off by a factor of e costs the tracker, in beats of full height."""


def tuning_records(name: str) -> list[Path]:
    return [record for record in records(name) if is_training(record)]


@compiled()
def _best_path(height: Floats, period: Floats) -> Ints:
    """The samples that are highest in sum while their intervals keep near the period."""
    best, before = height.copy(), np.full(len(height), -1)
    for now in range(len(height)):
        gain = -np.inf
        for interval in range(int(0.6 * period[now]), min(int(1.5 * period[now]), now) + 1):
            worth = best[now - interval] - _STEADINESS * np.log(interval / period[now]) ** 2
            if worth > gain:
                gain, before[now] = worth, now - interval
        best[now] += max(gain, 0)
    tail = len(height) - int(period[-1])
    path = [tail + np.argmax(best[tail:])]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path[::-1])


def label_from_rate(clip: Clip) -> None:
    """Where only the rate is known, a tracker that is told the rate labels the beats."""
    known = np.isfinite(clip.bpm)
    level = clip.enveloped["level"].astype(float)
    usual = uniform_filter1d(maximum_filter1d(level, 2 * SAMPLE_RATE), 8 * SAMPLE_RATE) + 1
    middles = (clip.time_s[known] - REFERENCE_WINDOW_S / 2) * SAMPLE_RATE
    period = 60 * SAMPLE_RATE / np.interp(np.arange(len(level)), middles, clip.bpm[known])
    peaks = _best_path(np.minimum(level / usual, 1.5), period)
    clip.beats_s = (peaks - ESTIMATOR.envelope.delay) / SAMPLE_RATE - clip.delay_s
    clip.unlabelled = _uncovered(clip.time_s[known])


def _uncovered(ends_s: Floats) -> Spans:
    """What lies outside the windows that end at these times, less a second at either end of each."""
    starts, stops = np.append(ends_s - REFERENCE_WINDOW_S + 1, np.inf), np.append(-np.inf, ends_s - 1)
    return [(stop, start) for stop, start in zip(stops, starts, strict=True) if stop < start]


def recorded_clip(kind: str, record: Path, channel: int = 0, route: str = "digital") -> Clip:
    clip, known = played(kind, *millivolts(record, channel), route=route), reference(record)
    seconds = len(clip.periods)
    clip.bpm, clip.racing = known.bpm[:seconds], known.racing[:seconds]
    if len(known.beats_s):
        clip.beats_s, clip.unlabelled = known.beats_s, known.ventricular
    elif np.isfinite(clip.bpm).any():
        label_from_rate(clip)
    return clip


@cache
def _agreed(name: str) -> dict[Path, Floats]:
    """The records without annotations in which two software detectors find the same beats, and those beats."""
    found = {}
    for record in filter(is_training, labels(name)):
        try:
            first, second = (beats_by(record, peer) for peer in PEERS)
        except (ValueError, IndexError):  # How they refuse a record with no signal.
            continue
        inner = first[1:-1]
        second = second[(second > inner.min(initial=np.inf) - 0.1) & (second < inner.max(initial=0) + 0.1)]
        if len(matches(inner, second, 0.08)[0]) == len(inner) == len(second) > _FEWEST_BEATS:
            found[record] = first
    return found


@cache
def annotated_hearts() -> list[Heart]:
    """MIT-BIH counts twice, since it has two leads."""
    mitdb = [heart_of(record, reference(record).beats_s, leads=2) for record in tuning_records("mitdb")]
    return 2 * mitdb + [heart_of(record, reference(record).beats_s) for record in tuning_records("svdb")]


def model_labelled_hearts() -> list[Heart]:
    return [heart_of(record, beats) for record, beats in (_agreed("alarms") | _agreed("af2017")).items()]


@cache
def all_hearts() -> list[Heart]:
    """About half of them are annotated, and the rest are model-labelled."""
    others = model_labelled_hearts()
    return others + annotated_hearts() * (len(others) // len(annotated_hearts()))


def recorded_clips() -> Iterator[Clip]:
    for name in ("mitdb", "cudb", "vfdb", "icu", "running", "svdb"):
        yield from (recorded_clip(name, record) for record in tuning_records(name))
    yield from (recorded_clip("mitdb, second", record, 1) for record in tuning_records("mitdb"))
    for name in ("cudb", "vfdb"):
        yield from (recorded_clip(name, record, route="lean") for record in tuning_records(name))
    for name in ("alarms", "af2017"):
        for record, beats in _agreed(name).items():
            clip = played(name, *millivolts(record), beats)
            clip.unlabelled = [(-np.inf, beats[1] - 0.2), (beats[-2] + 0.2, np.inf)]
            yield clip
