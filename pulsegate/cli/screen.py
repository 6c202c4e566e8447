"""`pulsegate screen`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .terminal import progress_bar, show_facts, show_json, wrote


def screen(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="F.png", help="The picture to write.")],
    record: options.OptionalRecord = None,
    at: Annotated[int, typer.Option(metavar="S", help="The second to show.")] = 12,
    display: Annotated[str, typer.Option(metavar="lcd|vga|dvi", help="The display to picture.")] = "lcd",
    raw: Annotated[bool, typer.Option("--raw", help="The raw trace, not the cleaned one.")] = False,
    method: Annotated[str, typer.Option(metavar="fused|classic", help="The estimator.")] = "fused",
    channel: options.Channel = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    engine: options.Engine = "rtl",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Picture what the monitor's display shows for an ECG."""
    from ..files import check_outputs
    from ..formats.reader import open_recording
    from ..rate.screen import monitor_screen
    from ..replacing import PICTURE

    with progress_bar() as progress:
        recording = open_recording(
            record, fs=fs, separator=separator, skip=skip, time_column=time_column, progress=progress
        )
        check_outputs([output], recording.files)
        PICTURE.check_start(output, force)
        seen = monitor_screen(
            recording,
            at_s=at,
            method=method,
            display=display,
            raw=raw,
            engine=engine,
            channel=channel,
            progress=progress,
        )
    seen.save(output, force=force)
    if as_json:
        show_json({"picture": str(output), "digits": seen.digits, "engine": engine})
    else:
        show_facts({"Rate": seen.digits[3:].strip(), "Quality": seen.digits[:3].strip()} | wrote(output))
