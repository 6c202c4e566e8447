"""How strongly a window's samples speak for a pulse at each rate, once movement is allowed for.

The samples are modelled as a Gaussian disturbance plus a sine. The disturbance's covariance is fitted to the
window, and the sine is then sought by generalised least squares. So a line that the acceleration shares counts
neither for a rate nor against it, and a pulse can be followed across the stride.
"""

import numpy as np
from scipy import fft

from pulsegate_models.words import Floats

from .acceleration import PADDED_HZ, Acceleration
from .window import LENGTH, RATE_HZ, Window, without

RATES_BPM = np.arange(40.0, 217)
_SINES = np.exp(2j * np.pi * np.outer(np.arange(LENGTH) / RATE_HZ, RATES_BPM / 60))
_DELAYS_S = (0, 0.08, 0.16)
_FUNDAMENTAL, _SECOND_HARMONIC = 0.3, 0.15
"""The power expected of each, as a share of the window's."""
_FIT_ROUNDS = 4


def _autocorrelation(spectrum: Floats) -> Floats:
    lags = fft.irfft(spectrum)[:LENGTH]
    return lags / lags[0]


_BANDS = [
    _autocorrelation(np.exp(-(((PADDED_HZ - hz) / width) ** 2) / 2))
    for hz, width in [(0, 0.3), (0, 1.2), (1.3, 0.6), (2.5, 1), (0, 4)]
]
"""Breathing, and noise of any smooth spectrum. Each is far wider than a pulse's line."""


def log_likelihoods(window: Window, acceleration: Acceleration) -> Floats:
    """For each of `RATES_BPM`, the log of how much likelier the samples are with such a pulse than with none."""
    trend = np.linalg.qr(np.vander(window.instants / LENGTH - 0.5, 3))[0]
    values = without(trend, window.values - window.values[0])
    values /= np.abs(values).max()
    values /= values.std()
    precision = _fitted_precision(values, trend, _disturbances(window, acceleration))

    def gain_and_cost(sines: np.ndarray, power: float) -> tuple[Floats, Floats]:
        weighted = precision @ sines.real + 1j * (precision @ sines.imag)
        visibility = (sines.conj() * weighted).sum(axis=0).real / 2
        return np.abs(values @ weighted) ** 2 / (visibility + 1 / power) / 2, np.log1p(power * visibility)

    sines = _SINES[window.instants]
    gain, cost = gain_and_cost(sines, _FUNDAMENTAL)
    harmonic_gain, _ = gain_and_cost(sines**2, _SECOND_HARMONIC)
    # A harmonic counts only beside its fundamental, or half the rate would fit as well. A stride is none.
    harmonic_gain = np.where(
        acceleration.has_line_at(2 * RATES_BPM / 60), 0, np.minimum(harmonic_gain, 4 * gain)
    )
    return gain + harmonic_gain - cost


def _disturbances(window: Window, acceleration: Acceleration) -> list[tuple[Floats, float]]:
    """The covariance of each kind of disturbance at the window's instants, and a first guess at its power."""
    apart = np.abs(window.instants[:, None] - window.instants)
    kinds = [*((band[apart], 0.1) for band in _BANDS), (np.eye(len(apart)), 0.05)]
    if acceleration.swing.any():
        copies = np.hstack([acceleration.delayed(delay)[window.instants] for delay in _DELAYS_S])
        copies /= np.abs(copies).max()
        # What follows the axes linearly, and what only shares their spectrum.
        kinds.append((copies @ copies.T / np.sum(copies**2) * len(copies), 0.3))
        kinds.append((_autocorrelation(acceleration.spectrum())[apart], 0.3))
    return kinds


def _fitted_precision(values: Floats, trend: Floats, kinds: list[tuple[Floats, float]]) -> Floats:
    """The inverse covariance, after a few multiplicative steps of each power towards the greatest likelihood."""
    shapes, powers = np.array([shape for shape, _ in kinds]), np.array([power for _, power in kinds])
    fixed = 100 * len(values) * trend @ trend.T + 1e-3 * np.eye(len(values))
    for _ in range(_FIT_ROUNDS):
        precision = np.linalg.inv(fixed + np.tensordot(powers, shapes, 1))
        whitened = precision @ values
        powers *= (shapes @ whitened @ whitened) / np.tensordot(shapes, precision, 2)
    return np.linalg.inv(fixed + np.tensordot(powers, shapes, 1))
