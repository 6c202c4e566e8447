"""Parameters of a core that keeps real time."""

from dataclasses import dataclass

from ..core import Params


@dataclass(frozen=True, kw_only=True)
class ClockedParams(Params):
    clock_hz: int = 25_000_000
    """The clock's frequency, from 1 MHz."""

    def check(self) -> None:
        self.require_range("clock_hz", 1_000_000, 500_000_000)

    def cycles(self, nanoseconds: int) -> int:
        """Rounded up."""
        return -(-nanoseconds * self.clock_hz // 10**9)
