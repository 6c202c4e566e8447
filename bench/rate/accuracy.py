"""Accuracy of rate and beats on every ECG database, beside two software detectors."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate.rate.estimate import estimate_rate
from pulsegate.rate.result import RateResult
from pulsegate.rate.scoring import RateScore, rate_from_beats, score_against
from pulsegate.rhythm.scoring import matches
from pulsegate_models.rate.estimator import BEAT_METHODS, METHODS
from pulsegate_models.words import Floats

from ..databases import database, is_training, mitdb, noise_stress, records
from ..figures import Figures
from .references import CALM_BPM, reference, within

PEERS = ("sleepecg", "NeuroKit2")
HALVES = {"all": (True, False), "training half": (True,), "test half": (False,)}
MOST_FALSELY_CALM = 0.5
MOST_SHOWN_IN_NOISE = {"bw": 1, "ma": 1, "em": 2}
LEAST_SE_AND_PP = (99.8, 99.9)


@dataclass(frozen=True)
class Group:
    """Records whose seconds are pooled, and the percentages that `fused` must reach on them."""

    name: str
    records: list[Path]
    least_shown: float
    least_right_when_shown: float
    channel: int = 0

    def half(self, name: str) -> list[Path]:
        return [record for record in self.records if is_training(record) in HALVES[name]]

    def score(self, method: str, half: str = "all") -> dict[str, float]:
        return pooled_rate(self.half(half), method, self.channel)


def groups() -> list[Group]:
    (light, light_records), (heavy, heavy_records) = noise_stress().items()
    return [
        Group("MIT-BIH", mitdb(), 99, 99.4),
        Group("MIT-BIH, second channel", mitdb(), 90, 99.2, channel=1),
        Group("cudb", records("cudb"), 83, 97.3),
        Group("icu", records("icu"), 93, 99.4),
        Group("svdb", records("svdb"), 99, 99.6),
        Group("running", records("running"), 97, 99.5),
        Group(light, light_records, 87, 98.8),
        Group(heavy, heavy_records, 53, 99),
    ]


@cache
def estimated(record: Path, method: str, channel: int = 0) -> RateResult:
    return estimate_rate(record, method=method, channel=channel, engine="model")


@cache
def beats_by(record: Path, detector: str, channel: int = 0) -> Floats:
    if detector in METHODS:
        beats = estimated(record, detector, channel).beats
        assert beats
        return beats.time_s
    recording = open_recording(record)
    length, fs = recording.channels[channel].length, recording.channels[channel].fs
    signal = np.nan_to_num(recording.read(channel, 0, length))
    if detector == "sleepecg":
        from sleepecg import detect_heartbeats

        return detect_heartbeats(signal, fs) / fs
    from neurokit2 import ecg_clean, ecg_peaks

    return ecg_peaks(ecg_clean(signal, sampling_rate=fs), sampling_rate=fs)[1]["ECG_R_Peaks"] / fs


def _display(record: Path, method: str, channel: int = 0) -> tuple[Floats, np.ndarray]:
    """The rate at each second, and whether it is shown. A peer shows one whenever it has two beats."""
    if method in METHODS:
        result = estimated(record, method, channel)
        return result.bpm, result.valid
    bpm = rate_from_beats(beats_by(record, method, channel), reference(record).time_s)
    return bpm, np.isfinite(bpm)


def pooled_rate(chosen: Iterable[Path], method: str, channel: int = 0) -> dict[str, float]:
    total = RateScore()
    for record in chosen:
        total += score_against(
            reference(record).time_s, *_display(record, method, channel), reference(record).bpm
        )
    return {name: share or 0.0 for name, share in total.percentages().items()}


def falsely_calm(method: str, half: str = "all") -> float:
    """Of the seconds of ventricular tachycardia, flutter or fibrillation, the percentage that show a calm rate."""
    calm = []
    for record in records("vfdb") + records("cudb"):
        if is_training(record) in HALVES[half]:
            bpm, shown = _display(record, method)
            calm.append((shown & (bpm < CALM_BPM))[reference(record).racing])
    return 100 * float(np.concatenate(calm).mean())


def beat_counts(record: Path, found: Floats) -> np.ndarray:
    """Matched, annotated and found beats, outside flutter."""
    known = reference(record)
    found = found[~within(found, known.ventricular)]
    return np.array([len(matches(found, known.beats_s)[0]), len(known.beats_s), len(found)])


def pooled_beats(chosen: Iterable[Path], detector: str) -> tuple[float, float]:
    """Sensitivity and positive predictivity, in percent, to two decimals."""
    matched, annotated, found = np.sum([beat_counts(r, beats_by(r, detector)) for r in chosen], axis=0)
    return round(100 * matched / annotated, 2), round(100 * matched / found, 2)


def shown_in_noise(name: str) -> float:
    return 100 * float(estimated(database("nstdb") / f"{name}.hea", "fused").valid.mean())


def _joined(values: Iterable[float], digits: int = 1) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def _shown_and_right(group: Group, method: str, half: str = "all") -> str:
    score = group.score(method, half)
    return _joined([score["shown"], score["right_when_shown"]]) if group.half(half) else ""


def _print_tables(figures: Figures) -> None:
    unit, detectors = "shown / right when shown, %", ("fused", *PEERS)
    figures.table(
        ["MIT-BIH record", "right / shown / right when shown, %", "Se / +P, %"],
        (
            [r.stem, _joined(pooled_rate([r], "fused").values()), _joined(pooled_beats([r], "fused"), 2)]
            for r in mitdb()
        ),
        name="records",
    )
    columns = [("fused", half) for half in HALVES] + [(peer, "test half") for peer in PEERS]
    figures.table(
        [unit, *(", ".join(column) for column in columns)],
        [
            *([group.name, *(_shown_and_right(group, *column) for column in columns)] for group in groups()),
            ["falsely calm, %", *(falsely_calm(*column) for column in columns)],
        ],
        name="halves",
    )
    figures.table(
        ["Records", "Rate shown, %", "Right when shown, %", *(f"{peer}: right, %" for peer in PEERS)],
        (
            [
                group.name,
                *(group.score("fused", "test half")[name] for name in ("shown", "right_when_shown")),
                *(group.score(peer, "test half")["right_when_shown"] for peer in PEERS),
            ]
            for group in groups()
            if group.half("test half")
        ),
        name="peers",
    )
    others = [method for method in METHODS if method != "fused"] + list(PEERS)
    figures.table(
        [unit, *others],
        [
            *([g.name, *(_shown_and_right(g, m) for m in others)] for g in groups()),
            ["falsely calm, %", *map(falsely_calm, others)],
        ],
        name="methods",
    )
    sets = {f"MIT-BIH, {half}": groups()[0].half(half) for half in HALVES} | noise_stress()
    figures.table(
        ["Se / +P, %", *detectors],
        ([name, *(_joined(pooled_beats(r, d), 2) for d in detectors)] for name, r in sets.items()),
        name="beats",
    )


def check_fused(figures: Figures) -> None:
    for group in groups():
        score = group.score("fused")
        figures.check(f"fused, {group.name}: shown, %", score["shown"], least=group.least_shown)
        figures.check(
            f"fused, {group.name}: right when shown, %",
            score["right_when_shown"],
            least=group.least_right_when_shown,
        )
    for method in BEAT_METHODS:
        figures.check(f"{method}: falsely calm, %", falsely_calm(method), most=MOST_FALSELY_CALM)
    for name, value, least in zip(("Se", "+P"), pooled_beats(mitdb(), "fused"), LEAST_SE_AND_PP, strict=True):
        figures.check(f"beats of MIT-BIH: {name}, %", value, least=least)
    for name, most in MOST_SHOWN_IN_NOISE.items():
        figures.check(f"noise record {name}: shown, %", shown_in_noise(name), most=most)


def measure(figures: Figures) -> None:
    _print_tables(figures)
    figures.check("classic: right, %", pooled_rate(mitdb(), "classic")["right"], least=75)
    figures.check("correlation: right, %", pooled_rate(mitdb(), "correlation")["right"], least=84)
    lean, beats = (pooled_rate(mitdb(), method) for method in ("lean", "beats"))
    figures.check(
        "lean behind beats on MIT-BIH, points", max(beats[name] - lean[name] for name in lean), most=0.3
    )
    check_fused(figures)
