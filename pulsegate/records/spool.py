"""A table of numbers that grows for weeks, and so is kept in a temporary file."""

import os
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from ..files import writing

_IN_MEMORY_BYTES = 1 << 18


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # A full disk has been reported already.
        file.close()


class Spool:
    """A row that was never written reads as zeros. The file has no name, so nothing is left of it after a crash."""

    def __init__(self, dtype: type[np.generic], width: int, folder: Path | None = None) -> None:
        self._dtype, self._width, self._row_bytes = dtype, width, np.dtype(dtype).itemsize * width
        self._folder = folder if folder and os.access(folder, os.W_OK) else Path(tempfile.gettempdir())
        self._file = tempfile.SpooledTemporaryFile(dir=str(self._folder))  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, _discard, self._file)

    def write(self, first: int, rows: np.ndarray) -> None:
        data, place = np.ascontiguousarray(rows, self._dtype).tobytes(), first * self._row_bytes
        with writing(f"a temporary file in {self._folder}"):
            if place + len(data) > _IN_MEMORY_BYTES:
                self._file.rollover()
            self._file.seek(place)
            self._file.write(data)
            self._file.flush()

    def read(self, first: int, stop: int) -> np.ndarray:
        self._file.seek(first * self._row_bytes)
        size = (stop - first) * self._row_bytes
        return np.frombuffer(self._file.read(size).ljust(size, b"\0"), self._dtype).reshape(-1, self._width)
