"""One record through one core, and what came of it. Both travel between machines."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal


@dataclass(frozen=True)
class RecordPart:
    """The part of each record to use, and how to read it."""

    channel: str | int | None = None
    fs: float | None = None
    seconds: float | None = None
    separator: str | None = None
    skip: int | None = None
    time_column: str | int | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    record: Path
    core: str
    """A name in the catalogue, the path of a user's file, or `package.module:CORE`."""
    core_source: bytes | None
    settings: dict[str, Any]
    stretch: RecordPart
    code: str
    """The fingerprint that the worker's copy of Pulsegate must have."""
    package: str = ""
    """The same, for the package that holds a user's core."""
    front_end: str | None = None
    """Without it, the estimator's method decides."""
    engine: str = "rtl"
    files: dict[str, bytes] | None = None
    """The record itself, for a worker on another machine."""


@dataclass(frozen=True, kw_only=True)
class Reproducer:
    """A short input on which the RTL fails."""

    words_csv: str
    length: int
    settings: dict[str, Any]
    """All that differ from the core's defaults."""
    zipped_waves: bytes
    core: str | None = None
    """The core that failed, if it is one ahead of the job's own."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    status: Literal["pass", "mismatch", "error"]
    message: str = ""
    """Why it failed; or, if it passed, what the front end had to do otherwise than usual."""
    compared: int = 0
    cycles: int = 0
    elapsed_s: float = 0.0
    scores: dict[str, float | None] = field(default_factory=dict)
    findings: dict[str, Any] = field(default_factory=dict)
    reproducer: Reproducer | None = None
