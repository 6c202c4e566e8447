"""`pulsegate sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from pulsegate_models.errors import InputError

from ..sensing.solvers import CS, solver_help
from ..wording import percent
from . import options
from .terminal import progress_bar, show, show_columns, show_facts, show_json


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def sweep(
    record: options.OptionalRecord = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="F.png", help="The plot to write.")
    ] = None,
    ratios: Annotated[str, typer.Option(metavar="N,N", help="Samples over measurements.")] = "2,4,8,16",
    matrices: Annotated[
        str,
        typer.Option(
            metavar="A,B", help="Of sparse, bernoulli, toeplitz, circulant, triangular, uniform, gaussian."
        ),
    ] = "sparse,bernoulli",
    solvers: Annotated[
        str, typer.Option(metavar="A,B", help=solver_help(CS, lead="Those to compare."))
    ] = "best,fast,omp",
    channel: options.Channel = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Use the first S seconds. Default: 16,384 samples.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Draw compressed sensing's error against its ratio, for several matrices and solvers."""
    from ..compress.sweep import sweep_quality
    from ..formats.reader import open_recording

    try:
        numbers = [float(item) for item in _items(ratios)]
    except ValueError:
        raise InputError(
            f"--ratios takes numbers with commas between them, as in 2,4,8, not {ratios!r}"
        ) from None
    with progress_bar() as progress:
        recording = open_recording(
            record, fs=fs, separator=separator, skip=skip, time_column=time_column, progress=progress
        )
        result = sweep_quality(
            recording,
            output,
            ratios=numbers,
            matrices=_items(matrices),
            solvers=_items(solvers),
            channel=channel,
            seconds=seconds,
            force=force,
            progress=progress,
        )
    if as_json:
        show_json(result.summary())
        return
    rows = [("Matrix", "Solver", "Ratio in measurements", "Ratio in bits", "PRD", "PRD without mean")]
    rows += [
        (
            point.matrix,
            point.solver,
            f"{point.ratio_in_measurements:.2f}",
            f"{point.ratio_in_bits:.2f}",
            percent(point.prd),
            percent(point.prd_without_mean),
        )
        for point in result.points
    ]
    show_columns(rows, "<<>>>>")
    show("")
    show_facts(
        {
            "Record": f"{result.record}, {result.channel}, first {result.seconds:.1f} s, through the golden model",
            "Wrote": str(output) if output else None,
        }
    )
