"""Opens a text file in whatever encoding it has."""

import math
from pathlib import Path
from typing import TextIO

from charset_normalizer import from_bytes

from pulsegate_models.errors import InputError

# Latin-1 takes any bytes, and digits are the same in every code page.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_SAMPLE_BYTES = 1 << 16


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    is_cut = path.stat().st_size > _SAMPLE_BYTES
    while is_cut and not start[-1:].isascii():  # It must not end within a character.
        start = start[:-4]
    match = from_bytes(start, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False).best()
    text = str(match or "")
    if not match or sum(char < " " and char not in "\t\n\r" for char in text) > 2 + len(text) // 100:
        way_out = (
            "it needs its .hea file beside it"
            if path.suffix == ".dat"
            else "see docs/reference/recordings.md"
        )
        raise InputError(f"{path} is neither text nor a kind of recording that Pulsegate reads; {way_out}")
    return path.open(encoding=match.encoding, errors="replace")
