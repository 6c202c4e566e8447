"""Learns a prior for `best` and `fast`.

The excerpts are resampled by factors from 3/8 to 5/2 and measured at ratios from 2 to 16, so one prior serves many
encoders.
"""

from fractions import Fraction
from itertools import cycle

import numpy as np
from scipy.signal import resample_poly, welch

from pulsegate_models.compress.sensing import SensingEncoderParams
from pulsegate_models.words import Floats

from ...progress import Progress, silent
from ..base.problems import Frames
from .features import band_energies
from .learned import Block
from .prior import PASSES, SPECTRUM_HZ, Network, Prior, fit_network

_FRAME = SensingEncoderParams.frame
SHORTEST, LONGEST = 4 * _FRAME, 40 * _FRAME
_RATIOS = (2, 4, 8, 4, 16, 3, 6)
_RATE_FACTORS = tuple(map(Fraction, ("1", "1", "3/8", "1", "2/3", "1", "5/2", "1", "3/2")))
_CELLS_OF_AN_EXCERPT = 2500


def learn_prior(pieces: list[tuple[Floats, float]], progress: Progress = silent) -> Prior:
    """From stretches with a mean of 0, a mean power of 1 and no gap, each with its sampling rate."""
    log_spectrum = _log_spectrum(pieces)
    examples = [
        _example(signal, rate, ratio, factor, log_spectrum)
        for (signal, rate), ratio, factor in zip(pieces, cycle(_RATIOS), cycle(_RATE_FACTORS))
    ]
    networks = []
    for done in range(PASSES):
        progress("Training", done / PASSES)
        networks.append(_learn_pass(examples, is_last=done == PASSES - 1))
    return Prior(log_spectrum, tuple(networks))


def _log_spectrum(pieces: list[tuple[Floats, float]]) -> Floats:
    spectra = [np.interp(SPECTRUM_HZ, *welch(signal, fs, nperseg=2 * _FRAME)) for signal, fs in pieces]
    # Past what was recorded, the density is taken to fall with the square of frequency.
    edge = 0.45 * max(fs for _, fs in pieces)
    logs = np.log(np.mean(spectra, axis=0) + 1e-12)
    return np.interp(np.minimum(SPECTRUM_HZ, edge), SPECTRUM_HZ, logs) - 2 * np.log(
        np.maximum(SPECTRUM_HZ / edge, 1)
    )


def _example(
    signal: Floats, fs: float, ratio: int, factor: Fraction, log_spectrum: Floats
) -> tuple[Block, Floats]:
    """The excerpt at another rate, measured, and the truth at the block's scale."""
    signal = resample_poly(signal, factor.numerator, factor.denominator)[:LONGEST]
    truth = signal[: len(signal) // _FRAME * _FRAME].reshape(-1, _FRAME)
    matrix = SensingEncoderParams(measurements=_FRAME // ratio).matrix.astype(float)
    frames = Frames(
        matrix=matrix, measured=truth @ matrix.T, noise=np.zeros(len(truth)), fs=float(fs * factor)
    )
    block = Block(frames, log_spectrum)
    return block, (truth.ravel() - block.offset) / block.scale


def _learn_pass(examples: list[tuple[Block, Floats]], is_last: bool) -> Network:
    """Learn what the estimates so far say about the true variances, then improve the estimates with it."""
    random, inputs, targets = np.random.default_rng(0), [], []
    for block, truth in examples:
        expected, features = block.study()
        cells = random.integers(len(features), size=_CELLS_OF_AN_EXCERPT)
        inputs.append(features[cells])
        targets.append(band_energies(truth - expected, block.fs).T[cells])
    network = fit_network(np.vstack(inputs), np.vstack(targets), steps=300 + 30 * len(examples))
    if not is_last:
        for block, _ in examples:
            expected, features = block.study()
            block.refine(expected, network.variances(features))
    return network
