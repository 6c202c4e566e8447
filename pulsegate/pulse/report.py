"""The report of `pulsegate pulse`."""

from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.words import Floats

from ..records.recording import Recording
from ..report.page import write_page
from ..report.traces import Trace, even_spans, packed
from .oximetry import CAVEAT
from .result import PulseResult
from .window import SECONDS

_BUDGET = 400_000


def write_pulse_report(
    path: Path, result: PulseResult, recording: Recording, index: int, force: bool = False
) -> None:
    seconds = float(result.time_s[-1])
    length = recording.length_within(index, seconds)
    signal = Trace(length, result.fs, 0, even_spans(length, result.fs, _BUDGET))
    for block in recording.blocks(index, length):
        signal.add(np.where(np.isfinite(block), block, np.nan))

    def each_window(name: str, values: Floats, step: float = 0.01) -> dict[str, Any]:
        """A level line up to each window's end, in eight points a hop."""
        repeats = [round(8 * SECONDS / result.hop_s), *[8] * (len(values) - 1)]
        return {"name": name, "fs": 8 / result.hop_s, "samples": packed(np.repeat(values, repeats), step)}

    rates = [
        each_window(name, np.where(shown, result.bpm, np.nan))
        for name, shown in (("valid", result.valid), ("not valid", ~result.valid))
    ]
    panels = [
        {"title": "Rate (bpm)", "traces": rates},
        {"title": f"{result.channel}, with all its samples", "traces": [signal.content()]},
    ]
    if result.ratio is not None and np.isfinite(result.ratio).any():
        panels.append(
            {"title": "Ratio R, of red to infrared", "traces": [each_window("R", result.ratio, 0.001)]}
        )
    if result.spo2 is not None:
        trace = each_window("SpO2", result.spo2)
        panels.append({"title": f"SpO2 (%): {CAVEAT}", "traces": [trace]})
    write_page(
        path, f"Pulse of {result.record}", result.facts(), {"seconds": seconds, "panels": panels}, force
    )
