"""`pulsegate pulse`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import options
from .terminal import progress_bar, show, show_facts, show_json, wrote

if TYPE_CHECKING:
    from ..pulse.result import PulseResult


def pulse(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="A recording with a PPG.")],
    csv: Annotated[
        Path | None, typer.Option("--csv", "-o", metavar="F.csv", help="Write a row for each window.")
    ] = None,
    red: Annotated[str | None, typer.Option(metavar="NAME|N", help="The red channel, for SpO2.")] = None,
    infrared: Annotated[str | None, typer.Option(metavar="NAME|N", help="The infrared channel.")] = None,
    calibration: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|A,B,C",
            help="Give SpO2, by the curve max30101, max30102 or luan, or as A + B R + C R^2.",
        ),
    ] = None,
    motion: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNELS|none", help="The acceleration, such as x,y,z. Default: by name and unit."
        ),
    ] = None,
    hop: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds between windows. Default: their length, 8.192.")
    ] = None,
    report: options.Report = None,
    settings: Annotated[list[str] | None, options.set_option("random-sampler")] = None,
    channel: options.Channel = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    seconds: options.Seconds = None,
    engine: options.Engine = "rtl",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Read the pulse rate from 192 of each 1,024 samples of a PPG.

    Acceleration is used if the recording has it. Without it, the rate holds at rest only.
    With red and infrared it gives their ratio R, and with --calibration an SpO2 too.
    """
    from ..files import check_outputs
    from ..formats.reader import open_recording
    from ..pulse.estimate import estimate_pulse
    from ..replacing import RATE_TABLE

    with progress_bar() as progress:
        recording = open_recording(
            record, fs=fs, separator=separator, skip=skip, time_column=time_column, progress=progress
        )
        check_outputs([csv, report], recording.files)
        RATE_TABLE.check_start(csv, force)
        result = estimate_pulse(
            recording,
            engine=engine,
            channel=channel,
            red=red,
            infrared=infrared,
            calibration=calibration,
            motion=motion,
            hop=hop,
            seconds=seconds,
            settings=options.parse_settings(settings),
            report=report,
            force=force,
            progress=progress,
        )
    if csv:
        result.write_csv(csv, force=force)
    if as_json:
        show_json(result.summary())
    else:
        _show_summary(result, wrote(csv, report))


def _show_summary(result: "PulseResult", files: dict[str, str]) -> None:
    import numpy as np

    from .chart import rate_chart

    show(f"{result.record}, channel {result.channel} at {result.fs:g} Hz, {result.time_s[-1]:.0f} s\n")
    show(rate_chart(result.time_s, np.where(result.valid, result.bpm, np.nan)) + "\n")
    show_facts(result.facts() | files)
