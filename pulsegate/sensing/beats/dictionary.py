"""The atoms from which the `beats` codec rebuilds a stretched beat, and their file."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..base.trained_files import TrainedFile

SHIPPED = ("mitdb-1",)
"""Compressed files name these, so none may ever change or go. A better one is added at the end."""
_FILE = TrainedFile(
    holds="dictionary of beats", version_name="beats_version", version=1, command="pulsegate train --beats"
)


@dataclass(frozen=True)
class BeatDictionary:
    atoms: Floats
    """A column for each, with a row for each point. The longer a column, the less the LASSO charges for it."""
    penalty: float
    """Over the mean step from one kept sample to the next."""

    def save(self, path: Path, *, force: bool = False) -> None:
        _FILE.save(path, force, atoms=self.atoms.astype(np.float16), penalty=self.penalty)


@cache
def shipped_dictionary(name: str = SHIPPED[-1]) -> BeatDictionary:
    return load_beat_dictionary(Path(__file__).with_name(f"beats-{name}.npz"))


def load_beat_dictionary(path: Path) -> BeatDictionary:
    return _FILE.load(
        path, lambda file: _checked(np.ascontiguousarray(file["atoms"], float), float(file["penalty"].item()))
    )


def _checked(atoms: Floats, penalty: float) -> BeatDictionary:
    points, count = atoms.shape
    if not (points >= 16 and count and np.abs(atoms).max() < 1e6 and 0 < penalty < 1e6):
        raise ValueError("impossible values")
    return BeatDictionary(atoms, penalty)
