"""`pulsegate compress` and `pulsegate decompress`."""

from pathlib import Path
from typing import Annotated

import typer

from ..formats.table import OUTPUT_HELP
from ..sensing.solvers import BEATS, CS, solver_help
from ..wording import bounded, checked, context_facts
from . import options
from .terminal import progress_bar, show_facts, show_json

_OTHER_PARAMETERS = "For cs, export `cs-encoder` and `cs-quantiser`. beats has `sampling` and `seed`."


def compress(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="A recording.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="F.pgz", help="The file to write.")],
    codec: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="slope, rice, range, wavelet, cs or beats. The default is rice, range with --max-error, "
            "or wavelet with --step.",
        ),
    ] = None,
    max_error: Annotated[
        str | None,
        typer.Option(metavar="K", help="The most that a sample may be off: counts, or such as 10uV."),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="Q", help="The wavelet quantiser's step: counts, or such as 50uV. Finer is truer."
        ),
    ] = None,
    ratio: Annotated[
        float | None,
        typer.Option(
            metavar="N",
            help="Samples over measurements, for cs or beats. The default suits the sampling rate.",
        ),
    ] = None,
    report: options.Report = None,
    settings: Annotated[list[str] | None, options.set_option("CODEC", _OTHER_PARAMETERS)] = None,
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
    """Run a recording through a compressor. Every channel, unless one is chosen."""
    from ..compress.compress import compress_recording
    from ..formats.reader import open_recording

    with progress_bar() as progress:
        recording = open_recording(
            record, fs=fs, separator=separator, skip=skip, time_column=time_column, progress=progress
        )
        result = compress_recording(
            recording,
            output,
            codec=codec,
            ratio=ratio,
            max_error=max_error,
            step=step,
            report=report,
            engine=engine,
            channel=channel,
            seconds=seconds,
            settings=options.parse_settings(settings),
            force=force,
            progress=progress,
        )
    facts = result.summary()
    if as_json:
        show_json(facts)
        return
    show_facts(
        {
            "Wrote": f"{output}, {result.file_bytes:,} bytes, codec {result.codec}",
            "Channels": f"{', '.join(facts['channels'])} ({facts['samples']:,} samples)",
            "Ratio": f"{result.ratio_in_bits:.2f} in bits"
            + (
                f", {result.ratio_in_measurements:.2f} in measurements"
                if result.ratio_in_measurements
                else ""
            ),
            "Bound": bounded(result.max_error) if result.max_error or max_error else None,
            "PRD": "; ".join(map(str, result.loss)),
            "Warning": result.warning,
            "Beats": f"{result.beats:,}" if result.beats else None,
            **context_facts(facts),
            "Note": "; ".join(result.notes),
            "Checked": checked(result.engine, result.compared, result.cycles),
        }
    )


def decompress(
    file: Annotated[Path, typer.Argument(metavar="F.pgz", help="A compressed file.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help=OUTPUT_HELP)],
    solver: Annotated[str | None, typer.Option(metavar="NAME", help=solver_help(CS, BEATS))] = None,
    recover: Annotated[bool, typer.Option("--recover", help="Write damaged blocks as gaps.")] = False,
    channel: options.Channel = None,
    seconds: options.Seconds = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Decode a .pgz file."""
    from ..compress.decode import decompress_file, describe_damage

    with progress_bar() as progress:
        result = decompress_file(
            file,
            output,
            solver=solver,
            recover=recover,
            channel=channel,
            seconds=seconds,
            force=force,
            progress=progress,
        )
    facts = result.summary()
    if as_json:
        show_json(facts)
        return
    show_facts(
        {
            "Wrote": str(output),
            "Channels": f"{', '.join(facts['channels'])} ({facts['samples']:,} samples)",
            "Solver": result.solver,
            **context_facts(facts),
            "Lost": describe_damage(result.damage),
            "Note": "; ".join(result.notes),
        }
    )
