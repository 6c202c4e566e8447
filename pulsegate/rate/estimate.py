"""The heart rate and the rhythm of a recording."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from pulsegate_models.devices.front_end import FrontEndParams
from pulsegate_models.errors import InputError
from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_models.signals import SAMPLE_RATE

from ..files import check_outputs
from ..formats.reader import Source, open_recording
from ..progress import Progress, silent
from ..records.in_memory import recording_of
from ..replacing import REPORT, WAVES
from ..wording import short_of
from .ecg_input import EcgInput
from .intervals import Intervals, play_intervals, read_intervals
from .playing import Waves, play_rate
from .port import BoardPort
from .result import RateResult


def estimate_rate(
    source: Source | Intervals | ArrayLike = None,
    *,
    method: str | None = None,
    engine: str = "rtl",
    channel: str | int | None = None,
    fs: float | None = None,
    start_s: int = 0,
    seconds: float | None = None,
    front_end: FrontEndParams | str | None = None,
    mains_hz: int | None = None,
    settings: Mapping[str, Any] | None = None,
    waves: str | os.PathLike[str] | None = None,
    waves_from_s: float = 0.0,
    port: str | None = None,
    report: str | os.PathLike[str] | None = None,
    clock_hz: float | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> RateResult:
    """The heart rate of a recording second by second, its beats with their labels, and the events of its rhythm.

    The core is `heart-rate`. The `rtl` engine runs it in Verilator beside its golden model, and raises `CheckError`
    at the first difference. With the analogue front end, a method that finds no beats or a `port`, the core is
    `estimator`, and the front end is a model. The result's `core` says which it was.

    `method` is "fused" unless it is given, here or in `settings`.
    `front_end` is "digital", "analogue" or the analogue model's parameters. The methods that detect beats
    have the digital one by default. It removes both 50 and 60 Hz; `mains_hz` places the analogue model's notch.
    `settings` changes the estimator's parameters by name. `waves` names a VCD file for two seconds of signal.
    With `port`, a board on that serial port takes Verilator's place; the beats are then the model's.
    `report` names an HTML page to write as well.
    With `clock_hz`, the core is offered its samples at their real pace, and a lost one raises `CheckError`.

    `source` is a path, a `Recording`, an array, a pandas Series or DataFrame, or None for the sample ECG. An array is
    in millivolts, and needs `fs`. So does a Series or a DataFrame, unless its index holds times. A text file with a
    column `rr_ms` or `rr_s` is a list of intervals, and goes through the core `rhythm` alone.

    `channel` is a name or a number from 0, `fs` replaces the file's sampling rate, and `start_s` and `seconds` choose a
    stretch. The result has one entry a second in `time_s`, `bpm`, `quality`, `state` and `valid`, each from the samples
    up to that second. It also has `beats`, `events` and `hrv`. All times are those of the whole recording.

    The waveform starts at `waves_from_s`, and leaves out the idle time between samples unless there is a `clock_hz`.
    """
    changes = ({} if method is None else {"method": method}) | dict(settings or {})
    if method is not None and changes["method"] != method:
        raise InputError(f"--method {method} and --set method={changes['method']} conflict; give one of them")
    params = EstimatorParams(with_rhythm=True).changed(changes)
    if port and (waves or engine != "rtl"):
        raise InputError("with --port the board runs the RTL, so --waves and --engine model do not apply")
    if clock_hz is not None and (port or engine != "rtl"):
        raise InputError("--clock counts cycles in Verilator, so it cannot go with --port or --engine model")
    if intervals := source if isinstance(source, Intervals) else read_intervals(source):
        given = (
            method,
            channel,
            fs,
            seconds,
            front_end,
            mains_hz,
            waves,
            port,
            report,
            clock_hz,
            start_s or None,
        )
        if any(value is not None for value in given) or any(
            not name.startswith("rhythm.") for name in changes
        ):
            raise InputError(
                f"{intervals.path} holds intervals and no signal; only --engine, --set rhythm.* and the tables apply"
            )
        limits = {name.removeprefix("rhythm."): value for name, value in changes.items()}
        return play_intervals(intervals, limits, engine)
    if in_memory := recording_of(source, fs):
        source, fs = in_memory, None
    recording = open_recording(source, fs=fs, progress=progress)  # type: ignore[arg-type]
    if not (start_s == int(start_s) and 0 <= start_s < max(own.seconds for own in recording.channels)):
        raise InputError(f"the start must be a whole second within {recording.name}, not {start_s:g}")
    samples = EcgInput(
        recording, channel, seconds, front_end, method=params.method, mains_hz=mains_hz, start_s=int(start_s)
    )
    least = math.ceil(max(params.watch.settle, params.hop) / SAMPLE_RATE)
    if samples.seconds < least:
        raise InputError(
            f"{recording.name} gives {short_of(samples.seconds, least)} s of signal; a rate needs at least {least} s"
        )
    waves_from_s = waves_from_s or start_s
    if not 0 <= waves_from_s - start_s < samples.seconds:
        raise InputError(
            f"waveforms must start within the {samples.seconds:g} s played, not at {waves_from_s:g}"
        )
    check_outputs([Path(path) for path in (waves, report) if path], recording.files)
    WAVES.check_start(Path(waves) if waves else None, force)
    REPORT.check_start(Path(report) if report else None, force)
    page = None
    if report:
        from .report import RateReport  # It draws the monitor, which loads Amaranth.

        page = RateReport(params, samples)
    result = play_rate(
        params,
        samples,
        engine=engine,
        clock_hz=clock_hz,
        waves=Waves(Path(waves), waves_from_s, force) if waves else None,
        board=BoardPort(port, params) if port else None,
        observe=page.add if page else None,
        progress=progress,
    )
    if page and report:
        page.write(Path(report), result, force)
    return result
