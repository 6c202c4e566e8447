"""Detected beats and their labels, on the recording's own time axis."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from pulsegate_models.rhythm.words import QRS_STEP_MS, Label
from pulsegate_models.words import Floats, Ints, Words

from ..files import check_not_cut, staged
from ..replacing import ANNOTATIONS, BEAT_TABLE, Kind
from .ecg_input import EcgInput
from .table import cell

if TYPE_CHECKING:
    import pandas

COLUMNS = ("time_s", "sample", "rr_s", "label", "qrs_ms")


def beats_kind(path: Path) -> Kind:
    return BEAT_TABLE if path.suffix.lower() == ".csv" else ANNOTATIONS


@dataclass(frozen=True)
class Beats:
    time_s: Floats
    rr_s: Floats
    """Since the beat before. NaN for the first, and where the signal was missing in between."""
    fs: float
    label: np.ndarray
    """N for normal, S for supraventricular, V for ventricular, and Q for unsure or without the `rhythm` core."""
    qrs_ms: Floats
    normal: np.ndarray
    """Whether the interval lies between two clearly normal beats, and so counts for variability."""

    @classmethod
    def unlabelled(cls, time_s: Floats, rr_s: Floats, fs: float) -> Self:
        count = len(time_s)
        return cls(
            time_s, rr_s, fs, np.full(count, Label.Q.name), np.full(count, np.nan), np.zeros(count, bool)
        )

    @classmethod
    def from_words(cls, words: Words, samples: EcgInput, labels: Words | None = None) -> Self:
        """There is a label for each beat, in the same order."""
        # A beat at the very start can be placed just before it, where the core's time wraps.
        time_s = samples.time_s(words["time"].astype(np.int32))
        rr_s = np.diff(time_s, prepend=np.nan)
        time_s = np.maximum(time_s, samples.start_s)
        if labels is None:
            return cls.unlabelled(time_s, np.where(words["rr"] > 0, rr_s, np.nan), samples.channel.fs)
        return cls(
            time_s,
            np.where(labels["whole"], rr_s, np.nan),
            samples.channel.fs,
            np.array([label.name for label in Label])[labels["symbol"]],
            np.where(labels["symbol"] == Label.Q, np.nan, labels["qrs"] * QRS_STEP_MS),
            labels["normal"] > 0,
        )

    @property
    def sample(self) -> Ints:
        return np.rint(self.time_s * self.fs).astype(np.int64)

    def counts(self) -> dict[str, int]:
        return {label.name: int(np.sum(self.label == label.name)) for label in Label}

    def to_dataframe(self) -> "pandas.DataFrame":
        """The columns of the CSV file, and `normal`."""
        import pandas

        return pandas.DataFrame({name: getattr(self, name) for name in (*COLUMNS, "normal")})

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """CSV if the name ends in `.csv`; otherwise a WFDB annotation file, whose symbols are the labels."""
        kind = beats_kind(Path(path))
        with staged(Path(path), kind, force) as stand_in:
            if kind is BEAT_TABLE:
                rows = zip(*(getattr(self, name) for name in COLUMNS), strict=True)
                lines = (
                    f"{t:.3f},{n},{cell(rr, '.3f')},{label},{cell(ms, '.0f')}\n"
                    for t, n, rr, label, ms in rows
                )
                stand_in.write_text(",".join(COLUMNS) + "\n" + "".join(lines))
            elif len(self.time_s):
                import wfdb

                # wfdb is particular about names, so it writes under one of ours.
                symbols = self.label.tolist()
                try:
                    wfdb.wrann(
                        "beats", "qrs", self.sample, symbols, fs=self.fs, write_dir=str(stand_in.parent)
                    )
                finally:
                    check_not_cut(stand_in.parent)
                stand_in.with_name("beats.qrs").replace(stand_in)
            else:
                stand_in.write_bytes(b"\0\0")  # The end mark alone, which wfdb refuses to write.
