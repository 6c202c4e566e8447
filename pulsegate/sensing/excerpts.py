"""Takes from a recording the stretches that a trainer learns from."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..rate.r_peaks import find_r_peaks
from ..records.recording import Recording
from .beats.learning import POINTS
from .beats.stretching import values_at, whole_beats
from .compressed.learning import LONGEST, SHORTEST

_SEGMENTS_AN_EXCERPT = 60


def prior_excerpts(recording: Recording, count: int) -> list[tuple[Floats, float]]:
    """The longest run at each place, standardised, with its sampling rate."""
    longest = [max(runs, key=len) for runs in _runs(recording, LONGEST, count) if runs]
    useful = _useful(longest, SHORTEST, f"{SHORTEST:,} samples in {recording.name}")
    return [((run - run.mean()) / run.std(), recording.channels[0].fs) for run in useful]


def dictionary_excerpts(recording: Recording, rate: float, segment: int, most: int) -> list[Floats]:
    """Every run of two segments or more, at `rate`."""
    channel = recording.channels[0]
    if not channel.fs / 100 <= rate <= channel.fs * 10:
        raise InputError(
            f"cannot resample {recording.name} from {channel.fs:g} to {rate:g} Hz; give a --rate nearer its own"
        )
    span = round(_SEGMENTS_AN_EXCERPT * segment * channel.fs / rate)
    runs = [run for own in _runs(recording, span, min(most, -(-channel.length // span))) for run in own]
    wanted = f"{2 * segment / rate:.3g} seconds in {recording.name}"
    return [
        resampled(run, channel.fs, rate) for run in _useful(runs, 2 * segment * channel.fs / rate, wanted)
    ]


def stretched_beats(recording: Recording, index: int, most: int) -> list[Floats]:
    """Evenly spread, without those that have a gap or are flat."""
    channel, beats = recording.channels[index], []
    pieces = whole_beats(find_r_peaks(recording, index, "model").samples, channel.fs)
    for n in np.linspace(0, len(pieces) - 1, min(most, len(pieces))).astype(int):
        times = pieces[n].times(POINTS)
        start, stop = max(int(times[0]) - 1, 0), min(int(times[-1]) + 3, channel.length)
        signal = recording.read(index, start, stop)
        if np.isfinite(signal).all() and np.ptp(signal) > 0:
            beats.append(values_at(signal, times - start))
    return beats


def resampled(signal: Floats, fs: float, rate: float) -> Floats:
    ratio = Fraction(rate / fs).limit_denominator(1000)
    return (
        resample_poly(signal - signal.mean(), ratio.numerator, ratio.denominator, padtype="line")
        + signal.mean()
    )


def _runs(recording: Recording, span: int, count: int) -> Iterator[list[Floats]]:
    """For each of `count` evenly spread stretches of the first channel, its runs without a gap."""
    length = recording.channels[0].length
    for start in np.linspace(0, max(length - span, 0), count).astype(int):
        signal = recording.read(0, int(start), min(int(start) + span, length))
        yield [signal[run] for run in np.ma.clump_unmasked(np.ma.masked_invalid(signal))]


def _useful(runs: list[Floats], shortest: float, wanted: str) -> list[Floats]:
    if useful := [run for run in runs if len(run) >= shortest and np.ptp(run) > 0]:
        return useful
    raise InputError(
        f"found no {wanted} that vary and have no gap; leave it out, or choose another --channel"
    )
