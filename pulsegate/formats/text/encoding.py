"""Opens a text file in whatever encoding it has."""

import codecs
from pathlib import Path
from typing import TextIO

from pulsegate_models.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 1 << 16


def _encoding(start: bytes) -> str:
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    # Digits in UTF-16 have a zero in every other byte.
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > 0.9 * len(zeros) > 0:
            return name
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Digits are the same in every code page, and so is the micro sign in the Western ones.
        return "cp1252"
    return "utf-8"


def open_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(_SAMPLE_BYTES)
    text = start.decode(encoding := _encoding(start), "replace")
    if sum(char < " " and char not in "\t\n\r" for char in text) > 2 + len(text) // 100:
        way_out = (
            "it needs its .hea file beside it"
            if path.suffix == ".dat"
            else "see docs/reference/recordings.md"
        )
        raise InputError(f"{path} is neither text nor a kind of recording that Pulsegate reads; {way_out}")
    return path.open(encoding=encoding, errors="replace")
