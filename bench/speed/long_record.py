"""A day's recording as a CSV with times, beside one a tenth as long: time, memory and the report's size."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from pulsegate_models.errors import CheckError
from pulsegate_tb.stimulus import sample_ecg

from ..figures import Figures

HOURS = 24


def _write(path: Path, hours: float) -> None:
    """The sample ECG again and again. Rows within a second are made once, and given their second as text."""
    signal, fs = sample_ecg()
    rows = [f"\0{n % fs / fs:.4f},{value:.3f}\n".replace("\x000", "\0") for n, value in enumerate(signal)]
    seconds = ["".join(second) for second in np.reshape(rows, (-1, int(fs)))]
    with path.open("w") as file:
        file.write("time_s,ECG [mV]\n")
        file.writelines(seconds[n % len(seconds)].replace("\0", str(n)) for n in range(round(hours * 3600)))


def run_command(*arguments: str | Path) -> tuple[float, float]:
    """Seconds, and the most memory in MB."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "pulsegate", *arguments]
    _, status, usage = os.wait4(subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise CheckError(f"pulsegate {arguments[0]} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure(figures: Figures) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        record, report = Path(scratch) / "day.csv", Path(scratch) / "day.html"
        for hours in (HOURS / 10, float(HOURS)):
            _write(record, hours)
            rows.append(
                [
                    hours,
                    record.stat().st_size / 1e6,
                    *run_command("rate", record, "--engine", "model", "--report", report),
                    report.stat().st_size / 1e6,
                ]
            )
    figures.table(["hours", "file, MB", "seconds", "memory, MB", "report, MB"], rows)
    figures.check("time for ten times the length", rows[1][2] / rows[0][2], most=12)
    figures.check("memory for a day, MB", rows[1][3], most=1000)
    figures.check("report for a day, MB", rows[1][4], most=5)
