"""The .npz files that `pulsegate train` writes. They are read without pickle, and only up to a size."""

import zipfile
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from pulsegate_models.errors import InputError

from ...files import staged
from ...replacing import TRAINED

T = TypeVar("T")
_LARGEST_BYTES = 1 << 24
_DAMAGE = (ValueError, TypeError, KeyError, EOFError, MemoryError, OverflowError, RuntimeError)


@dataclass(frozen=True, kw_only=True)
class TrainedFile:
    """One kind of file. The name of the array that holds its version tells it from the others."""

    holds: str
    version_name: str
    version: int
    command: str

    def save(self, path: Path, force: bool, **arrays: Any) -> None:
        with staged(path, TRAINED, force) as stand_in, stand_in.open("wb") as file:
            np.savez_compressed(file, allow_pickle=False, **{self.version_name: self.version} | arrays)

    def load(self, path: Path, build: Callable[[Mapping[str, Any]], T]) -> T:
        """`build` raises `ValueError` for arrays that no training gives."""
        way_out = f"`{self.command}` writes one"
        if not path.is_file():
            raise InputError(f"there is no {self.holds} at {path}; {way_out}")
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
                    raise ValueError("too large")
            with np.load(path, allow_pickle=False) as arrays:
                if (version := int(arrays[self.version_name].item())) == self.version:
                    return build(arrays)
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or 'it is damaged'}") from error
        except (*_DAMAGE, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{path} is not a {self.holds}, or is damaged; {way_out}") from error
        raise InputError(f"{path} is a {self.holds} of version {version}, not {self.version}; {way_out}")
