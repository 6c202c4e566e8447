"""Detected beats, on the recording's own time axis."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats, Ints, Words

from ..files import check_not_cut, staged
from ..replacing import ANNOTATIONS, BEAT_TABLE, Kind
from .ecg_input import EcgInput


def beats_kind(path: Path) -> Kind:
    return BEAT_TABLE if path.suffix.lower() == ".csv" else ANNOTATIONS


@dataclass(frozen=True)
class Beats:
    time_s: Floats
    rr_s: Floats
    """Since the beat before. NaN for the first, and after five seconds without one."""
    fs: float

    @classmethod
    def from_words(cls, words: Words, samples: EcgInput) -> Self:
        # A beat at the very start can be placed just before it, where the core's time wraps.
        time_s = samples.time_s(words["time"].astype(np.int32))
        rr_s = np.where(words["rr"] > 0, words["rr"] / SAMPLE_RATE, np.nan)
        return cls(np.maximum(time_s, 0), rr_s, samples.channel.fs)

    @property
    def sample(self) -> Ints:
        return np.rint(self.time_s * self.fs).astype(np.int64)

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """CSV if the name ends in `.csv`; otherwise a WFDB annotation file, with every beat labelled N."""
        kind = beats_kind(Path(path))
        with staged(Path(path), kind, force) as stand_in:
            if kind is BEAT_TABLE:
                rows = zip(self.time_s, self.sample, self.rr_s, strict=True)
                lines = (f"{t:.3f},{n},{'' if math.isnan(rr) else f'{rr:.3f}'}\n" for t, n, rr in rows)
                stand_in.write_text("time_s,sample,rr_s\n" + "".join(lines))
            elif len(self.time_s):
                import wfdb

                # wfdb is particular about names, so it writes under one of ours.
                symbols = ["N"] * len(self.time_s)
                try:
                    wfdb.wrann(
                        "beats", "qrs", self.sample, symbols, fs=self.fs, write_dir=str(stand_in.parent)
                    )
                finally:
                    check_not_cut(stand_in.parent)
                stand_in.with_name("beats.qrs").replace(stand_in)
            else:
                stand_in.write_bytes(b"\0\0")  # The end mark alone, which wfdb refuses to write.
