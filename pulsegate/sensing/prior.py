"""What the learned solvers know about signals, and the .npz file that holds it."""

import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import staged
from .bands import BANDS, FEATURES
from .network import Network

VERSION = 1
SHIPPED = Path(__file__).with_name("ecg_prior.npz")
SPECTRUM_HZ = np.geomspace(0.25, 2048, 105)
PASSES = 3
_LARGEST_BYTES = 1 << 24


@dataclass(frozen=True, eq=False)
class Prior:
    log_spectrum: Floats
    """The log of the power density at `SPECTRUM_HZ`, up to a constant."""
    networks: tuple[Network, ...]
    """One for each pass of `best`."""

    def save(self, path: Path) -> None:
        arrays = {"version": np.array(VERSION), "log_spectrum": self.log_spectrum}
        for layer in range(3):
            arrays[f"layer{layer}"] = np.stack([network.layers[layer] for network in self.networks])
        with staged(path) as stand_in, stand_in.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)


def load_prior(path: Path) -> Prior:
    if not path.is_file():
        raise InputError(f"there is no prior at {path}; `pulsegate train` writes one")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_BYTES:
                raise ValueError("too large")
        with np.load(path, allow_pickle=False) as arrays:
            if (version := int(arrays["version"].item())) == VERSION:
                return _checked(arrays["log_spectrum"], [arrays[f"layer{n}"] for n in range(3)])
    except (
        ValueError,
        TypeError,
        KeyError,
        EOFError,
        MemoryError,
        RuntimeError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path} is not a prior, or is damaged; `pulsegate train` writes one") from error
    raise InputError(f"{path} is a prior of version {version}, not {VERSION}; run `pulsegate train` again")


def _checked(log_spectrum: Floats, layers: list[Floats]) -> Prior:
    _, _, width = layers[0].shape
    shapes = [(PASSES, FEATURES + 1, width), (PASSES, width + 1, width), (PASSES, width + 1, BANDS)]
    for array, shape in zip([log_spectrum, *layers], [SPECTRUM_HZ.shape, *shapes], strict=True):
        if array.shape != shape or array.dtype.kind != "f" or not np.all(np.abs(array) < 100):
            raise ValueError("wrong shape or values")
    return Prior(log_spectrum, tuple(Network(list(own)) for own in zip(*layers, strict=True)))
