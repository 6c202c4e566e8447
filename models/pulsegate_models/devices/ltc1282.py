"""LTC1282 controller. The data sheet's timing table was not available, so each time is a parameter."""

from dataclasses import dataclass

from ..errors import InputError
from ..signals import SAMPLE_RATE
from .clocked import ClockedParams

BUSY_DELAY, CONVERSION, DATA_DELAY, ACQUISITION = 260, 6000, 120, 1140
"""The chip's longest times in nanoseconds. The two delays are recalled from its family."""
_LONGEST = 1_000_000
_TIMES = {
    "select_ns": (0, _LONGEST),
    # BUSY must still be low when it is first looked at, even on a quick chip.
    "busy_delay_ns": (BUSY_DELAY, CONVERSION // 2),
    "data_delay_ns": (DATA_DELAY, _LONGEST),
    "timeout_ns": (CONVERSION, _LONGEST),
    "rest_ns": (ACQUISITION, _LONGEST),
}
"""The range of each. Outside it, a sound chip would count as absent or be misread."""


@dataclass(frozen=True, kw_only=True)
class Ltc1282Params(ClockedParams):
    sample_rate: int = SAMPLE_RATE
    """Conversions a second."""
    select_ns: int = 0
    """CS falls this long before RD, and rises this long after (t1, t5)."""
    busy_delay_ns: int = 500
    """BUSY is ignored for this long after RD falls (t2)."""
    data_delay_ns: int = 300
    """From the rise of BUSY until the result is on the bus (t6)."""
    timeout_ns: int = 20_000
    """A conversion that is not over by now means that there is no chip."""
    rest_ns: int = 2000
    """Least time from one read to the next (t7, t10, t11)."""
    twos_complement: bool = False
    """For the bipolar connection. Codes always come out in straight binary."""

    def check(self) -> None:
        super().check()
        self.require_range("sample_rate", 1, 100_000)
        for name, (least, most) in _TIMES.items():
            self.require_range(name, least, most)
        self.require_choice("twos_complement", (False, True))
        longest = sum(self.cycles(getattr(self, name)) for name in (*_TIMES, "select_ns")) + 10
        if longest > self.clock_hz // self.sample_rate:
            raise InputError(
                f"a read can take {longest} cycles, too long for a sample_rate of {self.sample_rate}"
            )
