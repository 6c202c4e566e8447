"""The core's flags, as episodes on the recording's own time axis."""

import csv
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from pulsegate_models.rhythm.words import AGO_SHIFT, Event
from pulsegate_models.words import Floats, Words

from ..files import staged
from ..replacing import EVENT_TABLE

NAMES = [event.label for event in Event if event != Event.BLIND]
LEAST_JUDGED_S = 10
"""With less than this, there is no burden to speak of."""
Span = tuple[float, float]


@dataclass(frozen=True)
class Episode:
    event: str
    start_s: float
    """The onset, as the core works it out afterwards."""
    raised_s: float
    """When the flag rose, from the samples up to then."""
    end_s: float | None
    """None if the recording ends first. It is never before `raised_s`."""
    seconds: float
    """From the onset to the end, or to that of the recording."""


def covered(times_s: Floats, spans: Iterable[Span]) -> np.ndarray:
    """For times in order: whether each lies in a span."""
    edges = np.zeros(len(times_s) + 1, dtype=np.int64)
    for span in spans:
        np.add.at(edges, np.searchsorted(times_s, span), (1, -1))
    return np.cumsum(edges[:-1]) > 0


@dataclass(frozen=True)
class Events:
    """Iterate to get the episodes, in the order in which they were raised."""

    episodes: list[Episode]
    blind: list[Span]
    """Where the core could not tell."""
    played: Span

    @classmethod
    def from_words(cls, words: Words, time_s: Callable[[Any], Any], delay_s: float, played: Span) -> Self:
        """`time_s` gives when the waves of a sample were at the electrodes, which was `delay_s` before it came."""
        episodes: list[Episode] = []
        blind: list[Span] = []
        first_s, last_s = played
        ended, under_way = dict.fromkeys(NAMES, first_s), {}
        is_ventricular = np.isin(words["which"], (Event.VT, Event.VF))
        times, changes = np.unique(words["time"][is_ventricular], return_counts=True)
        handovers = set(times[changes > 1].tolist())  # One of the two flags takes the other's place.
        for word, may_hand_over in zip(words, is_ventricular, strict=True):
            name, now_s = Event(word["which"]).label, float(time_s(word["time"])) + delay_s
            then_s = float(time_s(word["time"] - (word["ago"] << AGO_SHIFT)))
            if may_hand_over and word["time"] in handovers:
                then_s = now_s
            if now_s > last_s + 1e-6:
                break
            if name not in NAMES:
                if word[name]:
                    blind.append((now_s if blind or now_s > first_s + 1 else first_s, last_s))
                else:
                    blind[-1] = blind[-1][0], now_s
            elif word[name]:
                start_s, under_way[name] = max(then_s, ended[name]), len(episodes)
                episodes.append(Episode(name, start_s, now_s, None, last_s - start_s))
            else:
                begun = episodes[under_way[name]]
                ended[name] = then_s if then_s > begun.start_s else now_s
                episodes[under_way[name]] = replace(
                    begun, end_s=max(ended[name], begun.raised_s), seconds=ended[name] - begun.start_s
                )
        return cls(episodes, blind, played)

    def __iter__(self) -> Any:
        return iter(self.episodes)

    def spans(self, *names: str, raised: bool = False) -> list[Span]:
        """Of these events, from their onsets, or from when they were `raised`."""
        return [
            (each.raised_s if raised else each.start_s, math.inf if each.end_s is None else each.end_s)
            for each in self.episodes
            if each.event in names
        ]

    @property
    def judged_s(self) -> float:
        return self.played[1] - self.played[0] - sum(end - start for start, end in self.blind)

    @property
    def af_percent(self) -> float | None:
        """The burden of atrial fibrillation: its share of the time that could be judged."""
        times_s = np.arange(self.played[0] + 0.25, self.played[1], 0.5)
        judged = ~covered(times_s, self.blind)
        is_enough = self.judged_s >= LEAST_JUDGED_S
        return 100 * float(covered(times_s, self.spans("af"))[judged].mean()) if is_enough else None

    def counts(self) -> dict[str, int]:
        return {name: len(self.spans(name)) for name in NAMES}

    def in_words(self) -> str:
        """Such as `2 pause (longest 3.4 s), 1 af (25 s)`."""
        parts = []
        for name, count in self.counts().items():
            if count:
                longest = max(each.seconds for each in self.episodes if each.event == name)
                parts.append(
                    f"{count:,} {name} ({'longest ' * (count > 1)}{longest:,.{int(longest < 10)}f} s)"
                )
        return ", ".join(parts) or ("none" if self.judged_s > 0 else "cannot tell")

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        with staged(Path(path), EVENT_TABLE, force) as stand_in, stand_in.open("w", newline="") as file:
            table = csv.writer(file, lineterminator="\n")
            table.writerow(["event", "start_s", "raised_s", "end_s"])
            for each in self.episodes:
                times = (each.start_s, each.raised_s, each.end_s)
                table.writerow([each.event, *("" if time is None else f"{time:.3f}" for time in times)])
