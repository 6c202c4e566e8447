"""The atoms from which the `beats` codec rebuilds a stretched beat, and their file."""

import zipfile
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import staged

VERSION = 1
SHIPPED = ("mitdb-1",)
"""Compressed files name these, so none may ever change or go. A better one is added at the end."""
_LARGEST_BYTES = 1 << 24
_WAY_OUT = "make one with `pulsegate train --beats`"


@dataclass(frozen=True)
class BeatDictionary:
    atoms: Floats
    """A column for each, with a row for each point. The longer a column, the less the LASSO charges for it."""
    penalty: float
    """Over the mean step from one kept sample to the next."""

    def save(self, path: Path) -> None:
        with staged(path) as stand_in, stand_in.open("wb") as file:
            np.savez_compressed(
                file,
                allow_pickle=False,
                beats_version=np.array(VERSION),
                atoms=self.atoms.astype(np.float16),
                penalty=np.array(self.penalty),
            )


@cache
def shipped_dictionary(name: str = SHIPPED[-1]) -> BeatDictionary:
    return load_beat_dictionary(Path(__file__).with_name(f"beats-{name}.npz"))


def load_beat_dictionary(path: Path) -> BeatDictionary:
    if not path.is_file():
        raise InputError(f"there is no dictionary of beats at {path}; {_WAY_OUT}")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
                raise ValueError("too large")
        with np.load(path, allow_pickle=False) as arrays:
            if (version := int(arrays["beats_version"].item())) == VERSION:
                return _checked(np.ascontiguousarray(arrays["atoms"], float), float(arrays["penalty"].item()))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or 'it is damaged'}") from error
    except (
        ValueError,
        TypeError,
        KeyError,
        EOFError,
        MemoryError,
        OverflowError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path} is not a dictionary of beats, or is damaged; {_WAY_OUT}") from error
    raise InputError(f"{path} is a dictionary of version {version}, not {VERSION}; {_WAY_OUT}")


def _checked(atoms: Floats, penalty: float) -> BeatDictionary:
    points, count = atoms.shape
    if not (points >= 16 and count and np.abs(atoms).max() < 1e6 and 0 < penalty < 1e6):
        raise ValueError("impossible values")
    return BeatDictionary(atoms, penalty)
