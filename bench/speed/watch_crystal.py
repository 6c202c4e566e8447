"""The first minute of every record through the RTL of `heart-rate`, at the pace of a 32,768 Hz clock."""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from pulsegate.rate.estimate import estimate_rate

from ..databases import records
from ..figures import Figures

CLOCK_HZ, SECONDS = 32_768, 60
"""Every idle cycle is simulated, so whole records would take hours."""
DATABASES = ("mitdb", "nstdb", "vfdb", "cudb", "icu", "running")
"""Those that are sampled at 360 Hz or less."""


def _paced(record: Path) -> tuple[float, int]:
    """The record's rate and its seconds. A lost sample or a wrong output raises an error."""
    result = estimate_rate(record, seconds=SECONDS, clock_hz=CLOCK_HZ)
    return result.fs, len(result.time_s)


def measure(figures: Figures) -> None:
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in DATABASES:
            rates, seconds = zip(*pool.map(_paced, records(name)), strict=True)
            rows.append([name, len(rates), round(max(rates)), sum(seconds) / 3600])
    figures.table(
        [f"Taken at {CLOCK_HZ:,} Hz, with none lost", "Records", "Sampling rate, Hz", "Hours"], rows
    )
