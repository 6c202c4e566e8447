"""A recording's ECG, and the front end that is to come before the estimator."""

from collections.abc import Iterator
from dataclasses import replace

from pulsegate_models.devices.digital_front_end import (
    CODES_PER_MV,
    MAX_HZ,
    MIN_HZ,
    DigitalFrontEndModel,
    DigitalFrontEndParams,
)
from pulsegate_models.devices.front_end import FrontEnd, FrontEndParams
from pulsegate_models.errors import InputError
from pulsegate_models.rate.estimator import BEAT_METHODS
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats, Ints, Words

from ..records.recording import Recording
from ..records.scale import millivolts_per_unit
from .counts import AdcCounts
from .holes import BridgedCounts

CHUNK_SAMPLES = 20 * SAMPLE_RATE
FRONT_ENDS = ("digital", "analogue")
_NO_NOTCH_TO_PLACE = "the digital front end removes both 50 and 60 Hz, so it need not be told the mains"


class EcgInput:
    """One channel, with its scale, its counts and the time axis behind its front end.

    `front_end` is "digital", "analogue" or the analogue model's parameters. Without it, the estimator's `method`
    decides; without either, it is the analogue model. `mains_hz` places that model's notch, and chooses nothing.
    """

    def __init__(
        self,
        recording: Recording,
        channel: str | int | None = None,
        seconds: float | None = None,
        front_end: FrontEndParams | str | None = None,
        *,
        method: str | None = None,
        mains_hz: int | None = None,
        start_s: int = 0,
    ) -> None:
        self.recording, self.start_s = recording, start_s
        index = recording.find_channel(channel)
        recording = recording.after(start_s)
        self.channel, length = recording.channels[index], recording.length_within(index, seconds)
        self.seconds = length / self.channel.fs
        self.front_end, choice_notes = _choose(front_end, method, self.channel.fs)
        self._analogue = front_end if isinstance(front_end, FrontEndParams) else FrontEndParams()
        if mains_hz is not None:
            self._analogue = replace(self._analogue, mains_hz=mains_hz)
            choice_notes += [_NO_NOTCH_TO_PLACE] if self.front_end == "digital" else []
        if self.front_end == "digital":
            self.delay_s, self.codes_per_mv = DigitalFrontEndParams.delay_s(self.channel.fs), CODES_PER_MV
        else:
            self.delay_s = FrontEnd(self.channel.fs, self._analogue).delay_s
            self.codes_per_mv = self._analogue.codes_per_mv
        self._scale, notes = millivolts_per_unit(recording, index, length)
        self._source = BridgedCounts(recording, index, length)
        self.counts = self.counts_for(DigitalFrontEndParams()) if self.front_end == "digital" else None
        """What the digital front end is given, if that is the one."""
        self.front_end_notes = choice_notes + (self.counts or self._source).notes
        self.notes = [*recording.notes, *notes, *self.front_end_notes]

    @property
    def span(self) -> tuple[float, float]:
        """What is played, in seconds of the recording."""
        return self.start_s, self.start_s + self.seconds

    def counts_for(self, params: DigitalFrontEndParams) -> AdcCounts:
        return AdcCounts(self._source, self._scale, params)

    def time_s(self, sample: Ints) -> Floats:
        """When the waves in these samples were at the electrodes, on the recording's own time axis."""
        pace = self.counts.told_hz / self.channel.fs if self.counts else 1.0
        return self.start_s + sample / SAMPLE_RATE * pace - self.delay_s

    def modelled_codes(self) -> Iterator[Words]:
        """Runs the front end's golden model, and gives its samples in chunks."""
        for samples in self._from_counts(self.counts) if self.counts else self._from_millivolts():
            for start in range(0, len(samples), CHUNK_SAMPLES):
                yield samples[start : start + CHUNK_SAMPLES]

    def _from_counts(self, counts: AdcCounts) -> Iterator[Words]:
        return map(DigitalFrontEndModel(DigitalFrontEndParams()).process, counts)

    def _from_millivolts(self) -> Iterator[Words]:
        front_end = FrontEnd(self.channel.fs, self._analogue)
        for counts in self._source:
            yield front_end.process(self.channel.in_units(counts) * self._scale)


def check_front_end(name: str | None) -> None:
    if name not in (*FRONT_ENDS, None):
        raise InputError(f"the front end must be one of {', '.join(FRONT_ENDS)}, not {name!r}")


def _choose(wanted: FrontEndParams | str | None, method: str | None, fs: float) -> tuple[str, list[str]]:
    """One of `FRONT_ENDS`, and a note if it is not the usual one."""
    if isinstance(wanted, FrontEndParams) or (wanted is None and method not in BEAT_METHODS):
        return "analogue", []
    check_front_end(wanted)
    if wanted == "analogue" or MIN_HZ <= fs <= MAX_HZ:
        return wanted or "digital", []
    limit = f"the digital front end takes {MIN_HZ} to {MAX_HZ} Hz, not {fs:g}"
    if wanted:
        raise InputError(f"{limit}; use --front-end analogue")
    return "analogue", [f"the analogue model was used, since {limit}"]
