"""Numba's compiler, with a cache that may be damaged or have no place."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from os import SEEK_END
from pathlib import Path
from typing import Any

from numba import njit
from numba.extending import is_jitted

_ENDING = pickle.MEMOIZE + pickle.STOP
"""Each file of Numba's cache ends with a pickled tuple."""


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `numba.njit`. The machine code is kept between runs wherever Numba finds a folder to write to."""

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            kernel = njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the install nor the home folder can be written.
            return njit(**options)(function)
        if is_jitted(kernel):  # It is not under NUMBA_DISABLE_JIT.
            _remove_cut_files(kernel.stats.cache_path)
        return kernel

    return decorate


@cache
def _remove_cut_files(folder: str) -> None:
    """A crash can leave them. Numba compiles a missing file again, but fails on a cut one for ever."""
    for path in Path(folder).glob("*.nb[ic]"):
        with suppress(OSError):  # Another run may have removed it first.
            if not _is_whole(path):
                path.unlink()


def _is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, SEEK_END) - len(_ENDING)))
        return file.read() == _ENDING
