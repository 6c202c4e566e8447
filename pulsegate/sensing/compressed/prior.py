"""What the learned solvers know about signals, and the .npz file that holds it.

The arrays `layer0` to `layer2` are the networks' weights: passes by inputs by outputs, with the bias as the last input.
"""

from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..base.trained_files import TrainedFile
from .features import BANDS, FEATURES

_WIDTH, _BATCH = 48, 256
SHIPPED = Path(__file__).with_name("ecg_prior.npz")
SPECTRUM_HZ = np.geomspace(0.25, 2048, 105)
PASSES = 3
_FILE = TrainedFile(holds="prior", version_name="version", version=1, command="pulsegate train")


@dataclass(frozen=True, eq=False)
class Network:
    """It predicts variances. scikit-learn's networks have no loss for that."""

    layers: list[Floats]
    """Weights, with the bias as the last row."""

    def activations(self, features: Floats) -> list[Floats]:
        values = [features]
        for layer in self.layers[:-1]:
            values.append(np.maximum(values[-1] @ layer[:-1] + layer[-1], 0))
        return [*values, values[-1] @ self.layers[-1][:-1] + self.layers[-1][-1]]

    def variances(self, features: Floats) -> Floats:
        return np.exp(np.clip(self.activations(features)[-1], -16, 10))


def fit_network(features: Floats, energies: Floats, steps: int) -> Network:
    """Adam on the Gaussian likelihood, log v + energy / v."""
    random = np.random.default_rng(0)
    sizes = [features.shape[1], _WIDTH, _WIDTH, energies.shape[1]]
    layers: list[Floats] = [random.normal(0, a**-0.5, (a + 1, b)).astype("f4") for a, b in pairwise(sizes)]
    layers[-1][-1] = np.log(energies.mean(axis=0))
    network = Network(layers)
    means, squares = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    for step in range(steps):
        rows = random.integers(len(features), size=_BATCH)
        *inputs, log_variance = network.activations(features[rows])
        # The cap keeps one artefact from throwing the weights.
        slope = 1 - np.exp(np.minimum(np.log(energies[rows]) - log_variance, 4))
        rate = 0.004 * min(step / 100, 1 - step / steps)
        for n in reversed(range(len(layers))):
            gradient = np.vstack([inputs[n].T @ slope, slope.sum(axis=0)])
            slope = (slope @ layers[n][:-1].T) * (inputs[n] > 0)
            means[n] += 0.1 * (gradient - means[n])
            squares[n] += 0.01 * (gradient**2 - squares[n])
            layers[n] -= rate * means[n] / np.sqrt(squares[n] + 1e-8)
    return network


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
