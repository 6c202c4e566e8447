"""Plays the random sampler over a recording of a PPG."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_tb.core import Core
from pulsegate_tb.pulse.sampler import RANDOM_SAMPLER

from ..progress import Progress
from ..records.recording import Recording
from ..wording import short_of
from .acceleration import read_acceleration
from .channels import LEAST_FS, PulseChannels
from .history import JumpGuard, MovementGuard
from .oximetry import ratio_of_ratios, why_withheld
from .reading import LEAST_TO_TRUST, read_window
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
