"""The three trainers. Each opens recordings, takes excerpts, learns from them and writes one file."""

import os
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import check_outputs
from ..formats.reader import Source, open_recording
from ..progress import Progress, silent
from ..rate.r_peaks import find_r_peaks
from ..records.recording import Recording, check_rate
from ..replacing import TRAINED
from .beats.learning import POINTS, learn_beats
from .beats.recovery import values_at, whole_beats
from .compressed.learning import LONGEST, SHORTEST, learn_prior
from .gaps.dictionary import SEGMENTS
from .gaps.learning import learn_dictionary

_MOST_ATOMS, _DICTIONARY_EXCERPTS, _BEATS_AN_ATOM = 1024, 400, 40
_SEGMENTS_AN_EXCERPT = 60


def train_prior(
    sources: Sequence[Source],
    path: str | os.PathLike[str],
    *,
    channel: str | int | None = None,
    fs: float | None = None,
    excerpts: int = 168,
    force: bool = False,
    progress: Progress = silent,
) -> int:
    """Write a prior learned from about `excerpts` stretches, spread over one channel of each recording.

    The channel is the first, if none is named. Returns the number of stretches used.
    """
    if excerpts < 1:
        raise InputError("training needs at least one excerpt")
    parts = _open(sources, Path(path), channel, fs, force, progress)
    pieces = [piece for part in parts for piece in _prior_excerpts(part, ceil(excerpts / len(parts)))]
    learn_prior(pieces, progress).save(Path(path), force=force)
    return len(pieces)


def train_dictionary(
    sources: Sequence[Source],
    path: str | os.PathLike[str],
    *,
    channel: str | int | None = None,
    fs: float | None = None,
    rate: float | None = None,
    segment: int = 128,
    atoms: int = 250,
    force: bool = False,
    progress: Progress = silent,
) -> float:
    """Write a dictionary learned from one channel of each recording, the first if none is named.

    The recordings are resampled to `rate`, which is that of the first if none is given. Returns that rate.

    A `segment` has 16 to 256 samples. Short recordings give fewer than 32 covariances. The file is for the `dictionary`
    argument of `recover_samples`.
    """
    if segment not in SEGMENTS:
        raise InputError(f"a segment must have {SEGMENTS[0]} to {SEGMENTS[-1]} samples, not {segment!r}")
    atoms, parts = _checked_atoms(atoms), _open(sources, Path(path), channel, fs, force, progress)
    rate, each = parts[0].channels[0].fs if rate is None else rate, ceil(_DICTIONARY_EXCERPTS / len(parts))
    pieces = [piece for part in parts for piece in _dictionary_excerpts(part, rate, int(segment), each)]
    learn_dictionary(pieces, check_rate(rate), int(segment), atoms, progress).save(Path(path), force=force)
    return rate


def train_beat_dictionary(
    sources: Sequence[Source],
    path: str | os.PathLike[str],
    *,
    channel: str | int | None = None,
    fs: float | None = None,
    atoms: int = 256,
    force: bool = False,
    progress: Progress = silent,
) -> int:
    """Write a dictionary learned from every channel of the recordings, or the one named. Returns the beats used.

    Each atom needs two beats or more. The encoder does not use a dictionary, so this one can decode any `beats` file.
    Name it each time, as in `solver="lasso:own.npz"`.
    """
    atoms, parts = _checked_atoms(atoms), _open(sources, Path(path), channel, fs, force, progress)
    leads = [(part, index) for part in parts for index in range(len(part.channels))]
    beats: list[Floats] = []
    for done, (part, index) in enumerate(leads):
        progress("Finding beats", done / len(leads))
        beats += _stretched_beats(part, index, ceil(_BEATS_AN_ATOM * atoms / len(leads)))
    learn_beats(np.array(beats), atoms, progress).save(Path(path), force=force)
    return len(beats)


def _checked_atoms(atoms: int) -> int:
    if atoms not in range(1, _MOST_ATOMS + 1):
        raise InputError(f"the number of atoms must be from 1 to {_MOST_ATOMS}, not {atoms!r}")
    return int(atoms)


def _open(
    sources: Sequence[Source],
    output: Path,
    channel: str | int | None,
    fs: float | None,
    force: bool,
    progress: Progress,
) -> list[Recording]:
    if not sources:
        raise InputError("training needs at least one recording")
    recordings = [open_recording(source, fs=fs) for source in sources]
    check_outputs([output], [file for recording in recordings for file in recording.files])
    TRAINED.check_start(output, force)
    progress("Reading", 0.0)
    return [recording.part(channel, None) for recording in recordings]


def _prior_excerpts(recording: Recording, count: int) -> list[tuple[Floats, float]]:
    """The longest run at each place, standardised, with its sampling rate."""
    longest = [max(runs, key=len) for runs in _runs(recording, LONGEST, count) if runs]
    useful = _useful(longest, SHORTEST, f"{SHORTEST:,} samples in {recording.name}")
    return [((run - run.mean()) / run.std(), recording.channels[0].fs) for run in useful]


def _dictionary_excerpts(recording: Recording, rate: float, segment: int, most: int) -> list[Floats]:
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


def _stretched_beats(recording: Recording, index: int, most: int) -> list[Floats]:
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
