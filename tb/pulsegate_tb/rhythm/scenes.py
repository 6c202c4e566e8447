"""Scripted hearts, as the words that the `rhythm` core would get from a detector that makes no mistake."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from pulsegate_models.rhythm.core import RhythmParams
from pulsegate_models.rhythm.faults import Fault
from pulsegate_models.words import Floats, Words

from ..rate.scenes import fitted

MILLIVOLT = 786
_TIME = np.arange(-50, 90)
"""Samples from the R peak."""


def _bell(centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((_TIME - centre) / width) ** 2)


_COMPLEX = _bell(0, 2.2) - 0.25 * _bell(6, 2) + 0.15 * _bell(50, 8)
SHAPES = {
    "N": _COMPLEX + 0.12 * _bell(-32, 4),
    "S": _COMPLEX - 0.1 * _bell(-24, 4),
    "A": _COMPLEX,
    "V": -1.4 * _bell(0, 6.5) + 0.5 * _bell(40, 11),
    "W": 1.3 * _bell(-2, 5) + 0.9 * _bell(9, 4) - 0.5 * _bell(42, 10),
}
"""Normal, supraventricular, without a P wave, and two ventricular ones."""


class Script:
    """Each method adds a stretch. Times are in samples."""

    def __init__(self, seed: int = 0) -> None:
        self._chance, self.now = np.random.default_rng(seed), 0
        self._waves: list[tuple[int, Floats]] = []
        self._reports: dict[int, dict[str, int]] = {}
        self._faults: list[tuple[Fault, slice]] = []

    def beats(self, shapes: str, intervals: Sequence[int] | int, size: float = 1.0, **report: int) -> Self:
        """Each comes after its interval. `report` replaces what the detector says of a clear beat."""
        for shape, interval in zip(shapes, np.resize(intervals, len(shapes)).tolist(), strict=True):
            self.now += interval
            self._waves.append((self.now + _TIME[0], size * self._chance.uniform(0.9, 1.1) * SHAPES[shape]))
            self._found(**{"certainty": 60, "clutter": 2, "clearance": 80} | report)
        return self

    def _found(self, **report: int) -> None:
        report = {"found": 1, "ago": int(self._chance.integers(60, 72))} | report
        self._reports[self.now + report["ago"]] = report

    def turmoil(self, length: int, hz: float, roughness: float) -> Self:
        """A wave near this frequency, in which beats are found anywhere. It is fibrillation unless it is rough."""
        chance, end = self._chance, self.now + length
        pace = hz * (1 + 0.15 * np.repeat(chance.normal(size=length // 40 + 1), 40)[:length])
        swing = np.interp(
            np.arange(length), np.arange(0, length, 60), chance.uniform(0.2, 0.8, -(-length // 60))
        )
        rough = np.convolve(chance.normal(0, roughness, length), np.hanning(5), "same")
        self._waves.append((self.now, swing * np.sin(2 * np.pi * np.cumsum(pace) / 200) + rough))
        while (next_beat := self.now + int(chance.integers(41, 60 + round(200 * roughness)))) < end:
            self.now = next_beat
            noise = {"clutter": int(chance.integers(40, 129)), "clearance": int(chance.integers(20))}
            self._found(certainty=int(chance.integers(30)), **noise)
        self.now = end
        return self

    def rest(self, length: int, fault: Fault = Fault.NONE) -> Self:
        self._faults.append((fault, slice(self.now, self.now + length)))
        self.now += length
        return self

    def words(self, p: RhythmParams) -> Words:
        length = self.now + 200
        signal = self._chance.normal(0, 0.004, length + 200)
        for start, wave in self._waves:
            signal[max(start, 0) : start + len(wave)] += wave[max(-start, 0) :]
        words = fitted(p.i, wave=MILLIVOLT * signal[:length])
        for at, report in self._reports.items():
            for name, value in report.items():
                words[name][at] = value
        for fault, span in self._faults:
            words["fault"][span] = fault
        return words


def any_scene(p: RhythmParams, seed: int) -> Words:
    """A heart that is learned, and then a few stretches of anything. Some have sizes and reports that no heart has."""
    chance = np.random.default_rng(seed)
    usual = int(chance.integers(60, 200))
    script = Script(seed).beats("N" * 7, usual, size=float(chance.choice([1, 1, 0.02, 9])))
    for _ in range(chance.integers(2, 6)):
        count, length = int(chance.integers(2, 12)), int(np.exp(chance.uniform(0, 6.8)))
        shapes = "".join(chance.choice(list(SHAPES), count, p=chance.dirichlet([1, 0.3, 0.3, 0.5, 0.3])))
        intervals = 41 + chance.choice([usual - 41, 10, 60, 230]) * np.exp(
            chance.normal(0, chance.choice([0.04, 0.3]), count)
        )
        report = {
            name: int(chance.choice([p.i[name].low, p.i[name].high]))
            for name in ("certainty", "clutter", "clearance")
        }
        match chance.integers(7):
            case 0:
                script.rest(length, Fault(int(chance.integers(len(Fault)))))
            case 1:
                script.turmoil(length + 30, chance.uniform(1, 8), chance.choice([0.01, 0.3]))
            case 2:
                script.beats(shapes, intervals.astype(int).tolist(), chance.choice([0.002, 30]), **report)
            case _:
                script.beats(shapes, intervals.astype(int).tolist(), chance.choice([1, 1, 0.5, -1]))
    return script.words(p)
