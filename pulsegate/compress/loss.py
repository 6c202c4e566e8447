"""How close a rebuilt signal is to its original, and what a lossy file lost in a few of its blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..progress import Progress
from ..records.recording import Recording
from .container import BLOCK_SAMPLES
from .decode import PgzRecording

SAMPLED_BLOCKS = 3
WARNING_PRD = 9.0
"""In percent, without the mean."""


@dataclass
class Distortion:
    """Gathers an original and its rebuilt copy in pieces. Take the ADC's zero off both first."""

    _sums: Floats = field(default_factory=lambda: np.zeros(4))

    def add(self, original: Floats, rebuilt: Floats) -> "Distortion":
        known = np.isfinite(original)
        x = original[known]
        self._sums = self._sums + np.array([len(x), x.sum(), x @ x, np.sum((x - rebuilt[known]) ** 2)])
        return self

    @property
    def prd(self) -> float:
        """100 |x - x'| / |x|."""
        return _percent(self._sums[3], self._sums[2])

    @property
    def prd_without_mean(self) -> float:
        count, total, squares, error = self._sums
        return _percent(error, squares - total**2 / max(count, 1))


def _percent(error: float, energy: float) -> float:
    return float(100 * np.sqrt(error / energy)) if energy > 0 else 0.0 if error == 0 else float("inf")


@dataclass(frozen=True, kw_only=True)
class Loss:
    """The error in the decoded sample of one channel."""

    channel: str
    samples: int
    prd: float | None
    """In percent, from the baseline. None if there is an error and no signal to measure it against."""
    prd_without_mean: float | None

    @property
    def is_high(self) -> bool:
        """Judged without the mean, so that an offset cannot hide an error."""
        return self.prd_without_mean is None or self.prd_without_mean > WARNING_PRD

    def __str__(self) -> str:
        if self.prd is None or self.prd_without_mean is None:
            return f"{self.channel}: an error on a flat signal"
        return f"{self.channel}: {self.prd:.2f} % ({self.prd_without_mean:.2f} % without the mean)"


def measure_loss(path: Path, original: Recording, progress: Progress) -> list[Loss]:
    """Of each channel that has samples, with the solver that `decompress` takes by default."""
    decoded, losses = PgzRecording(path), []
    for index, channel in enumerate(original.channels):
        progress("Measuring the error", index / len(original.channels))
        distortion, samples, exact = Distortion(), 0, True
        for start, stop in _sampled_blocks(original, index):
            before, after = original.counts(index, start, stop), decoded.counts(index, start, stop)
            distortion.add(before - channel.baseline, after - channel.baseline)
            samples += int(np.isfinite(before).sum())
            # A solver's dust on a flat channel would otherwise count as an infinite error.
            exact &= not (np.abs(after - before) >= 0.5).any()
        if samples:
            prd, without_mean = (0.0, 0.0) if exact else (distortion.prd, distortion.prd_without_mean)
            losses.append(
                Loss(
                    channel=channel.name,
                    samples=samples,
                    prd=finite(prd),
                    prd_without_mean=finite(without_mean),
                )
            )
    return losses


def _sampled_blocks(recording: Recording, index: int) -> Iterator[tuple[int, int]]:
    """From each of a few equal stretches, the block nearest to its middle that is more than a gap."""
    length = recording.channels[index].length
    for starts in np.array_split(np.arange(0, length, BLOCK_SAMPLES), SAMPLED_BLOCKS):
        from_middle = np.abs(np.arange(len(starts)) - (len(starts) - 1) / 2)
        for start in starts[np.argsort(from_middle, kind="stable")].tolist():
            stop = min(start + BLOCK_SAMPLES, length)
            if np.isfinite(recording.counts(index, start, stop)).any():
                yield start, stop
                break


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None
