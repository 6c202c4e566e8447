"""Tells a new session from late or repeated packets, even if it has the same number as the last."""

from collections import deque

import numpy as np

from pulsegate_models.node.packets import CLOCK_BITS, SLOT_BITS

from ...records.spool import Spool
from .framing import Clock

_RECENT_CLOCKS = 64
_YOUNG_BLOCKS = 4


class SessionWatch:
    """`opening` is the payload of the first packet of a clock's block, if that arrived."""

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
