"""Events in order of time. Two weeks have millions, so they are kept in a temporary database."""

import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from ...files import WriteError
from .stretch import Event

_ALL = "SELECT sample, name, value FROM events ORDER BY sample, turn"
_LAST_TURN = 1 << 62


class EventLog(Sequence[Event]):
    """It reads like a list."""

    def __init__(self) -> None:
        self._turns = count()
        self._database = sqlite3.connect("", check_same_thread=False)
        weakref.finalize(self, self._database.close)
        self._database.execute(
            "CREATE TABLE events (sample, turn, name, value, PRIMARY KEY (sample, turn)) WITHOUT ROWID"
        )

    def add(self, event: Event, lane: int | None = None) -> None:
        """An event in a `lane` follows the others of its sample, and replaces the one that was there."""
        turn = next(self._turns) if lane is None else _LAST_TURN + lane
        row = (int(event.sample), turn, event.name, event.value)
        try:
            self._database.execute("REPLACE INTO events VALUES (?, ?, ?, ?)", row)
        except sqlite3.OperationalError as error:
            raise WriteError(f"cannot keep the events: {error}; make room, or set TMPDIR") from error

    def __iter__(self) -> Iterator[Event]:
        # As a generator, it keeps the log alive while it is read.
        yield from map(Event._make, self._database.execute(_ALL))

    def __len__(self) -> int:
        return int(self._database.execute("SELECT count(*) FROM events").fetchone()[0])

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        return Event._make(
            self._database.execute(f"{_ALL} LIMIT 1 OFFSET ?", [range(len(self))[index]]).fetchone()
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)
