"""Names for what comes from a port or a pipe. That cannot be had again, so a taken name gets a number."""

from itertools import count
from pathlib import Path

from ...replacing import holds_data
from .archive import events_path


def unused_names(record: Path | None, capture: Path | None) -> tuple[Path | None, Path | None, list[Path]]:
    """The names to use, with one number for both if they need it, and the files that were in the way."""
    kept = in_the_way(record, capture)
    if not kept:
        return record, capture, []
    numbered = ((_numbered(record, number), _numbered(capture, number)) for number in count(2))
    return *next(names for names in numbered if not in_the_way(*names)), kept


def in_the_way(record: Path | None, capture: Path | None) -> list[Path]:
    paths = [record, events_path(record), capture] if record else [capture]
    if record and record.suffix.lower() == ".hea":
        paths.insert(1, record.with_suffix(".dat"))
    return [path for path in paths if path and holds_data(path)]


def _numbered(path: Path | None, number: int) -> Path | None:
    """A device or a pipe keeps its name."""
    if path is None or (path.exists() and not path.is_file()):
        return path
    return path.with_stem(f"{path.stem}-{number}")
