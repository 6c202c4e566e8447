"""The outcome of playing a recording through a heart-rate core."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.signals import State
from pulsegate_models.words import Floats, Ints

from ..wording import checked, percent
from .beats import Beats
from .scoring import RateScore, score_rate
from .table import write_rate_table


@dataclass(frozen=True, kw_only=True)
class RateResult:
    """What the display shows at each whole second, and how that was checked."""

    record: str
    channel: str
    fs: float
    method: str
    front_end: str = "analogue"
    """Or "digital"."""
    core: str = "estimator"
    """Or "heart-rate", which holds the digital front end too. Ahead of the estimator alone, a front end is a model."""
    engine: str
    time_s: Floats
    bpm: Floats
    """The best estimate, shown or not; NaN where there is none."""
    quality: Floats
    state: Ints
    """A `State` for each second."""
    compared: int
    """Words from the core's RTL that equalled the golden model's. 0 with the `model` engine."""
    cycles: int
    beats: Beats | None
    """What the beat detector found. None with the methods `classic` and `correlation`."""
    reference_beats_s: Floats | None
    notes: list[str]
    """What had to be worked out in reading the recording."""
    clock_hz: float | None = None
    """The clock at which no sample was lost, if one was given."""

    @property
    def valid(self) -> np.ndarray:
        return self.state == State.GOOD

    @property
    def score(self) -> RateScore | None:
        if self.reference_beats_s is None:
            return None
        return score_rate(self.time_s, self.bpm, self.valid, self.reference_beats_s)

    def summary(self) -> dict[str, Any]:
        """Plain values, as `pulsegate rate --json` prints them."""
        shown, score = self.bpm[self.valid], self.score
        return {
            "record": self.record,
            "channel": self.channel,
            "fs": self.fs,
            "method": self.method,
            "front_end": self.front_end,
            "core": self.core,
            "engine": self.engine,
            "seconds": len(self.time_s),
            "median_bpm": float(np.median(shown)) if len(shown) else None,
            "shown_percent": 100 * float(self.valid.mean()),
            "seconds_by_state": {state.label: int(np.sum(self.state == state)) for state in State},
            "beats": len(self.beats.time_s) if self.beats else None,
            "outputs_compared": self.compared,
            "cycles": self.cycles,
            "clock_hz": self.clock_hz,
            "score": score.percentages() if score else None,
            "notes": self.notes,
        }

    def facts(self) -> dict[str, str | None]:
        """The summary in words."""
        values = self.summary()
        withheld = [
            f"{n} s {state}" for state, n in values["seconds_by_state"].items() if n and state != "good"
        ]
        score = values["score"]
        return {
            "Rate": values["median_bpm"] and f"{values['median_bpm']:.0f} bpm (median)",
            "Beats": values["beats"] and f"{values['beats']:,}",
            "Shown": f"{percent(values['shown_percent'])} of the time",
            "Withheld": ", ".join(withheld),
            "Score": score
            and f"right when shown {percent(score['right_when_shown'])}, against the annotated beats; "
            f"{percent(score['right'])} if withheld estimates count too",
            "Note": "; ".join(self.notes),
            "Core": self.core,
            "Clock": f"no sample was lost at {self.clock_hz:,.10g} Hz" if self.clock_hz else None,
            "Checked": checked(self.engine, self.compared, self.cycles),
        }

    def write_csv(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        write_rate_table(Path(path), self.time_s, self.bpm, self.quality, self.valid, force)
