"""`pulsegate rate`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pulsegate_models.errors import InputError

from . import options
from .terminal import progress_bar, show, show_facts, show_json, wrote

if TYPE_CHECKING:
    from pulsegate_models.devices.front_end import FrontEndParams

    from ..rate.result import RateResult

_GAIN_NOTE = "--gain chose the analogue model; leave it out for the digital front end, which scales itself"


def rate(
    record: options.OptionalRecord = None,
    method: Annotated[
        str | None,
        typer.Option(metavar="fused|correlation|classic|beats|lean", help="The estimator. Default: fused."),
    ] = None,
    csv: Annotated[
        Path | None, typer.Option("--csv", "-o", metavar="F.csv", help="Write a row for each second.")
    ] = None,
    beats: Annotated[
        Path | None,
        typer.Option(metavar="F", help="Write the beats and their labels: F.csv, or a WFDB annotation file."),
    ] = None,
    events: Annotated[
        Path | None,
        typer.Option(metavar="F.csv", help="Write the events: asystole, VF, VT, pauses, slow, fast, AF."),
    ] = None,
    report: options.Report = None,
    waves: Annotated[Path | None, typer.Option(metavar="F", help="Write a VCD of 2 s of signal.")] = None,
    waves_from: Annotated[float, typer.Option(metavar="S", help="Where that VCD starts.")] = 0.0,
    port: Annotated[
        str | None, typer.Option(metavar="DEVICE", help="Play it into a board on this serial port.")
    ] = None,
    gain: Annotated[
        float | None, typer.Option(help="Use the analogue front end, with this gain in place of 240.")
    ] = None,
    mains: Annotated[
        int | None,
        typer.Option(
            metavar="50|60", help="The analogue front end's notch. Default: 60. The digital one removes both."
        ),
    ] = None,
    settings: Annotated[list[str] | None, options.set_option("estimator")] = None,
    channel: options.Channel = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    start: Annotated[int, typer.Option(metavar="S", help="Begin at this second of the recording.")] = 0,
    seconds: options.Seconds = None,
    engine: options.Engine = "rtl",
    force: options.Force = False,
    as_json: options.Json = False,
    front_end: options.FrontEnd = None,
    clock: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Offer samples at this clock's real pace; fail if one is lost."),
    ] = None,
) -> None:
    """Play an ECG, or a list of intervals, through the heart-rate core."""
    from pulsegate_models.rate.estimator import BEAT_METHODS

    from ..files import check_outputs
    from ..formats.reader import open_recording
    from ..rate.beats import beats_kind
    from ..rate.estimate import estimate_rate
    from ..rate.intervals import Intervals, read_intervals
    from ..replacing import EVENT_TABLE, RATE_TABLE

    changes = options.parse_settings(settings)
    if (beats or events) and (named := method or changes.get("method")) and named not in BEAT_METHODS:
        option = "--beats" if beats else "--events"
        raise InputError(f"only the methods fused, beats and lean find beats; leave out {option} or --method")
    if events and changes.get("with_rhythm", "true").lower() in ("0", "false"):
        raise InputError("the events come from the rhythm core; leave out --events or --set with_rhythm")
    chosen = _front_end(front_end, gain)
    with progress_bar() as progress:
        recording = read_intervals(record, separator, skip) or open_recording(
            record, fs=fs, separator=separator, skip=skip, time_column=time_column, progress=progress
        )
        is_list = isinstance(recording, Intervals)
        sources = [recording.path] if isinstance(recording, Intervals) else recording.files
        check_outputs([csv, beats, events, report, waves], sources)
        EVENT_TABLE.check_start(events, force)
        RATE_TABLE.check_start(csv, force)
        if beats:
            beats_kind(beats).check_start(beats, force)
        result = estimate_rate(
            recording,
            method=method,
            engine=engine,
            channel=channel,
            fs=fs if is_list else None,
            start_s=start,
            seconds=seconds,
            front_end=chosen,
            mains_hz=mains,
            settings=changes,
            waves=waves,
            port=port,
            report=report,
            waves_from_s=waves_from,
            clock_hz=clock,
            force=force,
            progress=progress,
        )
    if gain is not None and not front_end and result.method in BEAT_METHODS:
        result = replace(result, notes=[*result.notes, _GAIN_NOTE])
    if csv:
        result.write_csv(csv, force=force)
    if beats and result.beats:
        result.beats.write(beats, force=force)
    if events and result.events:
        result.events.write(events, force=force)
    if as_json:
        show_json(result.summary())
    else:
        _show_summary(result, wrote(csv, beats, events, report, waves))


def _front_end(name: str | None, gain: float | None) -> "FrontEndParams | str | None":
    from pulsegate_models.devices.front_end import FrontEndParams

    if gain is not None and name == "digital":
        raise InputError(
            "--gain sets the analogue front end; the digital one scales itself. Leave it out, or use "
            "--front-end analogue"
        )
    return FrontEndParams(gain=gain) if gain is not None and name in (None, "analogue") else name


def _show_summary(result: "RateResult", files: dict[str, str]) -> None:
    import numpy as np

    from ..rate.result import INTERVALS
    from .chart import rate_chart

    length = f"{len(result.time_s)} s" + f" from {result.time_s[0] - 1:.0f} s on" * bool(result.time_s[0] > 1)
    if result.method == INTERVALS:
        show(f"{result.record}, a list of intervals, {length}\n")
    else:
        show(
            f"{result.record}, channel {result.channel} at {result.fs:g} Hz, {length}, "
            f"method {result.method}, {result.front_end} front end\n"
        )
    show(rate_chart(result.time_s, np.where(result.valid, result.bpm, np.nan)) + "\n")
    show_facts(result.facts() | files)
