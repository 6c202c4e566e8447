"""What the lines above a table say about its columns.

Those lines may hold a name, a birth date or a diagnosis. Only column names, units and a rate are taken from them.
"""

import json
import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ...records.context import split_lossy_tag
from ...records.names import (
    MILLIVOLTS,
    SECONDS,
    is_index,
    is_kind,
    is_personal,
    is_time,
    split_unit,
    unit_named,
)
from ...records.recording import Channel
from ..times.step import first_step
from .cells import Kind, NumberStyle, kind_of, split
from .clock import clock_seconds
from .layout import Layout
from .rates import stated_rate

COUNTER = "count"
"""The unit of a column that numbers the samples."""
_PLAIN_NAME = re.compile(r"(e[ck]g|ppg|pleth|emg|lead|resp)?[ _]?[\w+-]{0,4}", re.IGNORECASE)


@dataclass(frozen=True)
class Columns:
    signals: dict[int, Channel]
    """By their place in a row. Rate and length are not yet known."""
    time: int | None = None
    time_unit: str = ""
    wraps_at: int = 0
    """For a counter that starts again."""
    fs: float | None = None
    counter: int | None = None
    """A column that numbers the samples or packets, beside the times."""


def _channel(name: str, units: str = "") -> Channel:
    return Channel(name=name, fs=0.0, length=0, units=units)


def _open_signals(layout: Layout) -> Columns | None:
    try:
        text = next(line for line in layout.above if '"column"' in line.lower())
        devices = json.loads(text[text.index("{") : text.rindex("}") + 1]).values()
        signals, start, wraps_at, rates = {}, 0, 0, set()
        for device in ({key.lower(): value for key, value in device.items()} for device in devices):
            names, resolution = device["column"], device["resolution"]
            for n, (sensor, label) in enumerate(zip(device["sensor"], device["label"], strict=True)):
                place = names.index(label)
                bits = int(resolution[place if len(resolution) == len(names) else n])
                channel = _channel(f"{sensor} {label}")
                if not device.get("convertedvalues"):
                    channel = replace(channel, bits=bits, zero=1 << (bits - 1))
                    if "bitalino" in device.get("device", "").lower() and is_kind(sensor, "ECG"):
                        channel = replace(channel, units="mV", gain=2**bits / 3, baseline=float(channel.zero))
                signals[start + place] = channel
            wraps_at = wraps_at or 1 << (int(resolution[0]) if len(resolution) == len(names) else 16)
            rates.add(float(device["sampling rate"]))
            start += len(names)
        (fs,) = rates
    except (StopIteration, ValueError, KeyError, TypeError, AttributeError, IndexError):
        return None
    return Columns(signals, 0, COUNTER, wraps_at, fs) if start == layout.width else None


def _header_rows(layout: Layout) -> list[list[str]]:
    """The lines straight above the table that have a cell for each column, from the top down."""
    rows: list[list[str]] = []
    for line in reversed(layout.above[-4:]):
        row = split(line.lstrip("#% ") if line.lstrip().startswith(("# ", "%")) else line, layout.separator)
        if len(row) < min(layout.fewest, layout.width) or any(row[len(layout.kinds) :]):
            break
        rows.insert(0, (row + [""] * layout.width)[: layout.width])
    return rows


def _names_and_units(layout: Layout) -> tuple[list[str], list[str]]:
    """Both are empty strings where the file has none."""
    width, rows = layout.width, _header_rows(layout)
    units = [""] * width
    if (
        len(rows) >= 2
        and (any(map(unit_named, rows[-1])) or "-" in rows[-1])
        and not any(map(_is_time_name, rows[-1]))
        and any(rows[-2])
    ):
        units = [cell.strip("[]()-") for cell in rows.pop()]
        # Shimmer's exports have a row of CAL or RAW between the names and the units.
        if len(rows) >= 2 and set(rows[-1]) <= {"CAL", "RAW", "UNCAL"}:
            rows.pop()
    names = [split_lossy_tag(cell)[0] for cell in rows[-1]] if rows else [""] * width
    is_title = width > 1 and not any(names[1:])
    if is_title or (is_personal(names[0]) and layout.kinds[0] != Kind.TEXT):
        names = [""] * width
    return names, units


def _is_time_name(cell: str) -> bool:
    return is_time(cell) and not unit_named(cell)


def _progress(layout: Layout, place: int) -> tuple[bool, int, bool]:
    """Whether a column keeps rising, how many values it takes, and whether it rises evenly from row to row."""
    cells = [row[place] for row in layout.rows if kind_of(row[place]) == layout.kinds[place]]
    try:
        style = NumberStyle.of(cells)
        is_clock = layout.kinds[place] == Kind.CLOCK
        values = clock_seconds(cells) if is_clock else np.array([*map(style.parse, cells)])
    except ValueError:
        return False, 0, False
    # A counter that starts again, or a packet out of order, makes it fall now and then.
    steps = np.diff(values := values[np.isfinite(values)])
    if np.count_nonzero(steps > 0) <= 10 * np.count_nonzero(steps < 0):
        return False, len(set(cells)), False
    step = first_step(values, burst=math.inf)
    return True, len(set(cells)), bool(np.sum(np.abs(steps - step) < 0.4 * step) > 0.8 * len(layout.rows))


def _is_x_axis(label: str, names: list[str]) -> bool:
    """Beside only a y it may be the time, but not beside a z."""
    return "x" in label.casefold() and label.casefold().replace("x", "z") in map(str.casefold, names)


def _single_column(layout: Layout, name: str, unit: str) -> Channel:
    """A title above one column looks like its name, so only a name that is plainly one is kept."""
    name, own_unit = split_unit(name)
    for line in layout.above:
        last = re.split(r"[,;:=\t]", line.strip().rstrip(",;\t"))[-1].strip(" \"'")
        unit = unit or (stated if (stated := unit_named(last)) in MILLIVOLTS and last != name else "")
    unit = unit or own_unit
    plain = name and _PLAIN_NAME.fullmatch(name) and (is_kind(name, "ECG") or is_kind(name, "PPG"))
    return _channel(name if plain else "signal", unit if unit_named(unit) else "")


def describe_columns(layout: Layout) -> Columns:
    if columns := _open_signals(layout):
        return columns
    names, units = _names_and_units(layout)
    fs = stated_rate(layout.above)
    if layout.width == 1:
        return Columns({0: _single_column(layout, names[0], units[0])}, fs=fs)

    signals: dict[int, Channel] = {}
    clocks, named = [], any(names)
    for place, (label, kind) in enumerate(zip(names, layout.kinds, strict=False)):
        name, unit = split_unit(label)
        unit = unit_named(units[place]) or units[place] or unit
        if kind not in (Kind.NUMBER, Kind.CLOCK):
            continue
        rises, distinct, is_even = _progress(layout, place)
        if kind == Kind.CLOCK:
            clocks.append((1, is_even, distinct, 0, -place, "s"))
        elif is_personal(label):
            continue
        elif named and is_index(label) and rises:
            if period := re.fullmatch(r"([\d.]+) sec", units[place].casefold().replace(",", ".")):
                fs = float(f"{1 / float(period[1]):.5g}") if float(period[1]) else 0.0
            clocks.append((0, is_even, distinct, 0, -place, COUNTER))
        elif (
            is_time(label)
            or (unit in SECONDS and rises)
            or (
                rises
                and not signals
                and distinct > 10
                and not is_kind(name, "ECG")
                and not _is_x_axis(label, names)
            )
        ):
            clocks.append((1, is_even, distinct, 1, -place, unit if unit in SECONDS else ""))
        else:
            signals[place] = _channel(name or f"column {place}", unit)
    if not clocks:
        return Columns(signals, fs=fs)
    # Times before counters, a sensor's even clock before a computer's, and then the finest.
    _, is_even, *_, place, unit = max(clocks)
    counters = [-clock[-2] for clock in clocks if clock[-1] == COUNTER != unit and not is_even]
    return Columns(signals, -place, unit, fs=fs, counter=counters[-1] if counters else None)
