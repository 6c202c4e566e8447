"""Plays the random sampler over a recording of a PPG."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_tb.core import Core
from pulsegate_tb.pulse.sampler import RANDOM_SAMPLER

from ..files import check_outputs
from ..formats.reader import open_recording
from ..progress import Progress, silent
from ..records.recording import Recording
from ..replacing import REPORT
from ..wording import short_of
from .acceleration import read_acceleration
from .channels import LEAST_FS, PulseChannels, find_channels
from .history import JumpGuard, MovementGuard
from .oximetry import checked_calibration, ratio_of_ratios, why_withheld
from .reading import LEAST_TO_TRUST, read_window
from .report import write_pulse_report
from .result import PulseResult
from .sampling import Instants, sample_window, sliding
from .tracking import STEP, PulseTracker
from .window import LENGTH, RATE_HZ, SECONDS


def play_sampler(
    core: Core,
    recording: Recording,
    channels: PulseChannels,
    calibration: tuple[float, ...] | None,
    *,
    hop: int,
    engine: str,
    seconds: float | None,
    progress: Progress,
) -> PulseResult:
    """Reads a window every `hop` instants."""
    rows, notes = _window_starts(recording, [channels.pulse, *channels.lights], seconds, hop)
    steps = range(0, rows[-1] + 1, STEP) if channels.axes else ()
    windows = math.ceil(rows[-1] / LENGTH) + 1

    progress("Building the simulator" if engine == "rtl" else "Starting", 0.0)
    sampler, tracker = Instants(core, engine, windows), PulseTracker()
    movement, jumps = MovementGuard(), JumpGuard()
    readings, ratio, ever_moved = [], np.full(len(rows), np.nan), False
    for start, instants in sliding(sampler, sorted({*rows, *steps})):
        window = sample_window(recording, channels.pulse, start, instants)
        if channels.axes:
            acceleration = read_acceleration(recording, channels.axes, start)
            ever_moved |= acceleration is not None and bool(acceleration.swing.any())
        reading = tracker.read(start, window, acceleration) if ever_moved else read_window(window)
        if start not in rows:
            continue
        time_s = (start + LENGTH) / RATE_HZ
        reading = jumps.check(time_s, reading if ever_moved else movement.check(time_s, reading))
        readings.append(replace(reading, beats=None))
        # Movement changes both lights alike, which draws their ratio towards 1.
        if channels.lights and reading.state == "good" and reading.beats:
            red, infrared = (sample_window(recording, light, start, instants) for light in channels.lights)
            ratio[rows.index(start)] = ratio_of_ratios(red, infrared, reading.beats)
        progress("Reading the pulse", len(readings) / len(rows))
    if channels.lights:
        notes += why_withheld(ratio, calibration)
    if channels.axes and not ever_moved:
        notes.append("the acceleration is missing or never changes, so the reading holds at rest only")

    return PulseResult(
        record=recording.name,
        channel=recording.channels[channels.pulse].name,
        fs=recording.channels[channels.pulse].fs,
        engine=engine,
        sampler=core.params,
        time_s=(np.array(rows) + LENGTH) / RATE_HZ,
        bpm=np.array([reading.bpm for reading in readings]),
        quality=np.array([reading.quality for reading in readings]),
        state=np.array([reading.state for reading in readings]),
        rebuilt=np.array([reading.rebuilt for reading in readings]),
        ratio=ratio if channels.lights else None,
        calibration=calibration,
        lit_ticks=sampler.lit_ticks,
        compared=sampler.compared,
        cycles=sampler.cycles,
        notes=[*recording.notes, *channels.notes, *notes],
        motion=tuple(recording.channels[axis].name for axis in channels.axes),
        hop_s=hop / RATE_HZ,
    )


def configured_sampler(settings: Mapping[str, Any]) -> Core:
    core = RANDOM_SAMPLER.configured(settings)
    if core.params.window != LENGTH or core.params.chosen < LEAST_TO_TRUST:
        raise InputError(f"a pulse rate needs window={LENGTH}, with chosen={LEAST_TO_TRUST} or more")
    return core


def hop_in_instants(hop_s: float | None) -> int:
    if hop_s is None:
        return LENGTH
    if not 0.1 <= hop_s <= SECONDS:
        raise InputError(f"the hop must be from 0.1 s to a window's {SECONDS} s, not {hop_s:g}")
    return round(hop_s * RATE_HZ)


def _window_starts(
    recording: Recording, indices: list[int], seconds: float | None, hop: int
) -> tuple[range, list[str]]:
    if (fs := min(recording.channels[n].fs for n in indices)) < LEAST_FS:
        raise InputError(
            f"{recording.name} is sampled at {short_of(fs, LEAST_FS)} Hz, and a pulse needs {LEAST_FS:g} Hz or more; "
            "if that rate is wrong, give --fs"
        )
    span = min(recording.length_within(n, seconds) / recording.channels[n].fs for n in indices)
    if not (starts := range(0, math.floor(span * RATE_HZ + 1e-3) - LENGTH + 1, hop)):
        raise InputError(
            f"{recording.name} gives {short_of(span, SECONDS)} s of signal; a pulse rate needs at least {SECONDS} s"
        )
    left = span - (starts[-1] + LENGTH) / RATE_HZ
    unit = "window" if hop == LENGTH else "hop"
    return starts, [
        f"the last {left:.1f} s are less than a {unit}, and were not read"
    ] if left >= 0.05 else []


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
