"""The `fast` and `best` solvers.

Both take the signal to be Gaussian, and give its mean given the measurements and the quantiser's noise. They find the
offset and scale from the measurements, and state what they know in hertz and seconds, so they serve any ADC and rate.

`fast` assumes a stationary signal with a learned spectrum. The system is diagonalised once for each matrix and rate,
and a frame then costs two matrix-vector products.

`best` starts from `fast`, and makes three passes over a block of up to 64 frames. Each pass has three steps:

1. Find the beats in the estimate, and predict each from the others by ridge regression. That is the prior mean. Beats
   fall at different places in their frames, so their errors differ and average out.
2. Predict the variance of what remains with a small network. Five octave bands, 4 to 64 Hz, get a variance every
   11 ms. Three higher octaves, and hum at 50 and 60 Hz, get one for each frame.
3. Solve each frame under that mean and covariance, with one Cholesky factorisation.

Above 1 kHz both also try the signal as if sampled at 1000, 360 and 125 Hz, and keep the likeliest. That bounds the
error on wideband signals such as EMG.
"""

from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..base.problems import Frames, FrameSolver
from .estimators import AdaptiveEstimator, LinearEstimator
from .features import describe, expected_from_other_beats
from .prior import SHIPPED, Network, Prior, load_prior

_ECG_RATES = (1000.0, 360.0, 125.0)


def best(prior_path: str = "") -> FrameSolver:
    """With the shipped ECG prior, or one that `pulsegate train` wrote."""
    prior = load_prior(Path(prior_path or SHIPPED))
    return partial(_solve, prior=prior, networks=prior.networks)


def fast(prior_path: str = "") -> FrameSolver:
    return partial(_solve, prior=load_prior(Path(prior_path or SHIPPED)), networks=())


def _solve(frames: Frames, prior: Prior, networks: tuple[Network, ...]) -> Floats:
    if not frames.measured.size or not frames.matrix.any():
        return np.zeros((len(frames.measured), frames.matrix.shape[1]))
    block = Block(frames, prior.log_spectrum)
    for network in networks:
        expected, features = block.study()
        block.refine(expected, network.variances(features))
    return block.estimate * block.scale + block.offset


class _Hashed:
    """An array as the key of a cache."""

    def __init__(self, array: Floats) -> None:
        self.array = array.copy()

    def __hash__(self) -> int:
        return hash(self.array.shape)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Hashed) and np.array_equal(self.array, other.array)


@lru_cache(maxsize=12)
def _linear(matrix: _Hashed, fs: float, log_spectrum: _Hashed) -> LinearEstimator:
    return LinearEstimator(matrix.array, fs, log_spectrum.array)


@lru_cache(maxsize=4)
def _adaptive(matrix: _Hashed, fs: float) -> AdaptiveEstimator:
    return AdaptiveEstimator(matrix.array, fs)


class Block:
    """Frames and their estimate so far, with the offset taken off and at a scale of about 1."""

    def __init__(self, frames: Frames, log_spectrum: Floats) -> None:
        self._matrix = _Hashed(np.asarray(frames.matrix, dtype=float))
        flat = frames.matrix.sum(axis=1)
        self.offset = float(frames.measured.mean(axis=0) @ flat / (flat @ flat or 1))
        measured = frames.measured - self.offset * flat
        # Above ECG rates the signal may be far wider than the prior, as EMG is. It then fits as if slowed down.
        rates = (frames.fs, *_ECG_RATES) if frames.fs > _ECG_RATES[0] else (frames.fs,)
        options = [_linear(self._matrix, fs, _Hashed(log_spectrum)) for fs in rates]
        linear = min(options, key=lambda one: one.misfit(measured)) if options[1:] else options[0]
        estimate = linear.estimate(measured, frames.noise)
        spread = estimate.std(axis=1)
        self.fs = linear.fs
        self.scale = max(
            float(np.median(spread)), 0.2 * float(spread.mean()), 1e-3 * float(np.abs(estimate).max()), 1e-30
        )
        self.estimate = estimate / self.scale
        self._measured, self._noise = measured / self.scale, frames.noise / self.scale**2

    def study(self) -> tuple[Floats, Floats]:
        """The signal that the block's other beats suggest, and the features from which to predict its error."""
        signal, (rows, samples) = self.estimate.ravel(), self._matrix.array.shape
        expected = expected_from_other_beats(signal, self.fs)
        return expected, describe(signal, expected, self.fs, samples / rows)

    def refine(self, expected: Floats, variances: Floats) -> None:
        expected = expected.reshape(self.estimate.shape)
        surprise = self._measured - expected @ self._matrix.array.T
        self.estimate = expected + _adaptive(self._matrix, self.fs).estimate(surprise, self._noise, variances)
