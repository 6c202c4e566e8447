"""Parameters of a core that keeps real time."""

from dataclasses import dataclass
from typing import ClassVar

from ..core import Params

SLOW_CLOCKS_HZ = (10_000, 500_000_000)
"""For a core that can run on a watch crystal."""


@dataclass(frozen=True, kw_only=True)
class ClockedParams(Params):
    clock_hz: int = 25_000_000
    """The clock's frequency, from 1 MHz."""

    CLOCKS_HZ: ClassVar[tuple[int, int]] = (1_000_000, 500_000_000)

    def check(self) -> None:
        self.require_range("clock_hz", *self.CLOCKS_HZ)

    def cycles(self, nanoseconds: int) -> int:
        """Rounded up."""
        return -(-nanoseconds * self.clock_hz // 10**9)
