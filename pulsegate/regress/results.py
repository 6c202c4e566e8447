"""The results of a regression, and the JSON that stores them."""

import json
import os
from collections import Counter
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from pulsegate_models.errors import InputError

from ..files import staged
from ..replacing import SAVED_RUN
from .job import RecordPart

FORMAT, VERSION = "pulsegate regress", 1
STATUSES = ("pass", "mismatch", "worse", "error")


@dataclass(frozen=True, kw_only=True)
class JobResult:
    record: str
    core: str
    settings: dict[str, Any]
    status: str
    message: str = ""
    compared: int = 0
    cycles: int = 0
    elapsed_s: float = 0.0
    scores: dict[str, float | None] = field(default_factory=dict)
    cached: bool = False
    repeat: str | None = None
    """After a mismatch, the command that repeats it."""

    @property
    def configuration(self) -> str:
        return " ".join([self.core, *(f"{name}={value}" for name, value in sorted(self.settings.items()))])


@dataclass(frozen=True)
class Regression:
    """What `run_regression` found: one entry in `jobs` for each record and configuration."""

    stretch: RecordPart
    jobs: list[JobResult]
    notes: list[str] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        found = Counter(job.status for job in self.jobs)
        return {status: found[status] for status in STATUSES}

    @property
    def passed(self) -> bool:
        return self.counts["pass"] == len(self.jobs)

    def summary(self) -> dict[str, Any]:
        """Plain values, as `pulsegate regress --json` prints them."""
        values = asdict(self)
        for name in ("separator", "skip", "time_column"):  # Optional keys of the format.
            if values["stretch"][name] is None:
                del values["stretch"][name]
        return {"format": FORMAT, "version": VERSION, "counts": self.counts, **values}

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        with staged(Path(path), SAVED_RUN, force) as stand_in:
            stand_in.write_text(json.dumps(self.summary(), indent=1, allow_nan=False) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format"] == FORMAT and stored["version"] > VERSION:
                raise InputError(f"{path} has version {stored['version']}; a newer Pulsegate wrote it")
            jobs = [JobResult(**job) for job in stored["jobs"]]
            if not all(
                isinstance(score, int | float | None) for job in jobs for score in job.scores.values()
            ):
                raise TypeError
            return cls(RecordPart(**stored["stretch"]), jobs, stored["notes"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is not a result of `pulsegate regress --save`") from None
