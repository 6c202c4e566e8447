"""The CSV file of rates that `rate` and `pulse` write."""

import math
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..files import staged
from ..replacing import RATE_TABLE


def write_rate_table(
    path: Path,
    time_s: Floats,
    bpm: Floats,
    quality: Floats,
    valid: np.ndarray,
    force: bool,
    **more: np.ndarray,
) -> None:
    """A further column holds numbers, or words of our own."""
    with staged(path, RATE_TABLE, force) as stand_in, stand_in.open("w") as file:
        file.write(",".join(["time_s", "bpm", "quality", "valid", *more]) + "\n")
        for time, rate, share, shown, *rest in zip(time_s, bpm, quality, valid, *more.values(), strict=True):
            cells = [f"{time:.12g}", cell(rate, ".2f"), cell(share, ".2f"), f"{shown:d}"]
            file.write(
                ",".join([*cells, *(v if isinstance(v, str) else cell(v, ".4g") for v in rest)]) + "\n"
            )


def cell(value: float, form: str) -> str:
    return "" if math.isnan(value) else format(value, form)
