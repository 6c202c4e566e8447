"""The mean of a Gaussian signal given its measurements: a stationary one, or one whose variance changes."""

import numpy as np
from scipy import fft
from scipy.linalg import cho_factor, cho_solve, toeplitz

from pulsegate_models.words import Floats

from .features import LOCAL, OCTAVES_HZ, cell_samples, responses
from .prior import SPECTRUM_HZ

_GRID = 8192
"""The FFT size on which spectra become covariances."""


def _stationary_covariance(density: Floats, samples: int) -> Floats:
    return toeplitz(fft.irfft(density.astype(float), _GRID)[:samples])


class LinearEstimator:
    """The signal is stationary, with a known spectrum."""

    def __init__(self, matrix: Floats, fs: float, log_spectrum: Floats) -> None:
        self.fs = fs
        density = np.exp(np.interp(fft.rfftfreq(_GRID, 1 / fs), SPECTRUM_HZ, log_spectrum))
        # The constant lets each frame have its own offset.
        covariance = _stationary_covariance(density / density.mean(), matrix.shape[1]) + 1
        powers, axes = np.linalg.eigh(matrix @ covariance @ matrix.T)
        seen = powers > 1e-13 * powers[-1]
        self._powers, self._axes = powers[seen], axes[:, seen]
        self._back = self._axes.T @ matrix @ covariance

    def estimate(self, measured: Floats, noise: Floats) -> Floats:
        along = measured @ self._axes
        energies, usual_noise, scale = np.mean(along**2, axis=0), noise.mean(), np.inf
        # Iterated, or noise along a weak axis would pass for a huge signal.
        for _ in range(8):
            scale = np.mean(energies / (self._powers + usual_noise / scale)) + 1e-100
        return along / (self._powers + noise[:, None] / scale) @ self._back

    def misfit(self, measured: Floats) -> float:
        """The negative log likelihood, at the best scale."""
        scale = np.mean((measured @ self._axes) ** 2 / self._powers) + 1e-100
        return float(np.log(scale) + np.log(self._powers).mean())


class AdaptiveEstimator:
    """The signal is a sum of short wavelets in the local bands, steady noise in the rest, and a baseline."""

    def __init__(self, matrix: Floats, fs: float) -> None:
        self._matrix, self._cell, samples = matrix, cell_samples(fs), matrix.shape[1]
        hz = fft.rfftfreq(_GRID, 1 / fs)
        # Within a band, too, an ECG's spectrum falls.
        gains = responses(_GRID, fs) * np.maximum(hz / 12, 1) ** -1.4
        shares = np.maximum(np.mean(gains**2, axis=1), 1e-12)
        wavelets, places, bands = [], [], []
        for band in range(LOCAL):
            stride = int(np.clip(fs / OCTAVES_HZ[band] // 3.6, 1, _GRID // 16))
            centres = np.arange(-2 * stride, samples + 2 * stride, stride)
            shape = fft.irfft(gains[band], _GRID) * np.sqrt(stride / shares[band])
            wavelets.append(shape[np.arange(samples) - centres[:, None]])
            places.append(centres)
            bands.append(np.full(len(centres), band))
        self._wavelets, self._places, self._bands = map(np.concatenate, (wavelets, places, bands))
        self._seen = self._wavelets @ matrix.T
        self._seen_single = self._seen.astype("f4")

        self._steady = [band for band in range(LOCAL, len(gains)) if gains[band].any()]
        covariances = [_stationary_covariance(gains[b] ** 2 / shares[b], samples) for b in self._steady]
        baseline = 1 / (1 + (hz / 1.5) ** 6)
        covariances.append(_stationary_covariance(baseline / baseline.mean(), samples) + 10)
        self._backs = matrix @ np.array(covariances)
        self._grams = (self._backs @ matrix.T).reshape(len(covariances), -1)

    def estimate(self, measured: Floats, noise: Floats, variances: Floats) -> Floats:
        """`variances` has a row for each cell of the block, and a column for each band."""
        frames, (rows, samples) = len(measured), self._matrix.shape
        starts = samples * np.arange(frames)[:, None]
        local = variances[np.clip((starts + self._places) // self._cell, 0, len(variances) - 1), self._bands]
        steady = variances[:, self._steady][(starts + np.arange(samples)) // self._cell].mean(axis=1)
        steady = np.column_stack([steady, np.ones(frames)])
        weights = np.empty_like(measured)
        for frame in range(frames):
            scaled = self._seen_single * np.sqrt(local[frame], dtype="f4")[:, None]
            local_gram = scaled.T @ scaled
            gram = (steady[frame] @ self._grams).reshape(rows, rows)
            gram += local_gram
            # The trace term outweighs single-precision rounding, so the matrix stays positive definite.
            gram.flat[:: rows + 1] += (
                noise[frame] + 3e-7 * np.trace(local_gram) + 1e-12 * np.trace(gram) + 1e-12
            )
            factor = cho_factor(gram.T, lower=True, overwrite_a=True, check_finite=False)
            weights[frame] = cho_solve(factor, measured[frame], check_finite=False)
        signal = (local * (weights @ self._seen.T)) @ self._wavelets
        return signal + np.einsum("fb,bfn->fn", steady, weights @ self._backs)
