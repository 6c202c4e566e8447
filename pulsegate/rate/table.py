"""The CSV file of rates that `rate` and `pulse` write."""

import math
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..files import staged
from ..replacing import RATE_TABLE


def write_rate_table(
    path: Path, time_s: Floats, bpm: Floats, quality: Floats, valid: np.ndarray, force: bool, **more: Floats
) -> None:
    with staged(path, RATE_TABLE, force) as stand_in, stand_in.open("w") as file:
        file.write(",".join(["time_s", "bpm", "quality", "valid", *more]) + "\n")
        for time, rate, share, shown, *rest in zip(time_s, bpm, quality, valid, *more.values(), strict=True):
            cells = [f"{time:.12g}", _cell(rate, ".2f"), _cell(share, ".2f"), f"{shown:d}"]
            file.write(",".join([*cells, *(_cell(value, ".4g") for value in rest)]) + "\n")


def _cell(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)
