"""Headings that do not name the columns in a row above them: BIOPAC's, LabChart's and Empatica's."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from ...records.names import unit_named
from .rates import stated_rate


@dataclass(frozen=True)
class Heading:
    lines: int = 0
    channels: tuple[tuple[str, str], ...] = ()
    """The name and unit of each of the last columns."""
    time_unit: str = ""
    """Of the column before those, if there is one."""
    fs: float | None = None
    start: datetime | None = None


def _cells(line: str) -> list[str]:
    return [cell.strip(' "') for cell in re.split(r"\t" if "\t" in line else "[,;]", line.rstrip(",;\t\n "))]


def _biopac(head: list[str]) -> Heading | None:
    """Two lines for each channel. A row of labels may follow, and under that the number of samples in each."""
    for at, line in enumerate(head[1:10], 1):
        if (count := re.match(r"(\d+) channels?\W*$", line)) and any("/sample" in x for x in head[:at]):
            break
    else:
        return None
    end = at + 1 + 2 * int(count[1])
    if len(head) < end + 2:
        return None
    words = [line.strip(",;\t\n ") for line in head[at + 1 : end]]
    channels = tuple(zip(words[::2], words[1::2], strict=True))
    time_unit = unit_named(_cells(head[end])[0])
    if re.search(r"CH\d", head[end]):
        first, *others = _cells(head[end + 1])
        has_times = len(others) == len(channels)
        are_counts = not re.search(r"\d", first) if has_times else "".join([first, *others]).isdecimal()
        end += 1 + are_counts
    return Heading(end, channels, time_unit, stated_rate(head[:at]))


def _labchart(head: list[str]) -> Heading | None:
    keyed = {n: _cells(line) for n, line in enumerate(head[:30]) if re.match(r"\w+=[\t,;]", line)}
    values = {cells[0]: cells[1:] for cells in keyed.values()}
    if not (names := values.get("ChannelTitle=")):
        return None
    units = [re.sub(r"^[\d., ]+", "", cell) for cell in values.get("Range=", [])] + [""] * len(names)
    for n, unit in enumerate(values.get("UnitName=", [])[: len(names)]):
        units[n] = unit.strip("*") or units[n]
    lines = max(keyed) + 1
    return Heading(lines, tuple(zip(names, units, strict=False)), "s", stated_rate(head[:lines]))


def _empatica(head: list[str]) -> Heading | None:
    """The start as a Unix time or a date, and under it the rate, each once for every column."""
    if len(head) < 4:
        return None
    starts, rates = (set(_cells(line)) for line in head[:2])
    if len(starts) > 1 or len(rates) > 1 or re.search(r"(?<![\d.])\d{9}|:", head[2] + head[3]):
        return None
    start, rate = starts.pop().lstrip("\ufeff"), rates.pop()
    is_unix = re.fullmatch(r"[12]\d{9}(\.\d+)?", start) and re.fullmatch(r"[1-9]\d{0,3}(\.0+)?", rate)
    is_date = re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+", start) and re.fullmatch(r"[1-9]\d*\.0{6}", rate)
    # Another log may start with its time too, but then the next line is a sample like the rest.
    stands_out = "." in rate or (rate in ("1", "4", "32", "64") and "." in head[2] + head[3])
    is_like_the_rest = all(re.fullmatch(r"[-+]?\d{3,}\.0+\s*", line) for line in head[1:4])
    if not (is_unix or is_date) or not stands_out or is_like_the_rest:
        return None
    return Heading(2, fs=float(rate), start=datetime.fromtimestamp(float(start), UTC) if is_unix else None)


def find_heading(head: list[str]) -> Heading:
    return _biopac(head) or _labchart(head) or _empatica(head) or Heading()
