"""What commands print: progress on stderr, results on stdout."""

import json
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError

from ..progress import Progress
from ..wording import printable

_LOG_INTERVAL_S = 5.0


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal. In a log, a line every few seconds."""
    if not sys.stderr.isatty():
        due = time.monotonic() + _LOG_INTERVAL_S

        def log(activity: str, share: float) -> None:
            nonlocal due
            if time.monotonic() >= due:
                with suppress(OSError):  # A log that has closed must not cost the work.
                    print(f"{activity}: {min(share, 1):.0%}", file=sys.stderr, flush=True)
                due = time.monotonic() + _LOG_INTERVAL_S

        yield log
        return

    from rich import console, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1.0)
        yield lambda activity, share: bar.update(task, description=activity, completed=share)


def _print(text: str) -> None:
    """Output to a file is flushed at once, while a full disk can still be told."""
    try:
        print(text, flush=sys.stdout.seekable())
    except BrokenPipeError:
        raise
    except OSError as error:
        with suppress(OSError):
            sys.stdout.close()  # or Python would try again, and fail, as it ends
        raise InputError(f"cannot write the standard output: {error.strerror}") from error


def show(text: str) -> None:
    encoding = sys.stdout.encoding or "ascii"
    _print(printable(text).encode(encoding, "replace").decode(encoding))


def show_facts(facts: Mapping[str, str | None]) -> None:
    width = max(map(len, facts))
    for name, text in facts.items():
        if text:
            show(f"{name:<{width}}  {text}")


def wrote(*paths: Path | None) -> dict[str, str]:
    """The fact that names those files that were asked for."""
    return {"Wrote": ", ".join(str(path) for path in paths if path)}


def show_columns(rows: Sequence[Sequence[str]], sides: str = "", indent: str = "") -> None:
    """`sides` has `<` or `>` for each column; the default is to the left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = zip(row, sides or "<" * len(widths), widths, strict=True)
        show(indent + "  ".join(f"{cell:{side}{width}}" for cell, side, width in cells).rstrip())


def show_json(result: Mapping[str, Any]) -> None:
    _print(json.dumps(result, indent=2, allow_nan=False))
