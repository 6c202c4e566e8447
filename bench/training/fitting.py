"""Fits a network of one hidden layer to labelled examples, and rounds its weights to powers of two."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from pulsegate_models.dsp.network import (
    LARGEST_WEIGHT,
    OUTPUT_SHIFT,
    UNIT_SHIFT,
    WEIGHTS,
    Network,
    bias_weights,
)
from pulsegate_models.words import Floats, Ints

BATCH = 1024
FIXED_SHARES = np.linspace(0, 1, 25)[1:] ** 1.5
"""Of the weights, after each turn of rounding."""
_BOTH_SHIFTS = 1 << UNIT_SHIFT + OUTPUT_SHIFT


@dataclass(frozen=True)
class Examples:
    inputs: np.ndarray
    labels: np.ndarray
    """1 or 0. For several outputs there is a column for each, with NaN where that one is not trained."""
    importance: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Examples"]) -> "Examples":
        return cls(
            *(np.concatenate(column) for column in zip(*(vars(p).values() for p in parts), strict=True))
        )


class Fit:
    """A network in floating point, on standardised inputs. An output is the log of the odds on its label.

    `one` is what the finished network gives for each factor of e.
    """

    def __init__(
        self,
        examples: Examples,
        names: Sequence[str],
        units: int,
        one: float,
        decay: float,
        chance: Generator,
    ) -> None:
        self._names, self._one, self._decay, self._chance = names, one, decay, chance
        self._mean, self._spread = examples.inputs.mean(axis=0), examples.inputs.std(axis=0)
        self._weights = chance.normal(0, len(names) ** -0.5, (len(names), units)).astype(np.float32)
        outputs = examples.labels[:1].size
        self._gains = chance.normal(0, units**-0.5, (units, outputs)).astype(np.float32)
        self._biases = np.zeros(units, np.float32)
        self._free_weights, self._free_gains = (np.ones(v.shape, bool) for v in (self._weights, self._gains))

    def train(self, examples: Examples, steps: int, rate: float = 0.02) -> None:
        """Adam on the cross-entropy. Examples are drawn in proportion to their importance."""
        ladder = np.cumsum(examples.importance, dtype=float)
        draws = self._chance.permutation(np.searchsorted(ladder, np.linspace(0, ladder[-1], steps * BATCH)))
        mean_input, scale = self._mean.astype(np.float32), (1 / self._spread).astype(np.float32)
        values, free = (
            (self._weights, self._gains, self._biases),
            (self._free_weights, self._free_gains, True),
        )
        means, squares = ([np.zeros_like(value) for value in values] for _ in range(2))
        for step, batch in enumerate(draws.reshape(steps, BATCH)):
            pace = rate * min(step / 100, 1) * float(np.cos(np.pi / 2 * step / steps)) ** 2
            inputs = (examples.inputs.take(batch, axis=0).astype(np.float32) - mean_input) * scale
            gradients = self._gradients(inputs, examples.labels[batch])
            for value, gradient, mean, square, moves in zip(
                values, gradients, means, squares, free, strict=True
            ):
                mean += 0.1 * (gradient - mean)
                square += 0.01 * (gradient**2 - square)
                value -= pace * (np.asarray(moves) * mean) / (np.sqrt(square) + 1e-8)

    def _gradients(self, inputs: Floats, labels: np.ndarray) -> tuple[Floats, ...]:
        drive = inputs @ self._weights + self._biases
        active = (drive > 0).astype(np.float32)
        hidden = drive * active
        error = np.nan_to_num(expit(hidden @ self._gains) - labels.reshape(len(labels), -1)) / len(labels)
        blame = error @ self._gains.T * active
        return (
            inputs.T @ blame + self._decay * self._weights,
            hidden.T @ error + self._decay * self._gains,
            blame.sum(axis=0),
        )

    def network(self) -> Network:
        """In whole numbers, which a golden model can run, but a sequencer cannot."""
        return self._in_steps(self._steps())

    def rounded(self, examples: Examples, steps: int) -> Network:
        """The weights are fixed a few at a time, the largest first, and the rest make up for them."""
        worth = self._steps()
        grid, gain_step = np.outer(self._spread, worth), 1 / (self._one * _BOTH_SHIFTS * worth[:, None])
        self._gains[:] = _nearest(self._gains / gain_step, WEIGHTS) * gain_step
        self._free_gains[:] = False
        for share in FIXED_SHARES:
            size = np.where(self._free_weights, np.abs(self._weights) * self._largest_gains(), np.inf)
            fixed = size >= np.sort(size, axis=None)[round((1 - share) * (size.size - 1))]
            self._weights[fixed] = (_nearest(self._weights / grid, WEIGHTS) * grid)[fixed]
            self._free_weights &= ~fixed
            self.train(examples, steps, 0.015)
        network = self._in_steps(worth)
        return replace(
            network, biases=tuple(_nearest(np.array(network.biases), list(bias_weights())).tolist())
        )

    def _largest_gains(self) -> Floats:
        return np.abs(self._gains).max(axis=1)

    def _steps(self) -> Floats:
        """What a weight of 1 is worth in each unit: the least at which they fit and its top gain is a power of 2."""
        least = np.abs(self._weights / self._spread[:, None]).max(axis=0) / LARGEST_WEIGHT
        step_at_gain_1 = 1 / (self._one * _BOTH_SHIFTS * np.maximum(self._largest_gains(), 1e-9))
        octaves = np.ceil(np.log2(np.maximum(least / step_at_gain_1, 1)) - 0.2)
        # With several outputs, the lesser gains need room below the largest.
        return step_at_gain_1 * np.clip(2**octaves, 4 if self._gains.shape[1] > 1 else 1, LARGEST_WEIGHT)

    def _in_steps(self, worth: Floats) -> Network:
        weights = np.rint(self._weights / self._spread[:, None] / worth).astype(int)
        # Half a step more makes the shift round.
        biases = np.rint(self._biases / worth - self._mean @ weights).astype(int) + (1 << UNIT_SHIFT - 1)
        gains = np.rint(self._one * _BOTH_SHIFTS * self._gains.T * worth).astype(int).tolist()
        return Network(
            weights={name: tuple(row.tolist()) for name, row in zip(self._names, weights, strict=True)},
            biases=tuple(biases.tolist()),
            gains=tuple(map(tuple, gains)) if len(gains) > 1 else tuple(gains[0]),
        )


def _nearest(values: np.ndarray, allowed: Sequence[int]) -> Ints:
    choices = np.array(allowed)
    return choices[np.abs(values[..., None] - choices).argmin(axis=-1)]
