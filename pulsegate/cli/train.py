"""`pulsegate train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pulsegate_models.errors import InputError

from . import options
from .terminal import progress_bar, show_facts, show_json


def train(
    records: Annotated[list[Path], typer.Argument(metavar="RECORD...", help="Recordings to learn from.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="F.npz", help="The file to write.")],
    channel: options.Channel = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    excerpts: Annotated[
        int | None, typer.Option(metavar="N", help="For a prior: about how many excerpts to use (168).")
    ] = None,
    dictionary: Annotated[
        bool, typer.Option("--dictionary", help="Learn a dictionary, to recover subsampled or lost samples.")
    ] = False,
    beats: Annotated[
        bool, typer.Option("--beats", help="Learn a dictionary of beats, for the beats codec.")
    ] = False,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="For a dictionary: resample to this rate first.")
    ] = None,
    segment: Annotated[
        int | None, typer.Option(metavar="N", help="For a dictionary: samples in a segment (128).")
    ] = None,
    atoms: Annotated[
        int | None, typer.Option(metavar="N", help="Atoms to learn: 250, or 256 with --beats.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Learn a prior for compressed sensing, or a dictionary for lost samples or beats, from your own recordings."""
    of_prior, of_dictionary = _given(excerpts=excerpts), _given(rate=rate, segment=segment, atoms=atoms)
    if beats and (others := of_prior | _given(rate=rate, segment=segment, dictionary=dictionary or None)):
        raise InputError(f"--{min(others)} does not go with --beats")
    if not beats and (misplaced := of_prior if dictionary else of_dictionary):
        raise InputError(f"--{min(misplaced)} {'does not go with' if dictionary else 'needs'} --dictionary")
    from ..formats.reader import open_recording
    from ..sensing import trainers

    with progress_bar() as progress:
        opened = [
            open_recording(record, fs=fs, separator=separator, skip=skip, time_column=time_column)
            for record in records
        ]
        given = _given(channel=channel, force=force, progress=progress) | of_prior | of_dictionary
        found: float
        if beats:
            key, found = "beats", trainers.train_beat_dictionary(opened, output, **given)
            wrote, use = f"from {found:,} beats", f"decompress --solver lasso:{output}"
        elif dictionary:
            key, found = "fs", trainers.train_dictionary(opened, output, **given)
            wrote, use = f"for {found:g} Hz", f"recover_samples(samples, fs, dictionary={str(output)!r})"
        else:
            key, found = "excerpts", trainers.train_prior(opened, output, **given)
            wrote, use = f"from {found} excerpts", f"decompress --solver best:{output}"
    if as_json:
        show_json({"file": str(output), "records": len(records), key: found})
    else:
        show_facts({"Wrote": f"{output}, {wrote}", "Use": use})


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}
