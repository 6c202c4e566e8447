"""The wavelet codec: its ratio and error on MIT-BIH through the RTL, against `range` elsewhere, and its decoder."""

import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate import InputError, compress_recording, open_recording
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.loss import Distortion
from pulsegate_models.words import Floats

from ..databases import is_training, mitdb, records
from ..figures import Figures

STEPS = (None, "40uV", "42.5uV", "45uV")
DEFAULT_TARGET, FINER_TARGET = (14, 3.9), (10.5, 2.8)
"""The least ratio, and the most PRD."""
BOUNDS = (1, 2, 3, 5, 8, 12, 20, 40)
"""Of `range`, between which its ratio at the wavelet codec's PRD is interpolated."""
LEAST_TIMES_REAL_TIME, DAMAGED_FILES = 2000, 500


def round_trip(record: Path, file: Path, engine: str = "model", **choice: Any) -> list[float]:
    """The ratio in bits, the PRD with and without the mean, and how much faster than real time it decodes."""
    part = open_recording(record).part(0, None)
    channel = part.channels[0]
    ratio = compress_recording(part, file, engine=engine, force=True, **choice).ratio_in_bits
    started = time.perf_counter()
    rebuilt = PgzRecording(file).counts(0, 0, channel.length)
    speed = channel.seconds / (time.perf_counter() - started)
    error = Distortion().add(part.counts(0, 0, channel.length) - channel.zero, rebuilt - channel.zero)
    return [ratio, error.prd, error.prd_without_mean, speed]


def _against_range(name: str, file: Path) -> list[Any]:
    tested, ours, theirs = [record for record in records(name) if not is_training(record)], [], []
    for record in tested:
        ratio, _, prd, _ = round_trip(record, file, codec="wavelet")
        curve = [round_trip(record, file, codec="range")]
        for bound in BOUNDS:
            if curve[-1][2] < prd:
                curve.append(round_trip(record, file, max_error=bound))
        ours.append([ratio, prd])
        theirs.append(np.interp(prd, np.array(curve)[:, 2], np.array(curve)[:, 0]))
    better = int(np.count_nonzero(np.array(ours)[:, 0] > theirs))
    return [name, *np.mean(ours, axis=0)[::-1], np.mean(theirs), f"{better} of {len(tested)}"]


def _wrong_after_damage(file: Path) -> int:
    """Samples that differ from the intact file's, in copies with bytes changed, dropped or cut off."""
    compress_recording(mitdb()[0], file, codec="wavelet", engine="model", channel=0, seconds=400, force=True)
    intact, chance, wrong = file.read_bytes(), np.random.default_rng(35), 0
    expected: Floats = (whole := PgzRecording(file)).counts(0, 0, whole.channels[0].length)
    for n in range(DAMAGED_FILES):
        at, length = int(chance.integers(len(intact))), int(2 ** chance.uniform(0, 8))
        middle, rest = (chance.bytes(length), b"", b"")[n % 3], intact[at + length :] * (n % 3 < 2)
        file.write_bytes(intact[:at] + middle + rest)
        try:
            recovered = PgzRecording(file, recover=True)
        except InputError:
            continue
        got = recovered.counts(0, 0, recovered.channels[0].length)
        wrong += int(np.count_nonzero(np.isfinite(got) & (got != expected[: len(got)])))
    return wrong


def measure(figures: Figures) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file, tested = Path(scratch) / "x.pgz", [record for record in mitdb() if not is_training(record)]
        means = {
            step or "default": np.mean(
                [round_trip(record, file, "rtl", codec="wavelet", step=step) for record in tested], axis=0
            )
            for step in STEPS
        }
        others = [_against_range(name, file) for name in ("cudb", "icu", "svdb")]
        wrong = _wrong_after_damage(file)
    header = ["Step", "Ratio in bits", "PRD, %", "PRD without the mean, %", "Decoding, times real time"]
    figures.table(header, ([name, *row[:3], round(row[3])] for name, row in means.items()), name="mitdb")
    header = [
        "Database",
        "PRD without the mean, %",
        "wavelet: ratio",
        "range: ratio",
        "Records where wavelet wins",
    ]
    figures.table(header, others, name="databases")
    figures.check("default step: ratio in bits", means["default"][0], least=DEFAULT_TARGET[0])
    figures.check("default step: PRD, %", means["default"][1], most=DEFAULT_TARGET[1])
    finer = max((ratio for ratio, prd, *_ in means.values() if prd <= FINER_TARGET[1]), default=0)
    figures.check(f"best ratio at a PRD of at most {FINER_TARGET[1]} %", finer, least=FINER_TARGET[0])
    figures.check("decoding, times real time", means["default"][3], least=LEAST_TIMES_REAL_TIME)
    for name, _, ours, theirs, _ in others:
        figures.check(f"{name}: ratio over range's at the same PRD", ours / theirs, least=1)
    figures.check(f"wrong samples from {DAMAGED_FILES} damaged files", wrong, most=0)
