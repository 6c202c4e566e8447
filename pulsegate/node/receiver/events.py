"""Events: reading them from a node's blocks, and keeping them in order of time."""

import sqlite3
import weakref
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any, NamedTuple

from pulsegate_models.devices.ads1292r import ADS_RATE, GAINS
from pulsegate_models.node.conditioner import DELAY_S
from pulsegate_models.node.digest import MOST_BEATS, TIME_BITS
from pulsegate_models.node.messages import (
    ARGUMENT_BITS,
    REFUSED,
    SLOW_UNITS,
    VALUE_BITS,
    Command,
    Note,
    Stop,
    slow_measure,
)
from pulsegate_models.node.packetiser import NOTES_IN, WORD_BYTES
from pulsegate_models.node.packets import BLOCK_SAMPLES, FIRST_SLOTS, HAS_INTERVALS, Kind
from pulsegate_models.rhythm.words import Event as Flag
from pulsegate_models.rhythm.words import Label
from pulsegate_models.signals import SAMPLE_RATE, State

from ...files import WriteError
from .ordering import Block

_ELECTRODES = {1: "positive", 2: "negative", 3: "both"}
_ALL = "SELECT sample, name, value FROM events ORDER BY sample, turn"
_LAST_TURN = 1 << 62


class Event(NamedTuple):
    """docs/reference/protocols.md lists the names and the units of their values."""

    sample: int
    name: str
    value: float | str


class EventLog(Sequence[Event]):
    """Events in order of time, like a list. Two weeks have millions, so they are kept in a temporary database."""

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


def name_of(kind: type[Command | Stop | State], code: int) -> str:
    return kind(code).name.lower().replace("_", " ") if code in list(kind) else f"code {code}"


def flag_event(sample: int, flag: Flag, is_up: bool) -> Event:
    return Event(sample, "raised" if is_up else "lowered", flag.label)


def _notes(block: Block) -> list[tuple[int, int, int]]:
    """Each one's sample in the block, kind and value."""
    notes = []
    for (kind, _), payload in block.payloads.items():
        if payload and kind in NOTES_IN:
            for at in range(0, len(payload), WORD_BYTES):
                note, value = divmod(payload[at + 1] << 8 | payload[at + 2], 1 << VALUE_BITS)
                if note in NOTES_IN[Kind(kind)] and payload[at] < block.samples:
                    notes.append((payload[at], note, value))
    return sorted(notes)


class EventReader:
    """For one session's blocks. What a clock packet repeats is made up for if its own packet was lost.

    `markers` were pressed before the receiver joined.
    """

    def __init__(self, markers: int = 0) -> None:
        self._markers, self._lead_off, self._flags = markers, 0, 0
        self._gain: int | None = None
        self._counted_to = 0
        """The first block whose markers no clock packet has counted."""

    def read(self, block: Block, start: int) -> Iterator[Event]:
        """`start` is the number of the block's first sample."""
        if block.gain and block.gain != self._gain:
            self._gain = block.gain
            yield Event(start, "gain", block.gain)
        if rate := block.payloads.get((Kind.RATE, FIRST_SLOTS[Kind.RATE])):
            bpm, state = (
                int.from_bytes(rate[1:3], "little"),
                rate[3 + 2 * MOST_BEATS * bool(rate[0] & HAS_INTERVALS)],
            )
            yield (
                Event(start, "rate", bpm)
                if state == State.GOOD
                else Event(start, "rate_withheld", name_of(State, state))
            )
        if rhythm := block.payloads.get((Kind.RHYTHM, FIRST_SLOTS[Kind.RHYTHM])):
            yield from self._rhythm(rhythm, start, block.number)
        for at, note, value in _notes(block):
            yield from self._note(start + at, note, value)
        end = start + block.samples - 1
        if clock := block.clock:
            yield from self._contact(end, clock.lead_off & 3)
            yield from self._markers_up_to(end, clock.markers, self._counted_to == block.number)
            self._counted_to = block.number + 1
            if clock.stop:
                yield Event(end, "stopped", name_of(Stop, clock.stop))

    def _rhythm(self, payload: bytes, start: int, block: int) -> Iterator[Event]:
        """Of the second that ended as this block began. A flag that came and went within it is raised and lowered."""
        flags, seen, count = payload[:3]
        for n in range(min(count, MOST_BEATS)):
            symbol, time = divmod(int.from_bytes(payload[3 + 2 * n :][:2], "big"), 1 << TIME_BITS)
            ago = (block * BLOCK_SAMPLES * SAMPLE_RATE // ADS_RATE - time) % (1 << TIME_BITS)
            if (peak := start - round((ago / SAMPLE_RATE + DELAY_S) * ADS_RATE)) >= 0:
                yield from (Event(peak, "beat", ""), Event(peak, "label", Label(symbol).name))
        for now in (self._flags | seen | flags, flags):
            yield from (
                flag_event(start, flag, bool(now >> flag & 1))
                for flag in Flag
                if (now ^ self._flags) >> flag & 1
            )
            self._flags = now

    def _note(self, sample: int, note: int, value: int) -> Iterator[Event]:
        if note == Note.LEAD_OFF:
            yield from self._contact(sample, value & 3)
        elif note == Note.MARKER:
            yield from self._markers_up_to(sample, value - 1, in_this_block=False)
            yield from self._markers_up_to(sample, value, in_this_block=True)
        elif note == Note.COMMAND:
            command, argument = divmod(value & 0xFF, 1 << ARGUMENT_BITS)
            text = name_of(Command, command)
            if command == Command.GAIN and argument < len(GAINS):
                text += f" {GAINS[argument]}"
            yield Event(sample, "refused" if value & REFUSED else "acknowledged", text)
        elif note in SLOW_UNITS:
            yield Event(sample, Note(note).name.lower(), round(slow_measure(Note(note), value), 8))
        else:
            yield Event(sample, f"slow_{note}", value)

    def _contact(self, sample: int, lead_off: int) -> Iterator[Event]:
        if lead_off != self._lead_off:
            self._lead_off = lead_off
            yield (
                Event(sample, "lead_off", _ELECTRODES[lead_off]) if lead_off else Event(sample, "lead_on", "")
            )

    def _markers_up_to(self, sample: int, total: int, in_this_block: bool) -> Iterator[Event]:
        for _ in range(max((total - self._markers + 1) % 256 - 1, 0)):
            self._markers += 1
            yield Event(sample, "marker" if in_this_block else "earlier_marker", self._markers)
