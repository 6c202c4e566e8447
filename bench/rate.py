"""Accuracy of rate and beats on MIT-BIH and the noise stress records, beside two software detectors."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from pulsegate.rate.estimate import estimate_rate
from pulsegate.rate.result import RateResult
from pulsegate.rate.scoring import RateScore, count_matches, rate_from_beats, score_rate
from pulsegate.records.reader import open_recording
from pulsegate_models.rate.estimator import METHODS
from pulsegate_models.words import Floats

from .databases import database, is_training, mitdb, noise_stress
from .figures import Figures

PEERS = ("sleepecg", "NeuroKit2")
FUSED_TARGETS = {
    "MIT-BIH": (98, 99.0),
    "noise stress, 6 dB and up": (80, 97),
    "noise stress, 0 dB and below": (52, 96),
}


@cache
def estimated(record: Path, method: str) -> RateResult:
    return estimate_rate(record, method=method, engine="model")


@cache
def _beats(record: Path, detector: str) -> Floats:
    if detector == "fused":
        beats = estimated(record, detector).beats
        assert beats
        return beats.time_s
    recording = open_recording(record)
    signal, fs = recording.read(0, 0, recording.channels[0].length), recording.channels[0].fs
    if detector == "sleepecg":
        from sleepecg import detect_heartbeats

        return detect_heartbeats(signal, fs) / fs
    from neurokit2 import ecg_clean, ecg_peaks

    return ecg_peaks(ecg_clean(signal, sampling_rate=fs), sampling_rate=fs)[1]["ECG_R_Peaks"] / fs


@cache
def _annotations(record: Path) -> tuple[Floats, Floats]:
    """The reference beats, and the starts and ends of ventricular flutter, in turn."""
    beats, notes = open_recording(record).annotated_beats(), wfdb.rdann(str(record.with_suffix("")), "atr")
    assert beats is not None
    return beats, notes.sample[np.isin(notes.symbol, ["[", "]"])] / notes.fs


def _rate_score(record: Path, method: str) -> RateScore:
    if method in METHODS:
        return estimated(record, method).score or RateScore()
    times = estimated(record, "fused").time_s
    bpm = rate_from_beats(_beats(record, method), times)
    return score_rate(times, bpm, np.ones(len(times), dtype=bool), _annotations(record)[0])


def pooled_rate(records: Iterable[Path], method: str) -> dict[str, float]:
    shares = sum((_rate_score(record, method) for record in records), RateScore()).percentages()
    return {name: share or 0.0 for name, share in shares.items()}


def beat_counts(record: Path, found: Floats) -> np.ndarray:
    """Matched, annotated and found beats, outside flutter."""
    reference, flutter = _annotations(record)
    found = found[np.searchsorted(flutter, found) % 2 == 0]
    return np.array([count_matches(found, reference), len(reference), len(found)])


def pooled_beats(records: Iterable[Path], detector: str) -> tuple[float, float]:
    """Sensitivity and positive predictivity, in percent."""
    matched, annotated, found = np.sum([beat_counts(r, _beats(r, detector)) for r in records], axis=0)
    return 100 * matched / annotated, 100 * matched / found


def groups() -> dict[str, list[Path]]:
    return {
        "MIT-BIH": mitdb(),
        "training half": [record for record in mitdb() if is_training(record)],
        "test half": [record for record in mitdb() if not is_training(record)],
        **noise_stress(),
    }


def shown_in_noise(name: str) -> float:
    return 100 * float(estimated(database("nstdb") / f"{name}.hea", "fused").valid.mean())


def _joined(values: Iterable[float], digits: int = 1) -> str:
    return " / ".join(f"{value:.{digits}f}" for value in values)


def _record_row(record: Path) -> list[str]:
    rates = [_joined(pooled_rate([record], "fused").values())]
    rates += [_joined([pooled_rate([record], peer)["right"]]) for peer in PEERS]
    return [record.stem, *rates, *(_joined(pooled_beats([record], name), 2) for name in ("fused", *PEERS))]


def measure(figures: Figures) -> None:
    sets, detectors = groups(), ("fused", *PEERS)
    header = ["record", "fused: right / shown / right when shown", *(f"{peer}: right" for peer in PEERS)]
    records = [record for name in FUSED_TARGETS for record in sets[name]]
    figures.table([*header, *(f"{name}: Se / +P" for name in detectors)], map(_record_row, records))
    figures.table(
        ["right / shown / right when shown, %", *sets],
        (
            [name, *(_joined(pooled_rate(r, name).values()) for r in sets.values())]
            for name in METHODS + PEERS
        ),
    )
    figures.table(
        ["Se / +P, %", *sets],
        ([name, *(_joined(pooled_beats(r, name), 2) for r in sets.values())] for name in detectors),
    )
    figures.check("classic: right, %", pooled_rate(mitdb(), "classic")["right"], least=75)
    figures.check("correlation: right, %", pooled_rate(mitdb(), "correlation")["right"], least=84)
    for name, (shown, right) in FUSED_TARGETS.items():
        score = pooled_rate(sets[name], "fused")
        figures.check(f"fused, {name}: shown, %", score["shown"], least=shown)
        figures.check(f"fused, {name}: right when shown, %", score["right_when_shown"], least=right)
    for name, value in zip(
        ("sensitivity", "positive predictivity"), pooled_beats(mitdb(), "fused"), strict=True
    ):
        figures.check(f"beats: {name}, %", value, least=99.5)
    for name in ("bw", "ma"):
        figures.check(f"noise record {name}: shown, %", shown_in_noise(name), most=1)
    print(f"       noise record em: shown, %: {shown_in_noise('em'):.2f}")
