"""Accuracy and speed of the learned compressed-sensing solvers, on the test half of MIT-BIH."""

import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pywt
from sklearn.linear_model import orthogonal_mp_gram

from pulsegate.compress.compress import compress_recording
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.loss import Distortion
from pulsegate.formats.reader import open_recording
from pulsegate.rate.estimate import estimate_rate
from pulsegate.sensing.base.problems import Frames
from pulsegate.sensing.solvers import frame_solver
from pulsegate_models.compress.sensing import SensingEncoderParams
from pulsegate_models.words import Floats

from ..databases import is_training, mitdb
from ..figures import Figures, best_times
from ..rate.accuracy import beat_counts

ADC_ZERO, FRAME = 1024, 512
RATIOS = (2, 4, 8, 16)
PRD_TARGETS = {2: 2.5, 4: 6.0}


class _Rebuilt(PgzRecording):
    """Solved once, and read many times."""

    def __init__(self, path: Path, solver: str) -> None:
        super().__init__(path, solver=solver)
        self.samples = super().counts(0, 0, self.channels[0].length)

    def counts(self, index: int, start: int, stop: int) -> Floats:
        return self.samples[start:stop]


def _score(record: Path, ratio: int) -> dict[str, float]:
    """One whole record, through a .pgz file."""
    recording = open_recording(record)
    channel = recording.channels[0]
    original = recording.counts(0, 0, channel.length) - ADC_ZERO
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "record.pgz"
        written = compress_recording(record, path, codec="cs", ratio=ratio, channel=0, engine="model")
        score = {"bits": written.ratio_in_bits, "seconds": channel.length / channel.fs}
        for solver in ("fast", "best"):
            start = time.process_time()
            rebuilt = _Rebuilt(path, solver)
            score[f"{solver} time"] = time.process_time() - start
            distortion = Distortion().add(original, rebuilt.samples - ADC_ZERO)
            score |= {solver: distortion.prd, f"{solver} without mean": distortion.prd_without_mean}
        beats = estimate_rate(rebuilt, engine="model").beats
    assert beats
    return score | dict(
        zip(("matched", "annotated", "found"), beat_counts(record, beats.time_s), strict=True)
    )


def _against_omp(figures: Figures, records: list[Path], ratio: int) -> None:
    """Eight frames of each record, unquantised. Each solver's set-up is left out of its time."""
    signals = (
        np.array([open_recording(r).counts(0, 0, 8 * FRAME).reshape(-1, FRAME) for r in records]) - ADC_ZERO
    )
    matrix = SensingEncoderParams(measurements=FRAME // ratio).matrix.astype(float)
    blocks = [Frames(matrix=matrix, measured=x @ matrix.T, noise=np.zeros(len(x)), fs=360) for x in signals]
    wavelets = np.hstack(pywt.wavedec(np.eye(FRAME), "db4", mode="periodization", level=5))
    wavelets /= np.linalg.norm(matrix @ wavelets, axis=0)
    atoms, measured = matrix @ wavelets, np.vstack([block.measured for block in blocks])
    gram, solve = atoms.T @ atoms, frame_solver("fast")

    def omp() -> Floats:
        return (wavelets @ orthogonal_mp_gram(gram, (measured @ atoms).T, n_nonzero_coefs=len(matrix) // 3)).T

    def fast() -> Floats:
        return np.vstack([solve(block) for block in blocks])

    def prd(rebuilt: Floats) -> float:
        pairs = zip(signals, rebuilt.reshape(signals.shape), strict=True)
        return float(np.mean([Distortion().add(x.ravel(), y.ravel()).prd for x, y in pairs]))

    figures.check(f"fast, ratio {ratio}: PRD against OMP's, %", prd(fast()), most=round(prd(omp()), 2))
    # The decoder hands over 64 frames at a time, so speed is measured that way.
    blocks = [
        Frames(matrix=matrix, measured=y, noise=np.zeros(len(y)), fs=360)
        for y in np.split(measured, range(64, len(measured), 64))
    ]
    omp_s, fast_s = best_times(omp, fast, rounds=5)
    figures.check(f"fast, ratio {ratio}: times as fast as OMP", omp_s / fast_s, least=50)


def measure(figures: Figures) -> None:
    records, rows = [record for record in mitdb() if not is_training(record)], []
    for ratio in PRD_TARGETS:
        _against_omp(figures, records, ratio)
    # Each worker is held to one core.
    with (
        patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"),
        ProcessPoolExecutor(mp_context=get_context("spawn")) as pool,
    ):
        for ratio in RATIOS:
            scores = list(pool.map(partial(_score, ratio=ratio), records))
            mean = {name: float(np.mean([score[name] for score in scores])) for name in scores[0]}
            speed = mean["seconds"] / mean["best time"]
            prds = [f"{mean[name]:.2f} ({mean[f'{name} without mean']:.2f})" for name in ("best", "fast")]
            beats = " / ".join(f"{100 * mean['matched'] / mean[name]:.2f}" for name in ("annotated", "found"))
            rows.append(
                [ratio, mean["bits"], *prds, max(score["best"] for score in scores), beats, round(speed)]
            )
            if ratio in PRD_TARGETS:
                figures.check(f"best, ratio {ratio}: PRD, %", mean["best"], most=PRD_TARGETS[ratio])
            figures.check(f"best, ratio {ratio}: times real time", speed, least=20)
    header = [
        "ratio in measurements",
        "in bits",
        "best: PRD (mean removed), %",
        "fast: PRD (mean removed), %",
    ]
    figures.table([*header, "best: worst PRD, %", "best: beats, Se / +P, %", "best: times real time"], rows)
