"""What `best` finds in an estimate: the beats that repeat, and the energy in each band.

The bands are in hertz, and so serve any rate.
"""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks
from scipy.signal.windows import tukey

from pulsegate_models.words import Floats

OCTAVES_HZ = (4, 8, 16, 32, 64, 128, 256, 512)
MAINS_HZ = (50, 60)
BANDS = len(OCTAVES_HZ) + len(MAINS_HZ)
LOCAL = 5
"""The variance of the first bands changes within a frame; the others have one for each frame."""
FEATURES = 4 * BANDS + 4 * LOCAL + 2
FLOOR = 1e-6
"""The least energy that counts, in a signal scaled to 1."""
_BEFORE_S, _AFTER_S = 0.28, 0.45
_RIDGE = 0.5


def cell_samples(fs: float) -> int:
    """Variances are predicted for cells of about 11 ms."""
    return int(np.clip(round(fs / 90), 1, 64))


@lru_cache(maxsize=8)
def responses(size: int, fs: float) -> Floats:
    """Each band's gain at the bins of a real FFT. The squares of neighbouring octaves add up to 1."""
    hz = fft.rfftfreq(size, 1 / fs)
    octaves = np.log2(np.clip(hz, 1e-3, OCTAVES_HZ[-1]) / np.array(OCTAVES_HZ)[:, None])
    mains = np.exp(-0.5 * ((hz - np.array(MAINS_HZ)[:, None]) / 0.3) ** 2)
    gains = np.vstack([np.cos(np.pi / 2 * np.clip(octaves, -1, 1)), mains])
    return np.where(gains > 1e-6, gains, 0).astype("f4")


def band_energies(signal: Floats, fs: float) -> Floats:
    """The mean square of each band (rows) in each cell (columns)."""
    cell, margin = cell_samples(fs), 256
    size, cells = fft.next_fast_len(len(signal) + 2 * margin, real=True), -(-len(signal) // cell)
    padded = np.pad(signal.astype("f4"), (margin, size - len(signal) - margin), mode="symmetric")
    squares = fft.irfft(fft.rfft(padded) * responses(size, fs), size)[:, margin : margin + cells * cell] ** 2
    return np.asarray(sum(squares[:, n::cell] for n in range(cell)) / cell + FLOOR)


def describe(estimate: Floats, expected: Floats, fs: float, ratio: float) -> Floats:
    """For each cell, the log energies near it: of the estimate, and of what was not expected in it."""
    whole, rest = band_energies(estimate, fs), band_energies(estimate - expected, fs)
    near = [uniform_filter1d(energy, 3) for energy in (whole, rest)]
    around = [uniform_filter1d(rest, 15), uniform_filter1d(rest, 121), uniform_filter1d(whole[:LOCAL], 9)]
    cells = np.arange(whole.shape[1])
    beside = [near[0][:LOCAL].take(cells + shift, axis=1, mode="clip") for shift in (-4, 4)]
    logs = np.log(np.maximum(np.vstack([*near, *around, *beside, whole[:LOCAL]]), FLOOR)) / 3 + 2
    setting = np.log([np.clip(ratio, 1, 16) / 4, np.clip(fs, 125, 1000) / 360]).astype("f4")
    return np.vstack([logs, np.repeat(setting[:, None], len(cells), axis=1)]).T


def _smooth(signal: Floats, seconds: float, fs: float) -> Floats:
    width = 2 * int(seconds * fs / 2) + 1
    return uniform_filter1d(uniform_filter1d(signal, width), width)


def expected_from_other_beats(signal: Floats, fs: float) -> Floats:
    """Each heartbeat as the others of its block predict it, and zero where nothing repeats.

    Beats fall at different places in their frames, so their errors differ.
    """
    if not 50 <= fs <= 20_000:
        return np.zeros_like(signal)
    activity = _smooth((_smooth(signal, 0.015, fs) - _smooth(signal, 0.07, fs)) ** 2, 0.06, fs)
    beats, _ = find_peaks(activity, height=0.1 * np.quantile(activity, 0.95), distance=0.27 * fs)
    if len(beats) < 4:
        return np.zeros_like(signal)
    offsets = np.arange(-round(_BEFORE_S * fs), round(_AFTER_S * fs))
    places, taper = np.clip(beats[:, None] + offsets, 0, len(signal) - 1), tukey(len(offsets), 0.3)
    shapes = signal[places]
    shapes = (shapes - np.median(shapes, axis=1, keepdims=True)) * taper
    # Likeness is judged without the slow waves, which wander.
    sharp = (signal - _smooth(signal, 0.15, fs))[places] * taper
    likeness = sharp @ sharp.T
    inverse = np.linalg.inv(likeness + (_RIDGE * np.median(np.diag(likeness)) + 1e-6) * np.eye(len(beats)))
    # The ridge regression of every beat on all the others, in closed form.
    predicted = shapes - inverse @ shapes / np.diag(inverse)[:, None]
    expected = np.bincount(places.ravel(), predicted.ravel(), len(signal))
    cover = np.bincount(places.ravel(), np.tile(taper, len(beats)), len(signal))
    return expected / np.maximum(cover, 1)
