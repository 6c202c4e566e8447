"""What recovery knows about one kind of signal, and the .npz file that holds it."""

from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..base.trained_files import TrainedFile
from .mixture import Mixture

KINDS = ("ecg", "ppg")
SEGMENTS = range(16, 257)
"""The lengths of segment that a file may have."""
_SLOWEST, _FASTEST = 1 / 4, 10
_FILE = TrainedFile(
    holds="dictionary", version_name="dictionary_version", version=1, command="pulsegate train --dictionary"
)


@dataclass(frozen=True, eq=False)
class Dictionary:
    fs: float
    atoms: Floats
    """Columns of unit length, one segment long."""
    covariance: Mixture
    """One shape, a segment long."""
    mixture: Mixture

    @property
    def segment(self) -> int:
        return len(self.atoms)

    def suits(self, fs: float) -> bool:
        return _SLOWEST * self.fs <= fs <= _FASTEST * self.fs

    def save(self, path: Path, *, force: bool = False) -> None:
        # Half precision is ample for shapes, and a factor stays a valid covariance however it is rounded.
        _FILE.save(
            path,
            force,
            fs=float(self.fs),
            atoms=self.atoms.astype(np.float16),
            covariance=self.covariance.factors[0].astype(np.float16),
            mixture=self.mixture.factors.astype(np.float16),
            shares=self.mixture.shares,
        )


@lru_cache(maxsize=4)
def at_rate(dictionary: Dictionary, fs: float) -> Dictionary:
    """The same shapes in time, sampled at another rate."""
    if not dictionary.suits(fs):
        raise InputError(
            f"a dictionary learned at {dictionary.fs:g} Hz serves {_SLOWEST * dictionary.fs:g} to "
            f"{_FASTEST * dictionary.fs:g} Hz, not {fs:g}; resample the signal, or train one at its rate"
        )
    if fs == dictionary.fs:
        return dictionary

    def stretched(shapes: Floats) -> Floats:
        length, step = shapes.shape[-2], dictionary.fs / fs
        return CubicSpline(np.arange(length), shapes, axis=-2)(np.arange((length - 1) // step + 1) * step)

    mixtures = (
        Mixture(stretched(own.factors), own.shares) for own in (dictionary.covariance, dictionary.mixture)
    )
    return Dictionary(fs, _unit_columns(stretched(dictionary.atoms)), *mixtures)


@cache
def shipped_dictionary(kind: str) -> Dictionary:
    if kind not in KINDS:
        raise InputError(f"there is no dictionary for {kind!r}; the kinds are {' and '.join(KINDS)}")
    return load_dictionary(Path(__file__).with_name(f"{kind}_dictionary.npz"))


def load_dictionary(path: Path) -> Dictionary:
    names = ("fs", "atoms", "covariance", "mixture", "shares")
    return _FILE.load(path, lambda file: _checked(*(file[name] for name in names)))


def _checked(fs: Floats, atoms: Floats, covariance: Floats, mixture: Floats, shares: Floats) -> Dictionary:
    (segment, _), (shapes, window, _) = atoms.shape, mixture.shape
    sizes = covariance.shape == (segment, segment) and mixture.shape == (shapes, window, window)
    if not (
        sizes and shares.shape == (shapes,) and segment in SEGMENTS and SEGMENTS[0] // 2 <= window <= segment
    ):
        raise ValueError("wrong shape")
    for array in (atoms, covariance, mixture, shares):
        if not (array.size and array.dtype.kind == "f" and np.all(np.abs(array) < 100)):
            raise ValueError("wrong values")
    if not (0 < fs.item() < np.inf and np.all(shares > 0) and atoms.any(axis=0).all()):
        raise ValueError("wrong values")
    return Dictionary(
        float(fs.item()),
        _unit_columns(atoms.astype(float)),
        Mixture(covariance.astype(float)[None], np.ones(1)),
        Mixture(mixture.astype(float), shares.astype(float)),
    )


def _unit_columns(atoms: Floats) -> Floats:
    return atoms / (np.linalg.norm(atoms, axis=0) + 1e-100)
