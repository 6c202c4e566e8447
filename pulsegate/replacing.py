"""The one rule for a file that is already there: without `force`, only what could be made again is replaced.

That is an empty file, a file that would get the same bytes, or an output that is still as Pulsegate wrote it. Such an
output is known by its receipt: an empty file in the cache, named by its hash. Without receipts, less is replaced.
"""

import filecmp
import hashlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path
from typing import Self

from pulsegate_models.errors import InputError
from pulsegate_tb.toolchain.cache import cache_root, digest


@dataclass(frozen=True)
class Kind:
    """A kind of output. A receipt holds for one kind and one file name."""

    noun: str
    start: bytes = b""
    """How every such file starts, so that another is refused before any work is done."""
    origin: str | None = ""
    """What else a receipt depends on. None if the file may be the only copy, and so gets no receipt."""

    def made_from(self, sources: Iterable[Path]) -> Self:
        """For a copy of recordings, which can be made again only from those very files."""
        states = [(str(path.resolve()), path.stat()) for path in sources if path.is_file()]
        return replace(
            self, origin=repr([(n, s.st_size, s.st_mtime_ns) for n, s in states]) if states else None
        )

    def check_start(self, path: Path | None, force: bool) -> None:
        """Refuse early what `check` is certain to refuse."""
        if path and not force and holds_data(path):
            with path.open("rb") as file:
                if file.read(len(self.start)) != self.start:
                    raise self._refusal([path])

    def check(self, moves: Mapping[Path, Path], force: bool) -> None:
        """Refuse unless each new file, a key, may take the place of its value."""
        lost = [
            old
            for new, old in moves.items()
            if not force
            and holds_data(old)
            and not (self.is_untouched(old) or filecmp.cmp(new, old, shallow=False))
        ]
        if lost:
            raise self._refusal(lost)

    def free_folder(self, folder: Path) -> Path:
        """For the evidence of a failure, which is never refused: `folder`, or with a number if that was edited."""
        names = chain([folder], (folder.with_name(f"{folder.name}-{number}") for number in count(2)))
        return next(
            name for name in names if not name.is_file() and all(map(self.is_untouched, files_in(name)))
        )

    def was_written_as(self, name: str) -> bool:
        return self.origin is not None and self._receipts(name).is_dir()

    def is_untouched(self, path: Path) -> bool:
        with suppress(OSError):
            return self.was_written_as(path.name) and self._receipt(path).exists()
        return False

    def keep_receipt(self, path: Path) -> None:
        if self.origin is not None:
            with suppress(OSError):
                self._receipts(path.name).mkdir(parents=True, exist_ok=True)
                self._receipt(path).touch()

    def _receipts(self, name: str) -> Path:
        return cache_root() / "receipts" / digest([self.noun, self.origin or "", name])

    def _receipt(self, path: Path) -> Path:
        with path.open("rb") as file:
            return self._receipts(path.name) / hashlib.file_digest(file, "sha256").hexdigest()

    def _refusal(self, paths: list[Path]) -> InputError:
        names = ", ".join(map(str, paths[:3])) + f" and {len(paths) - 3} more" * (len(paths) > 3)
        verb, them = ("exists", "it") if len(paths) == 1 else ("exist", "them")
        why = (
            f"may hold the only copy of {self.noun}"
            if self.origin != ""
            else f"may have been edited, or not written by Pulsegate as {self.noun}"
        )
        return InputError(
            f"{names} {verb}, and {why}; write somewhere else, or give --force to replace {them}"
        )


def files_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file()]


def holds_data(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


RECORDING = Kind("a recording", origin=None)
ANNOTATIONS = Kind("a record's annotations", b"\0", origin=None)
COMPRESSED = Kind("a recording", b"\x89PGZ", origin=None)
RATE_TABLE = Kind("a table of rates", b"time_s,bpm,")
BEAT_TABLE = Kind("a table of beats", b"time_s,sample,")
EVENT_TABLE = Kind("a table of events", b"event,start_s,")
STUDY_TABLE = Kind("a table of records", b"record,")
REPORT = Kind("a report", b"<!DOCTYPE html>")
PICTURE = Kind("a picture", b"\x89PNG")
WAVES = Kind("a waveform", b"$")
SIMULATED_CAPTURE = Kind("a simulated capture")
TRAINED = Kind("a trained file", b"PK")
REPRODUCER = Kind("a reproducer")
SAVED_RUN = Kind("a saved regression", b"{")
JUNIT = Kind("JUnit results", b"<?xml")
