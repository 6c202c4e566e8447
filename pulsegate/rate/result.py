"""The outcome of playing a recording through a heart-rate core."""

import os
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pulsegate_models.signals import State
from pulsegate_models.words import Floats, Ints

from ..records.annotations import Annotations
from ..rhythm.events import Events
from ..rhythm.scoring import Tally, score_events, score_labels
from ..rhythm.variability import Variability, variability_of
from ..wording import checked, percent, se_and_ppv
from .beats import Beats
from .scoring import RateScore, score_rate
from .table import write_rate_table

if TYPE_CHECKING:
    import pandas

INTERVALS = "intervals"
"""The method of a result that comes from a list of intervals."""


@dataclass(frozen=True, kw_only=True)
class RateResult:
    """What the display shows at each whole second, what the heart did, and how that was checked."""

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
    events: Events | None = None
    """What the `rhythm` core flagged. None without that core, and then the beats have no labels."""
    annotations: Annotations | None = None
    notes: list[str]
    """What had to be worked out in reading the recording."""
    clock_hz: float | None = None
    """The clock at which no sample was lost, if one was given."""

    @property
    def valid(self) -> np.ndarray:
        return self.state == State.GOOD

    @property
    def reference_beats_s(self) -> Floats | None:
        return self.annotations.beats_s if self.annotations else None

    @cached_property
    def _variability(self) -> Variability | str:
        if not (self.beats and self.events) or self.method == INTERVALS:
            return "the beats have no labels"
        return variability_of(self.beats.rr_s, self.beats.label, self.beats.normal, self.events.af_percent)

    @property
    def hrv(self) -> Variability | None:
        """Over the normal intervals of all that was played. None where it is withheld."""
        return None if isinstance(self._variability, str) else self._variability

    @cached_property
    def tallies(self) -> dict[str, Tally]:
        """Against the annotations: `beats`, `V` and `S` by the beat, and `af` and `ventricular` by the second."""
        if not (self.annotations and self.beats and self.events):
            return {}
        by_beat = score_labels(self.beats.time_s, self.beats.label, self.annotations, self.events.played)
        if not len(self.annotations.beats_s):  # Only the rhythm is annotated.
            by_beat = dict.fromkeys(by_beat, Tally())
        by_second = score_events(self.events, self.annotations)
        return by_beat | (by_second if self.annotations.rhythms else dict.fromkeys(by_second, Tally()))

    @property
    def score(self) -> RateScore | None:
        if self.reference_beats_s is None:
            return None
        start_s = self.time_s[0] - 1
        return score_rate(self.time_s - start_s, self.bpm, self.valid, self.reference_beats_s - start_s)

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
            "labels": self.beats.counts() if self.beats and self.events else None,
            "hrv": asdict(self.hrv) if self.hrv else None,
            "events": self.events.counts() if self.events else None,
            "judged_s": self.events.judged_s if self.events else None,
            "af_percent": self.events.af_percent if self.events else None,
            "outputs_compared": self.compared,
            "cycles": self.cycles,
            "clock_hz": self.clock_hz,
            "score": score.percentages() if score else None,
            "ec57": {name: tally.percentages() for name, tally in self.tallies.items()} or None,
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
            **self._rhythm_facts(values),
            "Shown": f"{percent(values['shown_percent'])} of the time",
            "Withheld": ", ".join(withheld),
            "Score": score
            and f"right when shown {percent(score['right_when_shown'])}, against the annotated beats; "
            f"{percent(score['right'])} if withheld estimates count too",
            "Se / +P": se_and_ppv(values["ec57"] or {}),
            "Note": "; ".join(self.notes),
            "Core": self.core,
            "Clock": f"no sample was lost at {self.clock_hz:,.10g} Hz" if self.clock_hz else None,
            "Checked": checked(self.engine, self.compared, self.cycles),
        }

    def _rhythm_facts(self, values: dict[str, Any]) -> dict[str, str | None]:
        beats = values["beats"] and f"{values['beats']:,}"
        if not self.events:
            return {"Beats": beats}
        labels = ", ".join(f"{count:,} {name}" for name, count in values["labels"].items() if count)
        hrv, burden, (first_s, last_s) = self.hrv, values["af_percent"], self.events.played
        return {
            "Beats": beats and (beats if self.method == INTERVALS else f"{beats}: {labels}"),
            "Events": self.events.in_words(),
            "AF burden": f"{percent(burden)} of the time that could be judged" if burden else None,
            "Judged": f"{percent(100 * self.events.judged_s / (last_s - first_s))} of the time",
            "Variability": f"RMSSD {hrv.rmssd_ms:.1f} ms, SDNN {hrv.sdnn_ms:.1f} ms, "
            f"pNN50 {percent(hrv.pnn50_percent)}, over {hrv.intervals:,} normal intervals"
            if hrv
            else f"withheld, since {self._variability}",
        }

    @property
    def _state_names(self) -> np.ndarray:
        return np.array([state.label for state in State])[self.state]

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each second, with the columns of the CSV file. The beats have a method of this name too."""
        import pandas

        columns = {name: getattr(self, name) for name in ("time_s", "bpm", "quality", "valid")}
        return pandas.DataFrame(columns | {"state": self._state_names})

    def write_csv(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        write_rate_table(
            Path(path), self.time_s, self.bpm, self.quality, self.valid, force, state=self._state_names
        )
