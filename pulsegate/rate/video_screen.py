"""What the monitor's video output shows for a recording that comes through an AD8232 and an SPI ADC."""

import math

import numpy as np
from numpy.typing import NDArray

from pulsegate_models.devices.ad8232 import Ad8232, Ad8232Output, LooseLead
from pulsegate_models.devices.digital_front_end import DigitalFrontEndModel
from pulsegate_models.devices.monitor import MonitorParams
from pulsegate_models.devices.sampler import front_end_words
from pulsegate_models.devices.seven_segment import display_text
from pulsegate_models.errors import CheckError
from pulsegate_models.rate.estimator import EstimatorModel
from pulsegate_models.video.screen import EVENT_NAMES, picture
from pulsegate_tb.devices.monitor.board import VIDEO_BOARD, SimulatedBoard

from ..progress import Progress
from ..records.gaps import spans_of
from ..records.recording import Recording
from ..records.scale import millivolts_per_unit

_CONVERSIONS_PAST_THE_SECOND = 447
"""Until the beam reaches the grid, in the first frame that has that second's reading."""
_SAMPLES_IN_THE_HEADER = 24
"""From the start of the frame's VSYNC until the beam reaches the grid."""
_SAMPLES_TO_FIND_A_BEAT = 8
"""On the slow clock, the RTL may be this far behind the model with a beat."""


def ad8232_output(recording: Recording, index: int, start_s: int, seconds: int) -> Ad8232Output:
    """From `start_s` on, and a second more. A missing sample is a lead that is off."""
    channel = recording.channels[index]
    start, stop = (math.floor(time_s * channel.fs) for time_s in (start_s, start_s + seconds + 1))
    stop = min(stop, channel.length)
    millivolts = recording.read(index, start, stop) * millivolts_per_unit(recording, index, stop)[0]
    missing = ~np.isfinite(millivolts)
    loose = [LooseLead(first / channel.fs, end / channel.fs) for first, end in spans_of(missing)]
    level = 0.0 if missing.all() else np.median(millivolts[~missing])
    return Ad8232().output(np.where(missing, level, millivolts), channel.fs, loose=loose)


def video_screen(
    analogue: Ad8232Output, seconds: int, method: str, engine: str, progress: Progress
) -> tuple[NDArray[np.uint8], str]:
    """The frame, and the seven-segment digits, that show the reading of this second since reset."""
    params = MonitorParams().changed(board_settings := VIDEO_BOARD | {"method": method, "with_rhythm": True})
    adc = params.sampler
    length = seconds * adc.sample_rate + _CONVERSIONS_PAST_THE_SECOND
    counts, lead_off = (
        np.pad(values, (0, length), "edge")[:length]
        for values in (adc.counts(analogue.volts), analogue.lead_off)
    )
    samples = DigitalFrontEndModel(adc.front_end).process(front_end_words(adc, counts, lead_off))

    # One sample at a time, since a mark depends on when its beat came.
    estimator, cleaned, beats, readings = EstimatorModel(params.estimator), [], [], []
    labels, events = [], 0
    for count in range(1, len(samples) + 1):
        outputs = estimator.run(samples[count - 1 : count])
        cleaned += outputs["trace"].tolist()
        readings += outputs["o"].tolist()
        beats += [(time, count) for time in outputs["beat"]["time"].tolist()] if "beat" in outputs else []
        labels += [(word["time"], count, word["symbol"]) for word in outputs.get("label", ())]
        # The header shows the flags as they stood at the start of the frame.
        for word in outputs.get("event", ()) if count <= len(samples) - _SAMPLES_IN_THE_HEADER else ():
            events = sum(int(word[event.label]) << event for event in EVENT_NAMES)

    def drawn(beats_by: int, labels_by: int) -> NDArray[np.uint8]:
        marked = [beat for beat in beats if beat[1] <= beats_by]
        coloured = [label for label in labels if label[1] <= labels_by]
        return picture(params.screen, np.array(cleaned), marked, readings[-1], labels=coloured, events=events)

    now, settled = len(samples), len(samples) - _SAMPLES_TO_FIND_A_BEAT
    wanted = drawn(now, now)
    if engine == "model":
        return wanted, display_text(*readings[-1])

    progress("Building the simulator", 0.0)
    board = SimulatedBoard(counts.tolist(), lead_off.tolist(), **board_settings)
    with board.pins:
        for second in range(seconds):
            progress("Simulating", second / seconds)
            board.run(params.clock_hz)
        seen, digits = board.video_frame(), board.digits()
    if wrong := min(
        int((seen != allowed).any(axis=2).sum())
        for allowed in (wanted, drawn(now, settled), drawn(settled, settled))
    ):
        raise CheckError(f"monitor: {wrong} pixels differ from the golden model's")
    return seen, digits
