"""The one way in for recordings."""

import os
from pathlib import Path
from typing import TypeAlias

from pulsegate_models.errors import InputError

from .recording import Recording, from_array

Source: TypeAlias = Recording | str | os.PathLike[str] | None


def open_recording(source: Source = None, *, fs: float | None = None) -> Recording:
    """Open a WFDB record, named with or without its extension. None gives five minutes of sample ECG.

    `fs` replaces the file's sampling rate.
    """
    if isinstance(source, Recording):
        if fs is not None:
            raise InputError("an open recording has its rate already; give fs where it is opened")
        return source
    if source is None:
        from pulsegate_tb.stimulus import sample_ecg

        millivolts, own_fs = sample_ecg()
        return from_array(millivolts, own_fs if fs is None else fs, gain=200.0, name="MIT-BIH 208 (sample)")

    from .wfdb_files import WfdbRecording

    path = Path(source)
    if path.suffix.lower() == ".pgz":
        from ..compress.decode import PgzRecording

        return PgzRecording(path)
    header = path.with_suffix(".hea") if path.suffix in (".hea", ".dat", ".atr") else Path(f"{path}.hea")
    if header.is_file():
        return WfdbRecording(header, fs)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name one record in it")
    raise InputError(f"{path} is not a WFDB record: there is no {header.name}")
