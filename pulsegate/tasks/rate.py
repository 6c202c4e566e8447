"""The heart rate of a recording."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pulsegate_models.devices.front_end import FrontEndParams
from pulsegate_models.errors import InputError
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_tb.rate.estimator import ESTIMATOR

from ..devices.port import BoardPort
from ..files import check_outputs
from ..formats.reader import Source, open_recording
from ..progress import Progress, silent
from ..rate.estimate import Waves, play_estimator
from ..rate.real_time import RealTime
from ..rate.result import RateResult
from ..rate.samples import AdcSamples
from ..report.rate import RateReport
from ..wording import short_of


def estimate_rate(
    source: Source = None,
    *,
    method: str | None = None,
    engine: str = "rtl",
    channel: str | int | None = None,
    fs: float | None = None,
    seconds: float | None = None,
    front_end: FrontEndParams | str | None = None,
    settings: Mapping[str, Any] | None = None,
    waves: str | os.PathLike[str] | None = None,
    waves_from_s: float = 0.0,
    port: str | None = None,
    report: str | os.PathLike[str] | None = None,
    clock_hz: float | None = None,
    progress: Progress = silent,
) -> RateResult:
    """The heart rate of a recording, second by second.

    The `rtl` engine runs Verilator and the golden model, and raises `CheckError` at the first difference.
    `method` is "fused" unless it is given, here or in `settings`.
    `front_end` is "digital", "analogue" or the analogue model's parameters. The methods that detect beats
    have the digital one by default, whose RTL is checked in the same way.
    `settings` changes the estimator's parameters by name. `waves` names a VCD file for two seconds of signal.
    With `port`, a board on that serial port takes Verilator's place; the front end and the beats are then
    the models'.
    `report` names an HTML page to write as well.
    With `clock_hz`, each core is offered its samples at their real pace, and a lost one raises `CheckError`.

    `source` is a path, a `Recording`, or None for the sample ECG. `channel` is a name or a number from 0, `fs` replaces
    the file's sampling rate, and `seconds` takes only the start. The result has one entry a second in `time_s`, `bpm`,
    `quality`, `state` and `valid`, each from the samples up to that second.

    The waveform starts at `waves_from_s`, and leaves out the idle time between samples unless there is a `clock_hz`. On
    that clock the front end and the estimator are simulated apart. At 360 Hz the digital front end needs 39,600 Hz, so
    choose the analogue one to try the estimator alone at 32,768 Hz.
    """
    changes = ({} if method is None else {"method": method}) | dict(settings or {})
    if method is not None and changes["method"] != method:
        raise InputError(f"--method {method} and --set method={changes['method']} conflict; give one of them")
    core = ESTIMATOR.configured(changes)
    if port and (waves or engine != "rtl"):
        raise InputError("with --port the board runs the RTL, so --waves and --engine model do not apply")
    if clock_hz is not None and (port or engine != "rtl"):
        raise InputError("--clock counts cycles in Verilator, so it cannot go with --port or --engine model")
    recording = open_recording(source, fs=fs, progress=progress)
    samples = AdcSamples(recording, channel, seconds, front_end, method=core.params.method, clock_hz=clock_hz)
    real_time = RealTime(core.name, core.params.timing_contract, clock_hz)
    least = math.ceil(max(core.params.watch.settle, core.params.hop) / SAMPLE_RATE)
    if samples.seconds < least:
        raise InputError(
            f"{recording.name} gives {short_of(samples.seconds, least)} s of signal; a rate needs at least {least} s"
        )
    if not 0 <= waves_from_s < samples.seconds:
        raise InputError(
            f"waveforms must start within the {samples.seconds:g} s played, not at {waves_from_s:g}"
        )
    check_outputs([Path(path) for path in (waves, report) if path], recording.files)
    page = RateReport(core.params, samples) if report else None
    result = play_estimator(
        core,
        samples,
        recording.annotated_beats(),
        real_time,
        engine=engine,
        waves=Waves(Path(waves), waves_from_s) if waves else None,
        board=BoardPort(port, core.params) if port else None,
        observe=page.add if page else None,
        progress=progress,
    )
    if page and report:
        page.write(Path(report), result)
    return result
