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
        Path | None, typer.Option(metavar="F", help="Write the beats: F.csv, or a WFDB annotation file.")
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
    """Play an ECG through the heart-rate core."""
    from pulsegate_models.rate.estimator import BEAT_METHODS

    from ..files import check_outputs
    from ..formats.reader import open_recording
    from ..rate.beats import beats_kind
    from ..rate.estimate import estimate_rate
    from ..replacing import RATE_TABLE

    changes = options.parse_settings(settings)
    if beats and (named := method or changes.get("method")) and named not in BEAT_METHODS:
        raise InputError("only the methods fused, beats and lean find beats; leave out --beats or --method")
    chosen = _front_end(front_end, gain)
    with progress_bar() as progress:
        recording = open_recording(
            record, fs=fs, separator=separator, skip=skip, time_column=time_column, progress=progress
        )
        check_outputs([csv, beats, report, waves], recording.files)
        RATE_TABLE.check_start(csv, force)
        if beats:
            beats_kind(beats).check_start(beats, force)
        result = estimate_rate(
            recording,
            method=method,
            engine=engine,
            channel=channel,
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
    if as_json:
        show_json(result.summary())
    else:
        _show_summary(result, wrote(csv, beats, report, waves))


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

    from .chart import rate_chart

    show(
        f"{result.record}, channel {result.channel} at {result.fs:g} Hz, {len(result.time_s)} s, "
        f"method {result.method}, {result.front_end} front end\n"
    )
    show(rate_chart(result.time_s, np.where(result.valid, result.bpm, np.nan)) + "\n")
    show_facts(result.facts() | files)
