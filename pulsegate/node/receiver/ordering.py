"""Puts packets that were lost, repeated or reordered back into blocks, in order of time.

A packet's number wraps. It gets its place only from a clock packet, and is dropped if it could have two.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from pulsegate_models.devices.ads1292r import GAINS
from pulsegate_models.node.packets import BLOCK_SAMPLES, CLOCK_BITS, MOST_GAIN_AGE, SLOT_BITS

from ...records.spool import Spool
from .framing import WRAP_BLOCKS, Clock, Packet, read_clock

LATE_BLOCKS = 4
"""A block that lacks packets waits until the node is this many blocks further."""
_REACH = MOST_GAIN_AGE + 1
"""Blocks back that a clock packet speaks for."""
_MOST_UNPLACED = 64 * _REACH
_CLOCK_BLOCKS = 1 << CLOCK_BITS["block"]
_RECENT_CLOCKS = 64
_YOUNG_BLOCKS = 4


@dataclass
class Block:
    number: int
    payloads: dict[tuple[int, int], bytes | None] = field(default_factory=dict)
    """By kind and slot. None where two different packets claim the place."""
    clock: Clock | None = None
    witness: Clock = field(init=False)
    """Its own clock packet, or the next that arrived."""
    opens_session: bool = False

    @property
    def samples(self) -> int:
        """Only a session's last block is short, and that has its own clock packet or is never given."""
        return self.clock.samples if self.clock else BLOCK_SAMPLES

    @property
    def gain(self) -> int | None:
        """The factor; None if it changed while the clock packets were lost, or if its code names none."""
        clock = self.witness
        known = clock.block - clock.gain_age <= self.number and clock.gain < len(GAINS)
        return GAINS[clock.gain] if known else None

    @property
    def received(self) -> int:
        return len(self.payloads) + bool(self.clock)


def _nearest(packet: Packet, block: int) -> int:
    return block + (packet.block - block + WRAP_BLOCKS // 2) % WRAP_BLOCKS - WRAP_BLOCKS // 2


def _unwrapped(clock: Clock, newest: Clock | None) -> Clock:
    """A clock packet's own block number wraps too, after 97 days of one session."""
    if not newest or newest.stop or clock.session != newest.session:
        return clock
    wraps = max(round((newest.block - clock.block) / _CLOCK_BLOCKS), 0)
    return clock._replace(block=clock.block + wraps * _CLOCK_BLOCKS)


class _SessionWatch:
    """Tells a new session from late or repeated packets, even if it has the same number as the last.

    `opening` is the payload of the first packet of a clock's block, if that arrived.
    """

    def __init__(self) -> None:
        self._recent: deque[Clock] = deque(maxlen=_RECENT_CLOCKS)
        self._seen = Spool(np.int64, 2)
        """For each block of the session, the hashes of its clock and its opening; 0 where none came."""

    def is_earlier(self, clock: Clock, newest: Clock) -> bool:
        """A repeat from another session, or a clock that the present session's first packets have overtaken."""
        young = newest.block <= _YOUNG_BLOCKS and not newest.stop
        return clock.session != newest.session and any(
            seen == clock or (young and seen.session == clock.session) for seen in self._recent
        )

    def is_new(self, clock: Clock, opening: bytes | None, newest: Clock) -> bool:
        if clock.session != newest.session:
            return True
        if clock.block > newest.block:
            sent = (clock.sent - newest.sent) % (1 << CLOCK_BITS["sent"])
            return bool(newest.stop) or sent > (clock.block - newest.block) << SLOT_BITS
        known_clock, known_opening = self._known(clock)
        return known_clock not in (0, hash(clock)) or bool(
            opening and known_opening not in (0, hash(opening))
        )

    def _known(self, clock: Clock) -> list[int]:
        return list(self._seen.read(clock.block, clock.block + 1)[0].tolist())

    def remember(self, clock: Clock, opening: bytes | None, *, first: bool) -> None:
        if first:
            self._seen = Spool(np.int64, 2)
        self._recent.append(clock)
        if not self._known(clock)[0]:
            self._seen.write(clock.block, np.array([hash(clock), hash(opening) if opening else 0]))


class Orderer:
    def __init__(self, late_blocks: int = LATE_BLOCKS) -> None:
        self._late_blocks, self._sessions = late_blocks, _SessionWatch()
        self._unplaced: deque[Packet] = deque(maxlen=_MOST_UNPLACED)
        self._open: dict[int, Block] = {}
        self._newest: Clock | None = None
        self._given: Block | None = None
        self.clocks = 0

    @property
    def stop(self) -> int:
        """Why the session has ended, or 0. Its last blocks may still be waiting for packets."""
        return self._newest.stop if self._newest else 0

    def add(self, packet: Packet) -> list[Block]:
        """The blocks that nothing more can come for."""
        if not (clock := read_clock(packet)):
            self._unplaced.append(packet)
            return []
        self.clocks += 1
        clock = _unwrapped(clock, self._newest)
        own = [p for p in self._unplaced if (p.session, p.block) == (packet.session, packet.block)]
        opening = next((p.payload for p in reversed(own) if p.slot == 0), None)
        blocks = []
        if newest := self._newest:
            if self._sessions.is_earlier(clock, newest):
                return []
            if self._sessions.is_new(clock, opening, newest):
                # Under the same number, only the clock's own block is known to be the new session's.
                if same_number := clock.session == newest.session:
                    self._unplaced.clear()
                blocks = self.finish()
                self._unplaced.extend(own * same_number)
        if clock.block < self._next:
            return blocks
        self._sessions.remember(clock, opening, first=self._newest is None)
        if self._newest and clock.block - self._newest.block >= WRAP_BLOCKS - 2 * _REACH:
            self._unplaced.clear()
        if not self._newest or clock.block > self._newest.block:
            self._place(clock, clock.block + LATE_BLOCKS)
            self._newest = clock
        self._open.setdefault(clock.block, Block(clock.block)).clock = clock
        return blocks + self._ripe(self._newest.block - self._late_blocks, self._newest)

    def finish(self) -> list[Block]:
        """The rest of the session."""
        if not (newest := self._newest):
            return []
        self._place(newest, newest.block)
        blocks = self._ripe(newest.block, newest)
        self._open, self._newest, self._given = {}, None, None
        return blocks

    @property
    def _next(self) -> int:
        return self._given.number + 1 if self._given else 0

    def _place(self, clock: Clock, highest: int) -> None:
        """As a session ends, the packets of another are kept for its first clock."""
        packets, self._unplaced = self._unplaced, deque(maxlen=_MOST_UNPLACED)
        for packet in packets:
            number = _nearest(packet, clock.block)
            if packet.session != clock.session:
                if clock.stop or highest == clock.block:
                    self._unplaced.append(packet)
            elif max(self._next, clock.block - _REACH) <= number <= highest:
                payloads = self._open.setdefault(number, Block(number)).payloads
                if payloads.setdefault((packet.kind, packet.slot), packet.payload) != packet.payload:
                    payloads[packet.kind, packet.slot] = None

    def _ripe(self, overdue: int, newest: Clock) -> list[Block]:
        blocks = []
        for number in sorted(number for number in self._open if number <= newest.block):
            block = self._open[number]
            if number > overdue and not self._is_whole(block):
                break
            clocks = (later.clock for later in self._open.values() if later.clock)
            block.witness = min(clocks, key=lambda clock: clock.block, default=newest)
            block.opens_session, self._given = self._given is None, self._open.pop(number)
            blocks.append(block)
        return blocks

    def _is_whole(self, block: Block) -> bool:
        before = self._given.clock if self._given else None
        if not block.clock or block.number != self._next or (block.number and not before):
            return False
        first = before.sent + 1 if before else 0
        return (block.clock.sent - first) % (1 << CLOCK_BITS["sent"]) == len(block.payloads)
