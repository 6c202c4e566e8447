"""The wireless node: packet rate, battery and quality in each mode, its rate on MIT-BIH, and its size."""

import tempfile
from pathlib import Path

import numpy as np

from pulsegate import build_board, open_recording, play_node, receive
from pulsegate.formats.reader import Source
from pulsegate.node.radio import estimate_battery
from pulsegate.node.sensor.electrodes import Electrodes
from pulsegate.rate.scoring import RateScore, score_rate
from pulsegate_models.devices.ads1292r import codes_per_mv
from pulsegate_models.node.conditioner import ConditionerModel
from pulsegate_models.node.logic import NodeLogicParams
from pulsegate_models.node.packets import MODES
from pulsegate_models.rate.estimator import EstimatorModel
from pulsegate_models.signals import BPM_FRACTION, State

from ..databases import BIDMC_TEST, bidmc, is_training, mitdb, noise_stress
from ..figures import Figures

SECONDS, LOSS, BURST = 60, 0.05, 3


def _through_the_node(
    record: Source, mode: str, folder: Path, loss: float = 0.0
) -> tuple[float, float, float]:
    """Packets a second, the ECG's PRD with its mean removed, and the share of it that is missing."""
    capture, engine = folder / "capture", "model" if loss else "rtl"
    run = play_node(record, capture, mode=mode, seconds=SECONDS, loss=loss, burst=BURST, engine=engine)
    length = run.converted.channels[0].length
    sent, got = (r.counts(0, 0, length) for r in (run.converted, receive(capture).recording))
    there = np.isfinite(got)
    prd = 100 * np.linalg.norm((got - sent)[there]) / np.linalg.norm(sent[there] - sent.mean())
    return run.packets_per_s, float(prd), 100 * float(1 - there.mean())


def _modes(figures: Figures, folder: Path) -> None:
    groups: dict[str, list[Source]] = {
        "MIT-BIH": [record for record in mitdb() if not is_training(record)],
        "BIDMC": [bidmc(number) for number in BIDMC_TEST],
    }
    rows = []
    for mode in MODES:
        for name, records in groups.items():
            clean = np.array([_through_the_node(record, mode, folder) for record in records])
            lossy = np.mean([_through_the_node(record, mode, folder, LOSS) for record in records], axis=0)
            rate, prd, _ = clean.mean(axis=0).tolist()
            rows.append([mode, name, rate, estimate_battery(rate).hours, prd, *lossy[1:].tolist()])
            figures.check(f"{mode} on {name}: most packets a second", clean[:, 0].max(), most=124)
            figures.check(f"{mode} on {name}: missing without loss, %", clean[:, 2].max(), most=0)
            if mode in MODES[:3]:
                figures.check(f"{mode} on {name}: PRD, with loss too", prd + lossy[1], most=0)
    figures.table(
        ["Mode", "Records", "Packets/s", "Hours, estimated", "PRD", "PRD with loss", "Missing, %"],
        rows,
        name="modes",
    )


def _rate_score(record: Path) -> RateScore:
    """The models of the node's conditioner and estimator, which its RTL equals."""
    params, recording = NodeLogicParams(), open_recording(record)
    electrodes, beats = Electrodes(recording, 0, None), recording.annotated_beats()
    codes = np.rint(electrodes.millivolts(0, electrodes.length)[0] * codes_per_mv(params.gain)).astype(int)
    samples = ConditionerModel(params.conditioner).process(params.conditioner.i.words(ecg=codes))
    readings = EstimatorModel(params.estimator).process(samples)
    assert beats is not None
    times = np.arange(1.0, len(readings) + 1)
    return score_rate(times, readings["bpm"] / (1 << BPM_FRACTION), readings["state"] == State.GOOD, beats)


def measure(figures: Figures) -> None:
    scores = {
        name: sum(map(_rate_score, records), RateScore()).percentages()
        for name, records in {"MIT-BIH": mitdb(), **noise_stress()}.items()
    }
    figures.table(
        ["Records", "Right", "Shown", "Right when shown"],
        [[n, *s.values()] for n, s in scores.items()],
        name="rate",
    )
    with tempfile.TemporaryDirectory() as scratch:
        _modes(figures, Path(scratch))
        builds = {
            mode: build_board(
                "icebreaker", Path(scratch) / mode, design="node", settings={"logic.mode": mode}
            )
            for mode in MODES
        }
    figures.table(
        ["Mode", "Logic cells", "Memory bits", "SPRAMs", "Multipliers", "Fmax, MHz"],
        [[mode, *vars(build.size).values()] for mode, build in builds.items()],
        name="size",
    )
    for mode, build in builds.items():
        figures.check(f"{mode} on the UP5K: Fmax in MHz", build.size.fmax_mhz or 0, least=build.clock_mhz)
