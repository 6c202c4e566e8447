"""The three trainers. Each opens recordings, takes excerpts, learns from them and writes one file."""

import os
from collections.abc import Sequence
from math import ceil
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..files import check_outputs
from ..formats.reader import Source, open_recording
from ..progress import Progress, silent
from ..records.recording import Recording, check_rate
from ..replacing import TRAINED
from .beats.learning import learn_beats
from .compressed.learning import learn_prior
from .excerpts import dictionary_excerpts, prior_excerpts, stretched_beats
from .gaps.dictionary import SEGMENTS
from .gaps.learning import learn_dictionary

_MOST_ATOMS, _DICTIONARY_EXCERPTS, _BEATS_AN_ATOM = 1024, 400, 40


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
    pieces = [piece for part in parts for piece in prior_excerpts(part, ceil(excerpts / len(parts)))]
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
    pieces = [piece for part in parts for piece in dictionary_excerpts(part, rate, int(segment), each)]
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
        beats += stretched_beats(part, index, ceil(_BEATS_AN_ATOM * atoms / len(leads)))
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
