"""A stream's words as CSV: a line with the version, a line of field names, then a word to a line."""

from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Layout, Words

_FIRST_LINE = "# pulsegate words, version 1"


def words_csv(layout: Layout, words: Words) -> str:
    rows = (",".join(map(str, row)) for row in layout.table(words).tolist())
    return "\n".join([_FIRST_LINE, ",".join(layout), *rows, ""])


def read_words(layout: Layout, path: Path) -> Words:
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
