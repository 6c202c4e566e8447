"""What experts have said of a recording's beats and rhythms, in the symbols of WFDB."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from pulsegate_models.words import Floats

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
VENTRICULAR_RHYTHMS = ("VT", "VFL", "VF", "VFIB")
_CLASSES = dict.fromkeys("NLRBej", "N") | dict.fromkeys("AaJSn", "S") | dict.fromkeys("VEr", "V")
_BRACKETS = {"[": "VF", "]": ""}


@dataclass(frozen=True)
class Annotations:
    beats_s: Floats
    symbols: np.ndarray
    """Of those beats."""
    rhythms: list[tuple[float, str]]
    """The time at which each rhythm starts, and its name, such as AFIB or VT. `[` starts VF, and `]` ends it."""

    @classmethod
    def of(cls, times_s: Floats, symbols: Sequence[str], notes: Sequence[str]) -> Self:
        is_beat = np.isin(symbols, BEAT_SYMBOLS)
        rhythms = [
            (float(times_s[n]), _BRACKETS.get(symbols[n], notes[n].strip("\0( ")))
            for n in range(len(symbols))
            if symbols[n] in ("+", *_BRACKETS)
        ]
        return cls(times_s[is_beat], np.array(symbols, dtype=str)[is_beat], rhythms)

    @property
    def classes(self) -> np.ndarray:
        """N, S or V, as in ANSI/AAMI EC57. It is empty for a fusion, paced or unknown beat."""
        return np.array([_CLASSES.get(symbol, "") for symbol in self.symbols], dtype=str)

    def spans(self, *names: str) -> list[tuple[float, float]]:
        """The start and end of each of these rhythms. The last may have no end."""
        ends = [*(time for time, _ in self.rhythms[1:]), np.inf]
        return [(start, end) for (start, name), end in zip(self.rhythms, ends, strict=False) if name in names]
