"""What the lines above a table say about its columns.

Those lines may hold a name, a birth date or a diagnosis. Only column names, units and a rate are taken from them.
"""

import json
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pulsegate_models.errors import InputError

from ...records.context import split_lossy_tag
from ...records.names import (
    MILLIVOLTS,
    SECONDS,
    is_foreign_unit,
    is_index,
    is_kind,
    is_personal,
    is_time,
    split_unit,
    unit_named,
)
from ...records.recording import Channel
from ..times.shifts import first_step
from .cells import Kind, NumberStyle, clock_seconds, is_comment, kind_of, split
from .headings import Heading, stated_rate
from .layout import Layout, is_header

_COUNTER = "count"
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
    header: str = ""
    """The line that names them."""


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
    return Columns(signals, 0, _COUNTER, wraps_at, fs) if start == layout.width else None


def _header_rows(layout: Layout) -> tuple[list[str], list[list[str]]]:
    """The lines straight above the table that have a cell for each column, from the top down, and their cells."""
    rows: list[list[str]] = []
    # Comments and status words may come between the header and the first row.
    above = [line for line in layout.above if not is_comment(line)]
    while above and len(split(above[-1], layout.separator)) < min(layout.fewest, layout.width):
        above.pop()
    if not any(is_header(split(line, layout.separator), len(layout.kinds)) for line in above[-2:]):
        above = layout.above
    for line in reversed(above[-4:]):
        row = split(line.lstrip("#% ") if line.lstrip().startswith(("# ", "%")) else line, layout.separator)
        if len(row) < min(layout.fewest, layout.width) or any(row[len(layout.kinds) :]):
            break
        rows.insert(0, (row + [""] * layout.width)[: layout.width])
    return above[len(above) - len(rows) :], rows


def _names_and_units(layout: Layout, heading: Heading) -> tuple[list[str], list[str], str]:
    """Both are empty strings where the file has none. Also gives the line of the names."""
    width = layout.width
    if heading.channels and (spare := width - len(heading.channels)) >= 0:
        headed = [*[("time", heading.time_unit)] * spare, *heading.channels]
        return [name for name, _ in headed], [unit for _, unit in headed], ""
    lines, rows = _header_rows(layout)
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
        return [""] * width, units, ""
    return names, units, lines[len(rows) - 1] if rows else ""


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
    return _channel(name if plain else "signal", unit if unit_named(unit) or is_foreign_unit(unit) else "")


def holds_only_times(layout: Layout, *, if_unnamed: bool) -> bool:
    """Whether the one column of numbers is the times of a signal that was not logged."""
    if layout.kinds.count(Kind.NUMBER) > 1 or layout.kinds[0] != Kind.NUMBER or len(layout.rows) < 10:
        return False
    rises, _, is_even = _progress(layout, 0)
    labels = [re.split(r"[,;\t|]", line.strip())[0].strip("#'\" ") for line in layout.above[-2:]]
    return rises and (any(map(is_time, labels)) or (is_even and if_unnamed))


def _chosen_time(wanted: str, names: list[str], layout: Layout, path: Path) -> int | None:
    if wanted.casefold() == "none":
        return None
    usable = [n for n, kind in enumerate(layout.kinds) if kind in (Kind.NUMBER, Kind.CLOCK)]
    named = [
        n for n in usable if wanted.casefold() in (names[n].casefold(), split_unit(names[n])[0].casefold())
    ]
    if len(named) == 1 and not wanted.isdecimal():
        return named[0]
    if wanted.isdecimal() and int(wanted) in usable:
        return int(wanted)
    listing = ", ".join(f"{n} ({names[n]})" if names[n] else str(n) for n in usable[:40])
    raise InputError(
        f"{path} has no single column of times {wanted!r}; give --time-column as one of {listing}, or none"
    )


def describe_columns(layout: Layout, heading: Heading, time_column: str | None, path: Path) -> Columns:
    if time_column is None and (columns := _open_signals(layout)):
        return columns
    names, units, header = _names_and_units(layout, heading)
    units = [layout.units.get(place, unit) for place, unit in enumerate(units)]
    fs = heading.fs or stated_rate(layout.above)
    chosen = None if time_column is None else _chosen_time(time_column, names, layout, path)
    if layout.width == 1 and chosen is None:
        only = _single_column(layout, names[0], units[0])
        return Columns({0: only}, fs=fs, header=header if only.name in names[0] else "")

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
        elif place == chosen and not (label and is_index(label)):
            clocks.append((1, is_even, distinct, 1, -place, unit if unit in SECONDS else ""))
        elif is_personal(label):
            continue
        elif (
            time_column is not None
            and place != chosen
            and (chosen is None or not (label and (is_time(label) or is_index(label))))
        ):
            signals[place] = _channel(name or f"column {place}", unit)
        elif named and is_index(label) and (rises or place == chosen):
            if period := re.fullmatch(r"([\d.]+) sec", units[place].casefold().replace(",", ".")):
                fs = float(f"{1 / float(period[1]):.5g}") if float(period[1]) else 0.0
            clocks.append((0, is_even, distinct, 0, -place, _COUNTER))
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
    # Beside plain numbers, a column of `3.7 V` or `72 bpm` is an aside.
    if signals.keys() - layout.units.keys():
        signals = {
            n: c
            for n, c in signals.items()
            if layout.units.get(n, "mV") in ("mV", "uV") or is_kind(c.name, "ECG") or is_kind(c.name, "PPG")
        }
    if time_column is not None:
        clocks = [clock for clock in clocks if -clock[-2] == chosen]
    if not clocks:
        return Columns(signals, fs=fs, header=header)
    # Times before counters, a sensor's even clock before a computer's, and then the finest.
    _, is_even, *_, place, unit = max(clocks)
    counters = [-clock[-2] for clock in clocks if clock[-1] == _COUNTER != unit and not is_even]
    return Columns(signals, -place, unit, fs=fs, counter=counters[-1] if counters else None, header=header)
