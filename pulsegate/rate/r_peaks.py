"""The R peaks of one channel, from the estimator's beat detector."""

from dataclasses import dataclass

import numpy as np

from pulsegate_models.dsp.resampler import MAX_RATE_HZ, MIN_RATE_HZ
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Ints
from pulsegate_tb.rate.estimator import ESTIMATOR
from pulsegate_tb.sim.lockstep import Run

from ..progress import Progress, silent
from ..records.recording import BLOCK_SAMPLES, Recording
from .beats import Beats
from .ecg_input import EcgInput

_REACH_S, _FLANK_S = 1 / 90, 1 / 30


@dataclass(frozen=True)
class RPeaks:
    samples: Ints
    """Rising, and within the channel."""
    compared: int = 0
    cycles: int = 0


def find_r_peaks(recording: Recording, index: int, engine: str, progress: Progress = silent) -> RPeaks:
    """A channel at a rate that the front end does not take has none."""
    channel = recording.channels[index]
    if not (channel.length and MIN_RATE_HZ <= channel.fs <= MAX_RATE_HZ):
        return RPeaks(np.empty(0, dtype=np.int64))
    samples, found, played = EcgInput(recording, index), [], 0
    with Run(ESTIMATOR.configured({"method": "beats"}), engine) as run:
        for chunk in samples.modelled_codes():
            found.append(run.feed(chunk)["beat"])
            played += len(chunk)
            progress(f"Finding beats in {channel.name}", min(played / SAMPLE_RATE / samples.seconds, 1))
        found.append(run.finish()["beat"])
    peaks = Beats.from_words(np.concatenate(found), samples).sample
    return RPeaks(_sharpened(recording, index, peaks), run.compared, run.cycles)


def _sharpened(recording: Recording, index: int, peaks: Ints) -> Ints:
    """The detector works at 200 Hz, behind filters. Each peak moves to the nearby sample that stands out most."""
    channel, moved = recording.channels[index], []
    reach, flank = round(_REACH_S * channel.fs), round(_FLANK_S * channel.fs)
    for start in range(0, channel.length, BLOCK_SAMPLES):
        stop = min(start + BLOCK_SAMPLES, channel.length)
        first, last = max(start - flank, 0), min(stop + flank, channel.length) - 1
        signal, own = recording.read(index, first, last + 1), peaks[(start <= peaks) & (peaks < stop), None]
        near = (own + np.arange(-reach, reach + 1)).clip(first, last)
        level = signal[(own + np.array([-flank, flank])).clip(first, last) - first].mean(
            axis=1, keepdims=True
        )
        heights = np.nan_to_num(np.abs(signal[near - first] - level))
        moved.append(near[np.arange(len(near)), heights.argmax(axis=1)])
    return np.unique(np.concatenate(moved))
