"""`pulsegate gesture`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .terminal import progress_bar, show, show_columns, show_json


def gesture(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings of acceleration.")],
    templates: Annotated[
        Path, typer.Option(metavar="DIR", help="One sub-folder of CSV files for each gesture.")
    ],
    axes: Annotated[
        str | None,
        typer.Option(metavar="X,Y,Z", help="The acceleration's columns, by name or number from 0."),
    ] = None,
    muscle: Annotated[
        str | None, typer.Option(metavar="NAME|N|none", help="The column of muscle tension.")
    ] = None,
    min_score: Annotated[
        float | None,
        typer.Option(metavar="0..1", help="The least score of a match. Default: from the templates."),
    ] = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    seconds: options.Seconds = None,
    as_json: options.Json = False,
) -> None:
    """Find gestures in recordings of acceleration and, if there is any, muscle tension."""
    from ..motion.gestures import find_gestures

    with progress_bar() as progress:
        result = find_gestures(
            templates,
            files,
            fs=fs,
            separator=separator,
            skip=skip,
            time_column=time_column,
            axes=None if axes is None else [name.strip() for name in axes.split(",")],
            muscle=muscle,
            min_score=min_score,
            seconds=seconds,
            progress=progress,
        )
    if as_json:
        show_json(result.summary())
        return
    rows = [["file", "start, s", "end, s", "gesture", "score"]]
    for file, found in result.files:
        rows += [[file, f"{g.start_s:.2f}", f"{g.end_s:.2f}", g.gesture, f"{g.score:.2f}"] for g in found]
        rows += [] if found else [[file, "", "", "no gesture", ""]]
    show_columns([[cell.replace("\n", "?") for cell in row] for row in rows], "<>><>")
    for note in result.notes:
        show(f"Note: {note}")
