"""The memory of `pulsegate receive` on 20 hours from a node, beside that on 2."""

import subprocess
import sys
import tempfile
from pathlib import Path

from ..figures import Figures
from .long_record import run_command


def _receive(seconds: int) -> tuple[float, float]:
    """Another process makes the capture, since a child's peak memory counts from its parent's."""
    with tempfile.TemporaryDirectory() as scratch:
        with (capture := Path(scratch) / "night.bin").open("wb") as file:
            subprocess.run(
                [sys.executable, "-m", "bench.node.long_session", str(seconds)], stdout=file, check=True
            )
        return run_command("receive", capture, "-o", capture.with_suffix(".edf"))


def measure(figures: Figures) -> None:
    _receive(10)  # Compiling would raise the first peak.
    rows = [[hours, *_receive(3600 * hours)] for hours in (2, 20)]
    figures.table(["hours", "seconds", "memory, MB"], rows)
    figures.check("memory of receive for ten times the length", rows[1][2] / rows[0][2], most=1.2)
