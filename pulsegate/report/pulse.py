"""The report of `pulsegate pulse`."""

from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.words import Floats

from ..pulse.oximetry import CAVEAT
from ..pulse.result import PulseResult
from ..pulse.window import SECONDS
from ..records.recording import Recording
from .page import write_page
from .traces import Trace, packed

_BUDGET = 400_000


def write_pulse_report(path: Path, result: PulseResult, recording: Recording, index: int) -> None:
    seconds = float(result.time_s[-1])
    length = recording.length_within(index, seconds)
    signal = Trace(length, result.fs, _BUDGET, 0)
    for block in recording.blocks(index, length):
        signal.add(np.where(np.isfinite(block), block, np.nan))

    def each_window(name: str, values: Floats) -> dict[str, Any]:
        """A level line across the window, a point every eighth of it."""
        return {"name": name, "fs": 8 / SECONDS, "samples": packed(np.repeat(values, 8), 0.01)}

    rates = [
        each_window(name, np.where(shown, result.bpm, np.nan))
        for name, shown in (("valid", result.valid), ("not valid", ~result.valid))
    ]
    panels = [
        {"title": f"{result.channel}, with all its samples", "traces": [signal.content()]},
        {"title": "Rate (bpm)", "traces": rates},
    ]
    if result.spo2 is not None:
        panels.append({"title": f"SpO2 (%): {CAVEAT}", "traces": [each_window("SpO2", result.spo2)]})
    write_page(path, f"Pulse of {result.record}", result.facts(), {"seconds": seconds, "panels": panels})
