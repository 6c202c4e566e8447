"""What the lines above a table say about its columns.

Those lines may hold a name, a birth date or a diagnosis. Only column names, units and a rate are taken from them.
"""

import json
import re
from dataclasses import dataclass, replace

import numpy as np

from ..names import MILLIVOLTS, SECONDS, is_index, is_kind, is_personal, is_time, split_unit, unit_named
from ..recording import Channel
from .cells import Kind, NumberStyle, kind_of, split
from .layout import Layout
from .times import clock_seconds

COUNTER = "count"
"""The unit of a column that numbers the samples."""
_RATE = re.compile(r"(?<![\d.,])[,]?(\d+(?:[.,]\d+)?)\s*(k?)(?:hz|hertz|herz|sps|samples/s)\b")
_NAMED_RATE = re.compile(r"\b(?:fs|sampl\w*[ _]?(?:rate|freq\w*))\W*(?:hz\W*)?(\d+(?:[.,]\d+)?)\s*(k(?=hz))?")
_NOT_THE_RATE = re.compile(r"filt|notch|pass|mains|band|cut|power|line")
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


def _stated_rate(lines: list[str]) -> float | None:
    rates = set()
    for line in (" ".join(line.casefold().split()) for line in lines):
        if match := _NAMED_RATE.search(line) or (not _NOT_THE_RATE.search(line) and _RATE.search(line)):
            rates.add(float(match[1].replace(",", ".")) * (1000 if match[2] else 1))
    return rates.pop() if len(rates) == 1 else None


def _names_and_units(layout: Layout) -> tuple[list[str], list[str]]:
    """Both are empty strings where the file has none."""
    width = layout.width
    rows = [
        split(line.lstrip("#% ") if line.lstrip().startswith(("# ", "%")) else line, layout.separator)
        for line in layout.above[-2:]
    ]
    rows = [row[:width] for row in rows if len(row) >= width and not any(row[width:])]
    rows = rows if len(rows) == len(layout.above[-2:]) or (rows and _is_last(layout, rows[-1])) else []
    units = [""] * width
    if (
        len(rows) == 2
        and (any(map(unit_named, rows[1])) or "-" in rows[1])
        and not any(map(_is_time_name, rows[1]))
        and any(rows[0])
    ):
        units = [cell.strip("[]()-") for cell in rows.pop()]
    names = rows[-1] if rows else [""] * width
    is_title = width > 1 and not any(names[1:])
    if is_title or (is_personal(names[0]) and layout.kinds[0] != Kind.TEXT):
        names = [""] * width
    return names, units


def _is_last(layout: Layout, row: list[str]) -> bool:
    return split(layout.above[-1].lstrip("#% "), layout.separator)[: layout.width] == row


def _is_time_name(cell: str) -> bool:
    return is_time(cell) and not unit_named(cell)


def _progress(layout: Layout, place: int) -> tuple[bool, int]:
    """Whether a column keeps rising, and how many values it takes."""
    cells = [row[place] for row in layout.rows if kind_of(row[place]) == layout.kinds[place]]
    try:
        style = NumberStyle.of(cells)
        values = (
            clock_seconds(cells)
            if layout.kinds[place] == Kind.CLOCK
            else np.array([*map(style.parse, cells)])
        )
    except ValueError:
        return False, 0
    return bool(np.mean(np.diff(values) >= 0) > 0.98 and values[-1] > values[0]) if len(
        values
    ) > 1 else False, len(set(cells))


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
    fs = _stated_rate(layout.above)
    if layout.width == 1:
        return Columns({0: _single_column(layout, names[0], units[0])}, fs=fs)

    signals: dict[int, Channel] = {}
    clocks, named = [], any(names)
    for place, (label, kind) in enumerate(zip(names, layout.kinds, strict=False)):
        name, unit = split_unit(label)
        unit = unit_named(units[place]) or units[place] or unit
        rises, distinct = _progress(layout, place) if kind in (Kind.NUMBER, Kind.CLOCK) else (False, 0)
        if kind == Kind.CLOCK:
            clocks.append((1, distinct, 0, -place, "s"))
        elif kind != Kind.NUMBER or is_personal(label):
            continue
        elif named and is_index(label) and rises:
            if period := re.fullmatch(r"([\d.]+) sec", units[place].casefold().replace(",", ".")):
                fs = float(f"{1 / float(period[1]):.5g}") if float(period[1]) else 0.0
            clocks.append((0, distinct, 0, -place, COUNTER))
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
            clocks.append((1, distinct, 1, -place, unit if unit in SECONDS else ""))
        else:
            signals[place] = _channel(name or f"column {place}", unit)
    if not clocks:
        return Columns(signals, fs=fs)
    # Times before counters, and of several the finest.
    *_, place, unit = max(clocks)
    return Columns(signals, -place, unit, fs=fs)
