"""Lines such as `ECG:512,HR:72`, which a microcontroller prints for a serial plotter, as a plain table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from ...records.names import unit_named
from .cells import is_blank

_PAIR = re.compile(
    r"[\s,;|>{\"]*([^\W\d][\w ()\[\]/-]{0,30}?)\"?\s*[:=]\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan)"
    r"(?: ?([mu\u00b5\u03bc]?[Vs])\b(?!\s*[:=]))?(?=[\s,;|}]|$)[\s,;|}]*",
    re.IGNORECASE,
)
_MONITOR_TIME = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -> ")


def _values(line: str) -> dict[str, str]:
    """By label. Empty unless the line holds nothing else, apart from the time that Arduino's monitor puts first."""
    values, place, line = {}, 0, re.split(r"(?<=\d)[\s,;]*(?:#|//)", line)[0]
    if stamp := _MONITOR_TIME.match(line):
        values["clock"], place = stamp[1], stamp.end()
    if place == len(line):
        return {}
    while place < len(line):
        if not (pair := _PAIR.match(line, place)):
            return {}
        values[f"{pair[1]} [{unit_named(pair[3])}]" if pair[3] else pair[1]], place = pair[2], pair.end()
    return values


class Labels:
    def __init__(self, head: list[str]) -> None:
        """`names` is empty if most of these lines are of another kind."""
        lines = [line.strip() for line in head if re.search(r"\d", line)]
        found = [values for line in lines if (values := _values(line))]
        counts = Counter(label for values in found for label in values)
        is_labelled = len(found) > len(lines) / 2
        # What comes only once is a title, or a line that was cut.
        self.names = [label for label, count in counts.items() if count > 1 and is_labelled]
        self._frequent = {name for name in self.names if name != "clock" and counts[name] > len(found) / 20}
        self.left_out = 0
        """Values under labels that the first lines did not show."""

    def table(self, lines: Iterable[str]) -> Iterator[str]:
        """Line for line, so that a message can give a line's number. A row ends when a label comes again."""
        row: dict[str, str] = {}
        held, started = 0, False
        for line in lines:
            values = _values(line.strip())
            is_other = not values and not is_blank(line)
            if row and (is_other or self._frequent & row.keys() & values.keys()):
                yield self._written(row) + "\n" * held
                row, held = {}, 0
            started = started or bool(self._frequent & values.keys())
            if not started:
                yield line if is_blank(line) else f"# {line}"
            elif is_other or not (row or self._frequent & values.keys()):
                yield line if is_other else "\n"
            else:
                self.left_out += len(values.keys() - set(self.names))
                row, held = values | row, held + 1
        if row:
            yield self._written(row) + "\n" * held

    def _written(self, row: dict[str, str]) -> str:
        return "\t".join(row.get(name, "") for name in self.names)
