"""The pulse rate of a recording."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError

from ..files import check_outputs
from ..formats.reader import open_recording
from ..progress import Progress, silent
from ..pulse.channels import find_channels
from ..pulse.estimate import configured_sampler, hop_in_instants, play_sampler
from ..pulse.oximetry import checked_calibration
from ..pulse.result import PulseResult
from ..records.recording import Recording
from ..replacing import REPORT
from ..report.pulse import write_pulse_report


def estimate_pulse(
    source: Recording | str | os.PathLike[str],
    *,
    engine: str = "rtl",
    channel: str | int | None = None,
    red: str | int | None = None,
    infrared: str | int | None = None,
    calibration: Sequence[float] | str | None = None,
    motion: Sequence[str | int] | str | None = None,
    hop: float | None = None,
    fs: float | None = None,
    seconds: float | None = None,
    settings: Mapping[str, Any] | None = None,
    report: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> PulseResult:
    """The pulse rate in each window of 8.192 s, from the 192 samples that the random sampler picks in it.

    The `rtl` engine takes the instants from Verilator, and raises `CheckError` if the golden model differs.
    `motion` names the channels of acceleration, or is `"none"`; by default they are found by name and unit.
    Without acceleration the rate holds at rest only. `hop` is the seconds between windows, if they are to overlap.
    With red and infrared channels the result has their ratio of ratios R, and with a `calibration` an SpO2 too.
    That is `"max30101"`, `"max30102"`, `"luan"`, or the coefficients of 1, R, R squared and so on. SpO2 is withheld
    outside the curve's range, and if the two channels look swapped.
    `settings` changes the sampler's parameters by name. `report` names an HTML page to write as well.

    Without `channel`, the PPG is the channel named as infrared, or else as a PPG. Its offset, scale and sign do not
    matter. `red` and `infrared` name the two lights, if their names do not identify them. The recording must hold one
    window, and a shorter piece at its end is not read. The result has one entry for each window.
    """
    core = configured_sampler(settings or {})
    hop_instants = hop_in_instants(hop)
    terms = None if calibration is None else checked_calibration(calibration)
    recording = open_recording(source, fs=fs, progress=progress)
    channels = find_channels(recording, channel, red, infrared, motion)
    if calibration is not None and not channels.lights:
        raise InputError("a calibration is for SpO2, which needs two channels; give --red and --infrared")
    check_outputs([Path(report)] if report else [], recording.files)
    REPORT.check_start(Path(report) if report else None, force)
    result = play_sampler(
        core, recording, channels, terms, hop=hop_instants, engine=engine, seconds=seconds, progress=progress
    )
    if report:
        write_pulse_report(Path(report), result, recording, channels.pulse, force)
    return result
