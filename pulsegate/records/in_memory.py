"""An array, a pandas Series or a DataFrame as a recording."""

import os
from typing import Any

import numpy as np

from pulsegate_models.errors import InputError

from .names import split_unit
from .recording import ArrayRecording, Channel, Recording, check_rate, from_array

_JITTER = 0.25
"""Of a step, by which the times in an index may be off."""


class _Table(ArrayRecording):
    _is_table = True


def recording_of(source: Any, fs: float | None) -> Recording | None:
    """None for a path, a `Recording` or None. A name may end in its unit, as `ECG [uV]` does; the default is mV."""
    if source is None or isinstance(source, str | os.PathLike | Recording):
        return None
    if not hasattr(source, "iloc"):
        if fs is None:
            raise InputError("an array has no sampling rate; give fs")
        return from_array(source, fs)
    table = (source.to_frame(source.name or "ECG") if source.ndim == 1 else source).select_dtypes("number")
    if not len(table.columns):
        raise InputError("the DataFrame or Series holds no numbers")
    rate = check_rate(_rate_of(table.index) if fs is None else fs)
    named = (split_unit(str(name)) for name in table.columns)
    channels = [Channel(name=name, units=units or "mV", fs=rate, length=len(table)) for name, units in named]
    columns = table.to_numpy(dtype=float, na_value=np.nan).T
    return _Table(type(source).__name__, channels, list(columns))


def _rate_of(index: Any) -> float:
    """An index of times, or of seconds as floats. One of whole numbers only counts the rows."""
    if index.dtype.kind not in "mMf" or len(index) < 2:
        raise InputError("the index holds no times, so the sampling rate is not known; give fs")
    since = index - index[0]
    seconds = np.asarray(since if index.dtype.kind == "f" else since.total_seconds())
    step = seconds[-1] / (len(seconds) - 1)
    if not (step > 0 and np.abs(seconds - step * np.arange(len(seconds))).max() <= _JITTER * step):
        raise InputError(
            "the times in the index are not evenly spaced; resample it, with NaN where samples are missing"
        )
    return float(f"{1 / step:.7g}")
