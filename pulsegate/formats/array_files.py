"""Files that hold bare arrays: WAV, NumPy and MATLAB."""

import zlib
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from ..progress import Progress
from ..records.names import is_personal, is_time, split_unit
from ..records.recording import (
    MAX_CHANNELS,
    ArrayRecording,
    Channel,
    Recording,
    check_rate,
    missing_rate,
    rate_notes,
)
from .writers import sample_tables

MAX_MAT_BYTES = 2 << 30
_RATE_NAMES = ("fs", "sr", "srate", "rate", "sfreq", "samplerate", "samplingrate", "samplingfrequency")
_WAV_BITS = {"PCM_U8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_SHORTEST_SIGNAL = 32


def _as_columns(array: np.ndarray, path: Path) -> np.ndarray:
    """The longer side is time."""
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}; one or two dimensions of numbers are needed"
        )
    columns = array[:, None] if array.ndim == 1 else array.T if array.shape[0] < array.shape[1] else array
    if columns.shape[1] > MAX_CHANNELS:
        raise InputError(f"{path} has {columns.shape[1]} channels; the limit is {MAX_CHANNELS}")
    return columns


class WavRecording(Recording):
    def __init__(self, path: Path, fs: float | None) -> None:
        import soundfile

        self.name, self.files = path.stem, [path]
        try:
            info = soundfile.info(path)
        except RuntimeError as error:
            raise InputError(f"{path} is not a WAV file that can be read") from error
        bits, rate = _WAV_BITS.get(info.subtype, 0), check_rate(fs or info.samplerate)
        self.notes = rate_notes(info.samplerate, fs)
        self.channels = [
            Channel(name=f"channel {n}", fs=rate, length=info.frames, gain=2.0 ** max(bits - 1, 0), bits=bits)
            for n in range(info.channels)
        ]

    def read(self, index: int, start: int, stop: int) -> Floats:
        import soundfile

        return soundfile.read(self.files[0], start=start, stop=stop, always_2d=True)[0][:, index]


class NpyRecording(Recording):
    def __init__(self, path: Path, fs: float | None) -> None:
        self.name, self.files = path.stem, [path]
        length, width = self._mapped().shape
        if fs is None:
            raise missing_rate(path)
        self.channels = [Channel(name=f"column {n}", fs=fs, length=length) for n in range(width)]

    def _mapped(self) -> np.ndarray:
        """Mapped afresh for each read, so that pages that have been read are let go."""
        try:
            array = np.load(self.files[0], mmap_mode="r")
        except (ValueError, EOFError) as error:
            raise InputError(f"{self.files[0]} is cut short, or is not an array of numbers") from error
        return _as_columns(array, self.files[0])

    def read(self, index: int, start: int, stop: int) -> Floats:
        return np.array(self._mapped()[start:stop, index], dtype=np.float64)


def _variables(content: dict, prefix: str = "") -> dict[str, np.ndarray]:
    """Numeric variables and the fields of structs, by dotted name."""
    found: dict[str, np.ndarray] = {}
    for name, value in content.items():
        if isinstance(value, dict):
            found |= _variables(value, f"{prefix}{name}.")
        elif (
            not name.startswith("__")
            and isinstance(value, np.ndarray | int | float)
            and not is_personal(name)
        ):
            found[prefix + name] = np.asarray(value)
    return {name: value for name, value in found.items() if value.dtype.kind in "iuf"}


def open_mat(path: Path, fs: float | None) -> Recording:
    """MATLAB files cannot be read in pieces, so this one is held in memory."""
    from scipy.io import loadmat

    if path.stat().st_size > MAX_MAT_BYTES:
        raise InputError(
            f"{path} is over the limit of {MAX_MAT_BYTES >> 30} GB for MATLAB files; save it as EDF or WFDB"
        )
    try:
        variables = _variables(loadmat(path, simplify_cells=True))
    except NotImplementedError:
        raise InputError(f"{path} is a MATLAB 7.3 file; save it with -v7") from None
    except Exception:
        raise InputError(f"{path} is not a MATLAB file that can be read") from None
    return _from_variables(variables, path, fs)


def open_npz(path: Path, fs: float | None) -> Recording:
    """Held in memory, like a MATLAB file. Arrays of Python objects are passed over, since loading one runs code."""
    arrays = {}
    try:
        with np.load(path) as archive:
            if sum(entry.file_size for entry in archive.zip.infolist()) > MAX_MAT_BYTES:
                raise InputError(f"{path} unpacks to over {MAX_MAT_BYTES >> 30} GB; save the signal as .npy")
            for name in archive.files:
                with suppress(ValueError):
                    arrays[name] = np.squeeze(archive[name])
    except (BadZipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is not an .npz file that can be read; save it again") from error
    return _from_variables(_variables(arrays), path, fs)


def _from_variables(variables: dict[str, np.ndarray], path: Path, fs: float | None) -> Recording:
    from .times.axis import Timing, time_axis

    signals: dict[str, np.ndarray] = {}
    times = stated = None
    for name, value in variables.items():
        plain = name.rpartition(".")[2]
        if value.size == 1 and plain.replace("_", "").casefold() in _RATE_NAMES:
            stated = stated or float(value.item())
        elif value.ndim == 1 and value.size > 1 and is_time(plain):
            times = (value.astype(float), split_unit(plain)[1])
        elif value.ndim in (1, 2) and max(value.shape) >= _SHORTEST_SIGNAL:
            columns = _as_columns(value, path).T
            signals |= {
                name if len(columns) == 1 else f"{name} {n}": column for n, column in enumerate(columns)
            }
    if not signals:
        raise InputError(f"{path} holds no array of {_SHORTEST_SIGNAL} numbers or more")
    timing = Timing(fs or (None if stated is None else check_rate(stated)), None, [])
    if times and all(len(signal) == len(times[0]) for signal in signals.values()):
        timing = time_axis(
            lambda start, stop: times[0][start:stop], len(times[0]), times[1], fs, path, stated
        )
    if timing.fs is None:
        raise missing_rate(path, timing.fault)
    channels = [
        Channel(name=name, fs=timing.fs, length=timing.length(len(signal)), units=split_unit(name)[1])
        for name, signal in signals.items()
    ]
    recording = ArrayRecording(path.stem, channels, list(signals.values()), timing.runs)
    recording.files, recording._is_table = [path], True
    recording.note(*rate_notes(stated, fs), *timing.notes)
    return recording


def write_npy(recording: Recording, path: Path, progress: Progress) -> list[str]:
    shape = (recording.channels[0].length, len(recording.channels))
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for table in sample_tables(recording, recording.counts, progress):
            file.write(np.ascontiguousarray(table, "<f8").data)
    context = recording.context
    parts = {
        "the start time": context.start,
        "the marks": context.marks,
        "saying that it is lossy": context.lossy,
    }
    lost = ", or ".join(part for part, value in parts.items() if value)
    return [f".npy has no place for {lost}; the other formats have"] if lost else []
