"""The acceleration during one window, in the band in which movement can pass for a pulse."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from pulsegate_models.words import Floats

from ..motion.columns import unit_in_g
from ..records.recording import Recording
from .window import LENGTH, RATE_HZ

PADDED = 4 * LENGTH
"""The length of the transforms, so that a delayed copy does not wrap round."""
PADDED_HZ = fft.rfftfreq(PADDED, 1 / RATE_HZ)
_BAND = np.interp(PADDED_HZ, [0.3, 0.6, 5, 7.5], [0, 1, 1, 0])[:, None]
_TAPER = signal.windows.tukey(LENGTH, 0.25)[:, None]
_MOST_MISSING = 0.25
_LINE = 15
"""Times the median power in the band."""
_STILL_G = 0.02
"""RMS. An accelerometer's own noise and the recoil of the heartbeat are below this, and walking is far above."""


@dataclass(frozen=True)
class Acceleration:
    swing: Floats
    """A row for each instant and a column for each axis, without level or slope."""
    one_g: float

    def delayed(self, seconds: float) -> Floats:
        """The band, as it was that long before each instant."""
        turn = np.exp(-2j * np.pi * PADDED_HZ * seconds)[:, None]
        return fft.irfft(fft.rfft(self.swing, PADDED, axis=0) * _BAND * turn, axis=0)[:LENGTH]

    def spectrum(self) -> Floats:
        """Power at `PADDED_HZ`. Each axis counts alike, since a weak one may be the one that moves the sensor."""
        power = np.abs(fft.rfft(self.swing * _TAPER, PADDED, axis=0) * _BAND) ** 2
        moving = power[:, power.any(axis=0)]
        return (moving / moving.sum(axis=0)).sum(axis=1)

    def has_line_at(self, hz: Floats) -> np.ndarray:
        """Whether the movement repeats at each frequency, as a stride or the swing of an arm does."""
        power = self.spectrum()
        return np.interp(hz, PADDED_HZ, power) > _LINE * np.median(power[_BAND[:, 0] == 1])

    @property
    def still(self) -> bool:
        return bool(np.linalg.norm(self.delayed(0)) / math.sqrt(LENGTH) <= _STILL_G * self.one_g)


def read_acceleration(recording: Recording, axes: list[int], start: int) -> Acceleration | None:
    """From the window's own samples, all of them. None if too many are missing."""
    columns = [_at_every_instant(recording, axis, start) for axis in axes]
    if any(column is None for column in columns):
        return None
    values = np.array(columns).T
    # Where the file gives no unit, gravity does.
    unit = unit_in_g(recording.channels[axes[0]].units)
    one_g = 1 / unit if unit else float(np.linalg.norm(values.mean(axis=0)))
    return Acceleration(signal.detrend(values - values[0], axis=0), one_g)


def _at_every_instant(recording: Recording, axis: int, start: int) -> Floats | None:
    channel = recording.channels[axis]
    pace = channel.fs / RATE_HZ
    first, stop = (math.ceil(round(instant * pace, 4)) for instant in (start, start + LENGTH))
    samples = recording.read(axis, min(first, channel.length), min(stop, channel.length))
    known = np.flatnonzero(np.abs(samples) < 1e150)
    if len(known) < (1 - _MOST_MISSING) * (stop - first):
        return None
    # The mean over an instant keeps a fast sensor's vibration from folding into the band.
    smooth = ndimage.uniform_filter1d(samples[known], math.ceil(pace))
    return np.interp((start + np.arange(LENGTH)) * pace, first + known, smooth)
