"""WFDB records, through the wfdb package: any signal format, several segments, and mixed rates."""

from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from .recording import Channel, Recording, check_rate

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_ABSENT = "~"


class WfdbRecording(Recording):
    first_is_ecg = True

    def __init__(self, header_path: Path, fs: float | None = None) -> None:
        self.name = header_path.stem
        self._base = str(header_path.absolute().with_suffix(""))
        try:
            header = wfdb.rdheader(self._base, rd_segments=True)
            segments = [s for s in header.segments if s] if isinstance(header, wfdb.MultiRecord) else [header]
            names = dict.fromkeys(name for segment in segments for name in segment.file_name or ())
        except FileNotFoundError as error:
            raise InputError(
                f"{header_path} needs the header of a segment, which is not beside it"
            ) from error
        except Exception as error:  # wfdb raises whatever its parser runs into.
            raise InputError(f"{header_path} is not a WFDB header that can be read") from error
        if not header.n_sig or not names:
            raise InputError(f"{header_path} lists no signals")
        self._annotations = header_path.with_suffix(".atr")
        signal_files = [header_path.parent / name for name in names if name != _ABSENT]
        parts = [
            header_path.parent / f"{name}.hea" for name in getattr(header, "seg_name", ()) if name != _ABSENT
        ]
        self.files = [header_path, self._annotations, *parts, *signal_files]
        for path in signal_files:
            if not path.is_file():
                raise InputError(f"{header_path} needs the signal file {path.name}, which is not beside it")

        self._own_fs, self._fs = header.fs, check_rate(header.fs if fs is None else fs)
        layout = segments[0]
        self._per_frame = [count or 1 for count in layout.samps_per_frame]
        # Without a length in the header, wfdb can read the record only as a whole.
        self._whole = None if header.sig_len else self._frames(0, None, None)
        frames = header.sig_len or len(self._whole[0]) // self._per_frame[0]  # type: ignore[index]
        self.channels = [self._channel(n, segments, frames) for n in range(layout.n_sig)]

    def _channel(self, index: int, segments: list[Any], frames: int) -> Channel:
        """The first segment lists the signals, and the first that holds one says how it is scaled."""
        segment, name, n = segments[0], segments[0].sig_name[index], index
        if segment.file_name[index] == _ABSENT:
            segment = next((later for later in segments[1:] if name in later.sig_name), segment)
            n = segment.sig_name.index(name)
        return Channel(
            name=name or f"signal {index}",
            fs=self._fs * self._per_frame[index],
            length=frames * self._per_frame[index],
            units=segment.units[n],
            gain=float(segment.adc_gain[n]),
            baseline=float(segment.baseline[n]),
            bits=segment.adc_res[n] or 0,
            zero=segment.adc_zero[n] or 0,
        )

    def _frames(self, first: int, stop: int | None, channels: list[int] | None) -> list[Floats]:
        try:
            return wfdb.rdrecord(self._base, first, stop, channels=channels, smooth_frames=False).e_p_signal
        except Exception as error:
            raise InputError(f"the signal file of {self.name} is cut short or damaged") from error

    def read(self, index: int, start: int, stop: int) -> Floats:
        if self._whole is not None:
            return self._whole[index][start:stop]
        per_frame = self._per_frame[index]
        (samples,) = self._frames(start // per_frame, -(-stop // per_frame), [index])
        return samples[start % per_frame :][: stop - start]

    def annotated_beats(self) -> Floats | None:
        if not self._annotations.is_file():
            return None
        try:
            notes = wfdb.rdann(self._base, "atr")
        except Exception as error:
            raise InputError(f"{self._annotations} is damaged; mend it or move it away") from error
        # Annotations may count time more finely than the record's frames.
        finer = notes.fs / self._own_fs if notes.fs and self._own_fs else 1
        return notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / (self._fs * finer)
