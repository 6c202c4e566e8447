"""A file of words, and its way through RTL and golden model.

The file is CSV: a line with the version, a line of field names, then a word to a line.
"""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.words import Layout, Words
from pulsegate_tb.sim.harness import Waves
from pulsegate_tb.sim.lockstep import Run

from ..files import check_outputs, staged
from ..replacing import WAVES
from .plan import stream_core

_FIRST_LINE = "# pulsegate words, version 1"
WAVE_WORDS = 400


def words_csv(layout: Layout, words: Words) -> str:
    rows = (",".join(map(str, row)) for row in layout.table(words).tolist())
    return "\n".join([_FIRST_LINE, ",".join(layout), *rows, ""])


def _read_words(layout: Layout, path: Path) -> Words:
    lines = path.read_text(encoding="utf-8-sig", errors="replace").rstrip().splitlines()
    if not lines or lines[0].rstrip(", ") != _FIRST_LINE:
        raise InputError(f"{path} must start with the line {_FIRST_LINE!r}")
    if len(lines) < 3 or [name.strip() for name in lines[1].split(",")] != list(layout):
        raise InputError(f"for this core, line 2 of {path} must be {','.join(layout)}, with words below it")
    table = np.empty((len(lines) - 2, len(layout)), dtype=np.int64)
    for number, line in enumerate(lines[2:]):
        try:
            table[number] = np.reshape([int(cell) for cell in line.split(",")], len(layout))
        except (ValueError, OverflowError, TypeError):
            raise InputError(f"line {number + 3} of {path} is not a whole number for each field") from None
    return layout.words(**dict(zip(layout, table.T, strict=True)))


def last_waves(path: Path, words: Words) -> Waves:
    return path, range(max(len(words) - WAVE_WORDS, 0), len(words) + 1)


def replay_words(
    name: str, path: Path, settings: Mapping[str, Any], waves: Path | None, force: bool = False
) -> Run:
    """Raises `CheckError` if they differ. The waveform is written all the same."""
    core, failure = stream_core(name).configured(settings), None
    check_outputs([waves], [path])
    WAVES.check_start(waves, force)
    words = _read_words(core.params.i, path)
    with ExitStack() as stack:
        window = last_waves(stack.enter_context(staged(waves, WAVES, force)), words) if waves else None
        run = stack.enter_context(Run(core, waves=window))
        if window:
            window[0].touch()
        try:
            run.feed(words)
            run.finish()
        except CheckError as error:
            failure = error
    if failure:
        raise failure
    return run
