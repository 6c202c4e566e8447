"""The report of `pulsegate rate`."""

import base64
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.devices.front_end import BIAS_CODE
from pulsegate_models.devices.lcd import LcdParams, picture
from pulsegate_models.devices.seven_segment import display_text
from pulsegate_models.dsp.correlator import CorrelatorModel
from pulsegate_models.rate.envelope import EnvelopeModel, magnitude
from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_models.rhythm.words import Label
from pulsegate_models.signals import BPM_FRACTION, CLEANED_FRACTION, SAMPLE_RATE, State
from pulsegate_models.words import Floats, Ints

from ..records.recording import BLOCK_SAMPLES
from ..records.spool import Spool
from ..report.page import write_page
from ..report.traces import STRIP_S, Trace, even_spans, packed
from ..rhythm.events import NAMES
from . import holter
from .ecg_input import EcgInput
from .result import RateResult
from .scoring import rate_from_beats
from .screen import Screen

_BUDGET = 400_000
"""A recording of more samples, which is 33 minutes, is held in full only in strips."""
_UNLISTED_STRIPS = 48
_CORRELATED_S = 6
_LAGS = 256
_SCREEN_WITHIN_S = 60
_RAW_TITLES = {"analogue": "Raw, at the ADC (mV)", "digital": "Raw, from the front end (mV)"}


def _gaps(times_s: Floats) -> dict[str, Any]:
    """Rounded before they are differenced, so that the page's running sum does not drift."""
    return packed(np.diff(np.round(times_s * 50), prepend=0) / 50, 0.02)


class RateReport:
    """The cleaned signal waits in a temporary file until the result says which strips are worth keeping.

    The page counts its times from the first second that was played.
    """

    def __init__(self, params: EstimatorParams, samples: EcgInput) -> None:
        self._params, self._samples = params, samples
        self._cleaned, self._length = Spool(np.int16, 1), 0

    def add(self, cleaned: Ints) -> None:
        self._cleaned.write(self._length, cleaned)
        self._length += len(cleaned)

    def _cleaned_between(self, start: int, stop: int) -> Ints:
        return self._cleaned.read(start, min(stop, self._length))[:, 0].astype(np.int64)

    def _spans(self, moments: list[holter.Moment]) -> list[tuple[int, int]]:
        """A strip for each of these moments, and some at even distances. A margin covers the front end's delay."""
        if self._length <= _BUDGET:
            return [(0, self._length)]
        last_s = self._samples.seconds - STRIP_S
        starts_s = [min(max(moment.strip_s - self._samples.start_s, 0), last_s) for moment in moments]
        evenly = even_spans(self._length, SAMPLE_RATE, _UNLISTED_STRIPS * STRIP_S * SAMPLE_RATE)
        starts = [*(start for start, _ in evenly), *(round(start_s * SAMPLE_RATE) for start_s in starts_s)]
        return [(start - SAMPLE_RATE // 2, start + (2 * STRIP_S + 1) * SAMPLE_RATE // 2) for start in starts]

    def _traces(self, spans: list[tuple[int, int]]) -> tuple[Trace, Trace, Ints]:
        """Raw and cleaned, and the first codes. Those come from the front end's model, since they pass no port."""
        per_mv, first_codes = self._samples.codes_per_mv, np.empty(0, dtype=np.int64)
        raw, cleaned = (Trace(self._length, SAMPLE_RATE, 1 / per_mv, spans) for _ in range(2))
        for words in self._samples.modelled_codes():
            raw.add(np.where(words["lead_off"], np.nan, (words["code"] - BIAS_CODE) / per_mv))
            if len(first_codes) < _SCREEN_WITHIN_S * SAMPLE_RATE:
                first_codes = np.append(first_codes, words["code"])
        for start in range(0, self._length, BLOCK_SAMPLES):
            cleaned.add(
                self._cleaned_between(start, start + BLOCK_SAMPLES) / (1 << CLEANED_FRACTION) / per_mv
            )
        return raw, cleaned, first_codes

    def _correlation(self, spans: list[tuple[int, int]], last: int) -> dict[str, Any] | None:
        """These pass no port either, so the model works them out, for the seconds that the page shows in full."""
        p, curves = self._params, {}
        lag_step = 2 // p.correlator.decimation  # The page shows lags of 10 ms, up to 2.56 s.
        for start, stop in spans if p.correlates else ():
            first = max(start // SAMPLE_RATE - _CORRELATED_S, 0)
            cleaned = self._cleaned_between(first * SAMPLE_RATE, stop)
            level = (
                magnitude(cleaned) if p.is_classic else EnvelopeModel(p.envelope).process(cleaned)["level"]
            )
            correlator = CorrelatorModel(p.correlator.changed({"hop": SAMPLE_RATE}))
            for second, window in enumerate(correlator.windows(level), first + 1):
                if start < second * SAMPLE_RATE and second <= last:
                    values = correlator.correlate(window)[: p.correlator.window]
                    curves[second] = values[::lag_step][:_LAGS] / max(values[0], 1)
        if not curves:
            return None
        values = np.concatenate(list(curves.values()))
        return {
            "seconds": list(curves),
            "values": packed(values.astype(float), 1 / 128),
            "lagSeconds": 2 / SAMPLE_RATE,
        }

    def _screen(self, result: RateResult, codes: Ints) -> dict[str, Any]:
        early = result.valid[:_SCREEN_WITHIN_S]
        second = int(np.flatnonzero(early)[-1] + 1 if early.any() else len(early))
        shown, row = second * SAMPLE_RATE, second - 1
        bpm = round(np.nan_to_num(result.bpm[row]) * (1 << BPM_FRACTION))
        digits = display_text(bpm, round(100 * result.quality[row]), result.state[row])
        png = Screen(picture(LcdParams(), codes[:shown], self._cleaned_between(0, shown)), digits).png()
        return {"second": second, "picture": "data:image/png;base64," + base64.b64encode(png).decode()}

    def _rhythm(self, result: RateResult) -> dict[str, Any] | None:
        if not (result.beats and result.events):
            return None
        origin, last_s = result.events.played
        lanes = {name: result.events.spans(name) for name in NAMES} | {"blind": result.events.blind}
        return {
            "gaps": _gaps(result.beats.time_s - origin),
            "labels": packed(np.array([Label[name] for name in result.beats.label], dtype=float), 1),
            "rr": packed(np.minimum(result.beats.rr_s, 60), 1 / SAMPLE_RATE),
            "lanes": {
                name: [[round(min(time, last_s) - origin, 1) for time in span] for span in spans]
                for name, spans in lanes.items()
            },
            "hours": holter.hours(result),
        }

    def _links(self, result: RateResult) -> dict[str, tuple[str, list[holter.Moment]]]:
        """Each list's title and moments. A long report lists only what it has a strip for."""
        doubtful, worst = holter.doubtful_rates(result), holter.worst_events(result)
        listed = doubtful if self._length <= _BUDGET else holter.longest(doubtful)
        count = (
            f"{len(doubtful):,}" if listed == doubtful else f"the {len(listed)} longest of {len(doubtful):,}"
        )
        title = f"Where the rate was withheld{' or wrong' * bool(result.annotations)} ({count})"
        events = (
            {"events": ("The longest events of each kind, and the extreme minutes", worst)} if worst else {}
        )
        return events | {"episodes": (title, listed)}

    def write(self, path: Path, result: RateResult, force: bool = False) -> None:
        def each_second(name: str, bpm: Floats) -> dict[str, Any]:
            return {"name": name, "fs": 1, "start": 1, "samples": packed(bpm, 0.25)}

        def on_the_page(moment: holter.Moment) -> list[float | str]:
            first, last, strip = (time - origin for time in (moment.first_s, moment.last_s, moment.strip_s))
            return [first, last, moment.text, round(strip, 2)]

        origin, links = self._samples.start_s, self._links(result)
        spans = self._spans([moment for _, moments in links.values() for moment in moments])
        raw, cleaned, codes = self._traces(spans)
        rates, marks = [each_second("shown", np.where(result.valid, result.bpm, np.nan))], {}
        if result.beats:
            marks["beats found"] = _gaps(result.beats.time_s - origin)
        if (reference := result.reference_beats_s) is not None:
            rates.append(each_second("reference", rate_from_beats(reference, result.time_s)))
            marks["annotated"] = _gaps(reference[reference >= origin] - origin)
        late = {"start": -self._samples.delay_s}
        content = {
            "origin": origin,
            "seconds": self._samples.seconds,
            "states": packed(result.state.astype(float), 1),
            "stateNames": [state.label for state in State],
            "estimates": packed(result.bpm, 0.25),
            "panels": [{"title": "Rate (bpm)", "traces": rates, "states": True}],
            "ecg": [
                {"title": _RAW_TITLES[result.front_end], "traces": [raw.content() | late]},
                {"title": "Baseline removed (mV)", "traces": [cleaned.content() | late], "beats": marks},
            ],
            "links": {
                name: {"title": title, "moments": list(map(on_the_page, moments))}
                for name, (title, moments) in links.items()
            },
            "rhythm": self._rhythm(result),
            "correlation": self._correlation(spans, len(result.time_s)),
            "screen": self._screen(result, codes),
        }
        facts: dict[str, str | None] = {
            "Signal": f"{result.channel} at {result.fs:g} Hz, {len(result.time_s):,} s",
            "Method": result.method,
            "Front end": result.front_end,
        }
        facts |= result.facts()
        if result.engine != "model":
            facts["Plots"] = "the raw signal, the monitor and any correlation are drawn by the golden model"
        scripts = (resources.files(__package__) / name for name in ("holter.js", "report.js"))
        views = "\n".join(script.read_text("utf-8") for script in scripts)
        write_page(path, f"Heart rate of {result.record}", facts, content, force, views)
