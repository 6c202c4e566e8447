"""`pulsegate train`."""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .terminal import progress_bar, show_facts, show_json


def train(
    records: Annotated[list[Path], typer.Argument(metavar="RECORD...", help="Recordings to learn from.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PRIOR.npz", help="The file to write.")],
    channel: options.Channel = None,
    fs: options.Fs = None,
    excerpts: Annotated[int, typer.Option(metavar="N", help="About how many stretches to learn from.")] = 168,
    as_json: options.Json = False,
) -> None:
    """Learn a prior for the compressed-sensing solvers from your own recordings."""
    from ..sensing.training import train_prior

    with progress_bar() as progress:
        used = train_prior(records, output, channel=channel, fs=fs, excerpts=excerpts, progress=progress)
    if as_json:
        show_json({"file": str(output), "records": len(records), "excerpts": used})
        return
    show_facts({"Wrote": f"{output}, from {used} excerpts", "Use": f"decompress --solver best:{output}"})
