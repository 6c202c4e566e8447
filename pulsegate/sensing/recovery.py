"""Fills in the samples that a sensor did not keep or a link did not deliver.

Every solver but `linear` works on overlapping windows, each with a free level and scale, and blends them with a Hann
taper. `mixture` weighs the expected windows of 32 covariances of 96 samples by how well each explains the given
samples. `lasso` and `omp` use 250 K-SVD atoms of 128 samples: the LASSO's penalty is 0.001 times the given samples'
norm, and OMP stops with 2 % of that norm left, or at half as many atoms as samples.
"""

import os
from functools import partial
from numbers import Integral, Real
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from .gaps import filling
from .gaps.dictionary import KINDS, Dictionary, at_rate, load_dictionary, shipped_dictionary
from .solvers import CS, GAPS, Form, find_solver, frame_solver

_SEGMENT, _LEARNED_FRAME = 128, 640
_GAPS_A_SEGMENT = 5
_TRIAL_SAMPLES, _ONE_HIDDEN_IN = 400, 7


def recover_samples(
    observed: ArrayLike,
    fs: float,
    *,
    kind: str | None = None,
    solver: str | None = None,
    dictionary: str | os.PathLike[str] | Dictionary | None = None,
    outliers: int = 0,
    longest_gap: float | None = None,
) -> Floats:
    """A copy of `observed`, at any scale and offset, with its NaNs filled in.

    `kind` ("ecg" or "ppg") takes a shipped dictionary, and `dictionary` one that `train_dictionary` wrote. With
    neither, the shipped one that better predicts some of the given samples from the others is taken.
    `solver` is one for missing samples ("mixture" by default), or "cs:" and the name of a compressed-sensing solver.
    A sparse one of those is refused unless the samples are placed at random, and its basis is "dct" or "fourier".
    Given samples come back unchanged, but for up to `outliers` spikes in each segment. No other sample lies beyond
    their range by more than half of it.
    A run of NaNs stays if it is longer than `longest_gap` seconds, or than half of that at either end. The
    default is a fifth of a segment: 0.1 s of ECG, or 0.43 s of PPG.

    A `longest_gap` of infinity asks for a guess everywhere. Keep `outliers` at 0 for an ECG, where a subsampled R wave
    can pass for a spike. A dictionary serves from 1/4 to 10 times the rate at which it was learned, which is 60 Hz for
    "ppg" and 250 Hz for "ecg". The PPG's comes from eight people and one kind of monitor.
    """
    signal = _checked(observed)
    if not (isinstance(fs, Real) and 0 < fs < np.inf):
        raise InputError(f"the sampling rate must be a number above 0, not {fs!r}")
    if not (isinstance(outliers, Integral) and outliers >= 0):
        raise InputError(f"outliers is the most to reject in a segment: a whole number, not {outliers!r}")
    if not (longest_gap is None or (isinstance(longest_gap, Real) and longest_gap >= 0)):
        raise InputError(f"longest_gap must be 0 seconds or more, not {longest_gap!r}")
    chosen, problem, detail = find_solver(solver, GAPS)
    if problem == CS and chosen.form is Form.SPARSE:
        solver = f"{chosen.name}:{filling.basis_for(signal, detail)}"

    needs_dictionary = problem == GAPS and chosen.form is not Form.CURVE
    wanted = needs_dictionary or outliers or kind is not None or dictionary is not None
    model = _dictionary(signal, fs, kind, dictionary) if wanted else None
    segment = model.segment if model else _SEGMENT
    longest = segment / _GAPS_A_SEGMENT if longest_gap is None else longest_gap * fs
    unsupported = _in_long_gaps(np.isnan(signal), longest)
    sparse = chosen.load() if problem == GAPS and chosen.form is Form.SPARSE else None
    if model and outliers:
        from .gaps.outliers import reject_outliers

        reject_outliers(signal, model, sparse, outliers)
    if problem == CS:
        # `best` learns from the other beats in its frame.
        frame = _LEARNED_FRAME if chosen.form is Form.PRIOR else _SEGMENT
        filled = filling.by_sensing(signal, fs, frame_solver(solver), frame)
    elif model and needs_dictionary:
        filled = filling.by_atoms(signal, model, sparse) if sparse else chosen.load()(signal, model)
    else:
        filled = filling.by_curve(signal, chosen.load())
    filled[unsupported] = np.nan
    return filled


def _checked(observed: ArrayLike) -> Floats:
    try:
        given: np.ma.MaskedArray = np.ma.asarray(observed)
    except ValueError:
        given = np.ma.asarray(None)
    if given.ndim != 1 or given.dtype.kind not in "iuf":
        raise InputError(
            "the samples must be a one-dimensional array of numbers, with NaN where one is missing"
        )
    signal = np.ma.filled(given.astype(float), np.nan)
    if np.isinf(signal).any():
        raise InputError(f"sample {np.isinf(signal).argmax()} is infinite; mark a missing sample with NaN")
    return signal


def _dictionary(
    signal: Floats, fs: float, kind: str | None, given: str | os.PathLike[str] | Dictionary | None
) -> Dictionary:
    if kind is not None and given is not None:
        raise InputError("give a kind or a dictionary, not both")
    if given is not None:
        return at_rate(given if isinstance(given, Dictionary) else load_dictionary(Path(given)), fs)
    if kind is not None:
        return at_rate(shipped_dictionary(kind), fs)
    options = [at_rate(own, fs) for own in map(shipped_dictionary, KINDS) if own.suits(fs)]
    if not options:
        raise InputError(f"no shipped dictionary serves {fs:g} Hz; `pulsegate train --dictionary` learns one")
    return min(options, key=partial(_trial_error, signal)) if options[1:] else options[0]


def _trial_error(signal: Floats, dictionary: Dictionary) -> float:
    """How badly the dictionary predicts samples that are hidden from it, around the middle of those given."""
    known = np.flatnonzero(np.isfinite(signal))
    known = known[max(len(known) - _TRIAL_SAMPLES, 0) // 2 :][:_TRIAL_SAMPLES]
    if len(known) < _ONE_HIDDEN_IN:
        return 0.0
    trial, hidden = signal[known[0] : known[-1] + 1].copy(), known[_ONE_HIDDEN_IN // 2 :: _ONE_HIDDEN_IN]
    trial[hidden - known[0]] = np.nan
    return float(np.abs(filling.by_mixture(trial, dictionary)[hidden - known[0]] - signal[hidden]).sum())


def _in_long_gaps(missing: np.ndarray, longest: float) -> np.ndarray:
    if missing.all():
        return missing
    known = np.concatenate([[-1], np.flatnonzero(~missing), [len(missing)]])
    gaps = np.diff(known) - 1
    spans = gaps.copy()
    spans[[0, -1]] *= 2
    return missing & np.repeat(spans > longest, gaps + 1)[: len(missing)]
