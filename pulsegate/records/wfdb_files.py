"""WFDB records, through the wfdb package."""

from pathlib import Path

import numpy as np
import wfdb

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from .recording import Channel, Recording, check_rate

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")


class WfdbRecording(Recording):
    def __init__(self, header_path: Path, fs: float | None = None) -> None:
        self.name = header_path.stem
        self._base = str(header_path.absolute().with_suffix(""))
        try:
            header = wfdb.rdheader(self._base)
        except Exception as error:  # wfdb raises whatever its parser runs into.
            raise InputError(f"{header_path} is not a WFDB header that can be read") from error
        if not header.n_sig or not header.file_name:
            raise InputError(f"{header_path} lists no signals")
        self._annotations = header_path.with_suffix(".atr")
        signal_files = [header_path.parent / name for name in dict.fromkeys(header.file_name)]
        self.files = [header_path, self._annotations, *signal_files]
        for path in signal_files:
            if not path.is_file():
                raise InputError(f"{header_path} needs the signal file {path.name}, which is not beside it")
        self._fs = check_rate(header.fs if fs is None else fs)
        self.channels = [
            Channel(
                name=header.sig_name[n] or f"signal {n}",
                fs=self._fs,
                length=header.sig_len or 0,
                units=header.units[n],
                gain=float(header.adc_gain[n]),
                baseline=float(header.baseline[n]),
                bits=header.adc_res[n] or 0,
                zero=header.adc_zero[n] or 0,
            )
            for n in range(header.n_sig)
        ]

    def read(self, index: int, start: int, stop: int) -> Floats:
        try:
            return wfdb.rdrecord(self._base, start, stop, channels=[index]).p_signal[:, 0]
        except Exception as error:
            raise InputError(f"the signal file of {self.name} is cut short or damaged") from error

    def annotated_beats(self) -> Floats | None:
        if not self._annotations.is_file():
            return None
        try:
            notes = wfdb.rdann(self._base, "atr")
        except Exception as error:
            raise InputError(f"{self._annotations} is damaged; mend it or move it away") from error
        return notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / self._fs
