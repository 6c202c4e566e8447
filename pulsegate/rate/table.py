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
        for time, *values in zip(time_s, bpm, quality, valid, *more.values(), strict=True):
            cells = [f"{time:.12g}", *map(_cell, values)]
            file.write(",".join(cells) + "\n")


def _cell(value: float | np.bool_) -> str:
    if isinstance(value, np.bool_):
        return f"{value:d}"
    return "" if math.isnan(value) else f"{value:.2f}"
