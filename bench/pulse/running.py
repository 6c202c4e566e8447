"""The pulse rate on runners' wrists, against the rate of their ECG."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pulsegate import estimate_pulse

from ..databases import is_training, records
from ..figures import Figures
from .accuracy import MOST_ERROR


def scored_windows(record: Path, channel: str = "PPG1", seed: int = 0, **options: Any) -> pd.DataFrame:
    """The reference has a row every 2 s for the 8 s before it, and is interpolated to each window's end."""
    result = estimate_pulse(record, channel=channel, settings={"seed": seed}, **options)
    reference = pd.read_csv(record.with_suffix(".rate.csv"))
    error = np.abs(result.bpm - np.interp(result.time_s, reference["time_s"], reference["bpm"]))
    return pd.DataFrame({"error": error, "valid": result.valid, "tuned": is_training(record)})


def _score(windows: pd.DataFrame) -> list[float]:
    right = windows["error"][windows["valid"]] <= MOST_ERROR
    return [100 * windows["valid"].mean(), 100 * right.mean(), windows["error"].mean(skipna=False)]


def measure(figures: Figures) -> None:
    def pooled(**options: Any) -> pd.DataFrame:
        return pd.concat([scored_windows(record, **options) for record in records("running")])

    found = pooled()
    runs = {
        "PPG1, the three records first tuned on": found[found["tuned"]],
        "PPG1, the other three": found[~found["tuned"]],
        "PPG1, all six": found,
        "PPG1, `--hop 2`": pooled(hop=2, engine="model"),
        "PPG1, seeds 1 to 4": pd.concat([pooled(seed=seed, engine="model") for seed in range(1, 5)]),
        "PPG2": pooled(channel="PPG2", engine="model"),
        "PPG1, `--motion none`": pooled(motion="none", engine="model"),
    }
    figures.table(
        ["Runners", "Windows", "Valid, %", "Right when valid, %", "Mean error of all, bpm"],
        [[name, len(windows), *_score(windows)] for name, windows in runs.items()],
    )
    _, right, _ = _score(runs["PPG1, `--motion none`"])
    figures.check("running: valid windows within 5 bpm without acceleration, %", right, least=90)
    valid, right, error = _score(found)
    figures.check("running: windows valid, %", valid, least=75)
    figures.check("running: valid windows within 5 bpm, %", right, least=95)
    figures.check("running: mean error over all windows, bpm", error, most=2.5)
