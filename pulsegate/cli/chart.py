"""A rate over time, drawn in characters."""

import shutil
import sys

import numpy as np

from pulsegate_models.words import Floats

ROWS = 8
_MARGIN = 6


def rate_chart(time_s: Floats, bpm: Floats) -> str:
    """Each column is the median of its seconds. NaN is withheld: a column that is mostly so stays empty."""
    known = bpm[np.isfinite(bpm)]
    if not len(known):
        return "(no rate was shown)"
    width = min(len(bpm), max(shutil.get_terminal_size().columns, 40) - _MARGIN - 1, 100)
    columns = np.array(
        [
            np.nanmedian(part) if 2 * np.isfinite(part).sum() >= len(part) else np.nan
            for part in np.array_split(bpm, width)
        ]
    )
    drawn = columns[np.isfinite(columns)] if np.isfinite(columns).any() else known
    low = 10 * (np.ceil(drawn.min() / 10) - 1)
    step = 5 * np.ceil((drawn.max() - low) / ROWS / 5)
    fancy = "utf" in (sys.stdout.encoding or "").lower()
    blocks, wall, floor = (" ▁▂▃▄▅▆▇█", "┤", "─") if fancy else (" ...:::##", "|", "-")
    lines = []
    for row in reversed(range(int(np.ceil((drawn.max() - low) / step)))):
        filled = np.clip(np.ceil(np.nan_to_num(columns - low) / step * 8 - 8 * row), 0, 8).astype(int)
        lines.append(f"{low + (row + 1) * step:4.0f} {wall}" + "".join(blocks[n] for n in filled).rstrip())
    end = f"{time_s[-1]:.0f} s"
    lines += [
        " bpm  " + floor * width,
        " " * _MARGIN + f"{time_s[0] - 1:.0f} s".ljust(max(width - len(end), 4)) + end,
    ]
    return "\n".join(lines)
