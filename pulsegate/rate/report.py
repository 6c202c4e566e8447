"""The report of `pulsegate rate`."""

import base64
import math
from importlib import resources
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.devices.front_end import BIAS_CODE
from pulsegate_models.devices.lcd import LcdParams, picture
from pulsegate_models.devices.seven_segment import display_text
from pulsegate_models.dsp.correlator import CorrelatorModel
from pulsegate_models.rate.envelope import EnvelopeModel, magnitude
from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_models.signals import BPM_FRACTION, CLEANED_FRACTION, SAMPLE_RATE, State
from pulsegate_models.words import Floats, Ints

from ..report.page import write_page
from ..report.traces import Trace, packed
from .ecg_input import EcgInput
from .result import RateResult
from .scoring import FIRST_SCORED_S, is_right, rate_from_beats
from .screen import Screen

_BUDGET = 400_000
_LAGS = 256
_SCREEN_WITHIN_S = 60
_RAW_TITLES = {"analogue": "Raw, at the ADC (mV)", "digital": "Raw, from the front end (mV)"}


def _episodes(result: RateResult) -> list[tuple[int, int, str]]:
    """The first and last second of each run in which the rate is withheld for one cause, or shown and wrong."""
    causes = np.array([f"withheld, {state.label}" for state in State])[result.state]
    causes[result.valid] = ""
    if result.reference_beats_s is not None:
        reference = rate_from_beats(result.reference_beats_s, result.time_s)
        scored = (result.time_s >= FIRST_SCORED_S) & np.isfinite(reference)
        causes[result.valid & scored & ~is_right(result.bpm, reference)] = "shown, but wrong"
    episodes, last = [], 0
    for cause, run in groupby(causes.tolist()):
        first, last = last + 1, last + len(list(run))
        if cause:
            episodes.append((first, last, cause))
    return episodes


class RateReport:
    """Takes what it needs as the signal passes, so that a day's recording need not be kept."""

    def __init__(self, params: EstimatorParams, samples: EcgInput) -> None:
        self._params, self._samples = params, samples
        length = math.ceil(samples.seconds * SAMPLE_RATE) + 1
        self._raw, self._cleaned = (
            Trace(length, SAMPLE_RATE, _BUDGET, 1 / samples.codes_per_mv) for _ in range(2)
        )
        self._envelope = None if params.is_classic else EnvelopeModel(params.envelope)
        self._correlator = CorrelatorModel(params.correlator.changed({"hop": SAMPLE_RATE}))
        self._correlations: dict[int, Floats] = {}
        self._second = 0
        self._first_codes, self._first_cleaned = np.empty((2, 0), dtype=np.int64)

    def add(self, cleaned: Ints) -> None:
        self._cleaned.add(cleaned / (1 << CLEANED_FRACTION) / self._samples.codes_per_mv)
        if len(self._first_cleaned) < _SCREEN_WITHIN_S * SAMPLE_RATE:
            self._first_cleaned = np.append(self._first_cleaned, cleaned)
        if self._params.correlates:
            self._add_correlations(cleaned)

    def _add_correlations(self, cleaned: Ints) -> None:
        """They pass no port either, so the model works them out, for the seconds that the page shows in full."""
        level = self._envelope.process(cleaned)["level"] if self._envelope else magnitude(cleaned)
        for window in self._correlator.windows(level):
            self._second += 1
            if self._cleaned.keeps(np.array(self._second * SAMPLE_RATE - 1)):
                values = self._correlator.correlate(window)[: self._params.correlator.window]
                self._correlations[self._second] = values[:: self._lag_step][:_LAGS] / max(values[0], 1)

    def _add_codes(self) -> None:
        """They come from the front end's model, since they pass no port of `heart-rate`."""
        for words in self._samples.modelled_codes():
            millivolts = (words["code"] - BIAS_CODE) / self._samples.codes_per_mv
            self._raw.add(np.where(words["lead_off"], np.nan, millivolts))
            if len(self._first_codes) < _SCREEN_WITHIN_S * SAMPLE_RATE:
                self._first_codes = np.append(self._first_codes, words["code"])

    @property
    def _lag_step(self) -> int:
        """The page shows lags of 10 ms, up to 2.56 s."""
        return 2 // self._params.correlator.decimation

    def _screen(self, result: RateResult) -> dict[str, Any]:
        early = result.valid[:_SCREEN_WITHIN_S]
        second = int(np.flatnonzero(early)[-1] + 1 if early.any() else len(early))
        shown, row = slice(second * SAMPLE_RATE), second - 1
        bpm = round(np.nan_to_num(result.bpm[row]) * (1 << BPM_FRACTION))
        digits = display_text(bpm, round(100 * result.quality[row]), result.state[row])
        png = Screen(picture(LcdParams(), self._first_codes[shown], self._first_cleaned[shown]), digits).png()
        return {"second": second, "picture": "data:image/png;base64," + base64.b64encode(png).decode()}

    def _correlation(self, last: int) -> dict[str, Any] | None:
        if not (seconds := [second for second in self._correlations if second <= last]):
            return None
        values = np.concatenate([self._correlations[second] for second in seconds])
        return {"seconds": seconds, "values": packed(values, 1 / 128), "lagSeconds": 2 / SAMPLE_RATE}

    def write(self, path: Path, result: RateResult, force: bool = False) -> None:
        def each_second(name: str, bpm: Floats) -> dict[str, Any]:
            return {"name": name, "fs": 1, "start": 1, "samples": packed(bpm, 0.25)}

        self._add_codes()
        rates, marks = [each_second("shown", np.where(result.valid, result.bpm, np.nan))], {}
        if result.beats:
            marks["beats found"] = result.beats.time_s
        if (reference := result.reference_beats_s) is not None:
            rates.append(each_second("reference", rate_from_beats(reference, result.time_s)))
            marks["annotated"] = reference
        # Rounded before they are differenced, so that the page's running sum does not drift.
        gaps = {
            name: packed(np.diff(np.round(times * 50), prepend=0) / 50, 0.02) for name, times in marks.items()
        }
        late = {"start": -self._samples.delay_s}
        content = {
            "seconds": self._samples.seconds,
            "states": packed(result.state.astype(float), 1),
            "stateNames": [state.label for state in State],
            "estimates": packed(result.bpm, 0.25),
            "panels": [{"title": "Rate (bpm)", "traces": rates, "states": True}],
            "ecg": [
                {"title": _RAW_TITLES[result.front_end], "traces": [self._raw.content() | late]},
                {"title": "Baseline removed (mV)", "traces": [self._cleaned.content() | late], "beats": gaps},
            ],
            "episodes": _episodes(result),
            "isScored": reference is not None,
            "correlation": self._correlation(len(result.time_s)),
            "screen": self._screen(result),
        }
        facts: dict[str, str | None] = {
            "Signal": f"{result.channel} at {result.fs:g} Hz, {len(result.time_s):,} s",
            "Method": result.method,
            "Front end": result.front_end,
        }
        facts |= result.facts()
        if result.engine != "model":
            facts["Plots"] = "the raw signal, the monitor and any correlation are drawn by the golden model"
        views = resources.files(__package__).joinpath("report.js").read_text("utf-8")
        write_page(path, f"Heart rate of {result.record}", facts, content, force, views)
