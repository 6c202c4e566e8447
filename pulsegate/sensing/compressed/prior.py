"""What the learned solvers know about signals, and the .npz file that holds it.

The arrays `layer0` to `layer2` are the networks' weights: passes by inputs by outputs, with the bias as the last input.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..base.trained_files import TrainedFile
from .bands import BANDS, FEATURES
from .network import Network

SHIPPED = Path(__file__).with_name("ecg_prior.npz")
SPECTRUM_HZ = np.geomspace(0.25, 2048, 105)
PASSES = 3
_FILE = TrainedFile(holds="prior", version_name="version", version=1, command="pulsegate train")


@dataclass(frozen=True, eq=False)
class Prior:
    log_spectrum: Floats
    """The log of the power density at `SPECTRUM_HZ`, up to a constant."""
    networks: tuple[Network, ...]
    """One for each pass of `best`."""

    def save(self, path: Path, *, force: bool = False) -> None:
        layers = {f"layer{n}": np.stack([network.layers[n] for network in self.networks]) for n in range(3)}
        _FILE.save(path, force, log_spectrum=self.log_spectrum, **layers)


def load_prior(path: Path) -> Prior:
    return _FILE.load(
        path, lambda file: _checked(file["log_spectrum"], [file[f"layer{n}"] for n in range(3)])
    )


def _checked(log_spectrum: Floats, layers: list[Floats]) -> Prior:
    _, _, width = layers[0].shape
    shapes = [(PASSES, FEATURES + 1, width), (PASSES, width + 1, width), (PASSES, width + 1, BANDS)]
    for array, shape in zip([log_spectrum, *layers], [SPECTRUM_HZ.shape, *shapes], strict=True):
        if array.shape != shape or array.dtype.kind != "f" or not np.all(np.abs(array) < 100):
            raise ValueError("wrong shape or values")
    return Prior(log_spectrum, tuple(Network(list(own)) for own in zip(*layers, strict=True)))
