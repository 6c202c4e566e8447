"""Offers a core its samples at the real pace of a clock."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.timing import TimingContract
from pulsegate_tb.sim.harness import LostWordError

FASTEST_SIMULATED_HZ = 100_000
"""Unless the core needs more. Beyond what it needs, a clock only adds idle cycles, which take as long as any."""


class RealTime:
    """One core on a clock of `clock_hz`, or with None on no clock."""

    def __init__(self, core: str, contract: TimingContract, clock_hz: float | None) -> None:
        self._core, self._contract, self.clock_hz = core, contract, clock_hz
        self.pace: Fraction | None = None
        self.notes: list[str] = []
        if clock_hz is None:
            return
        if not 0 < clock_hz < math.inf:
            raise InputError(f"the clock must be a number of Hz above 0, not {clock_hz:g}")
        simulated_hz = min(clock_hz, max(FASTEST_SIMULATED_HZ, contract.clock_hz))
        if simulated_hz < clock_hz:
            self.notes = [
                f"the {core} core was simulated at {simulated_hz:,} Hz, since a faster clock only adds idle cycles"
            ]
        self.pace = Fraction(simulated_hz) / Fraction(contract.rate_hz)
        if self.pace < 1:
            raise self._lost(0)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turns the harness's words and clocks into samples and Hz."""
        try:
            yield
        except LostWordError as error:
            raise self._lost(error.index) from None

    def _lost(self, sample: int) -> CheckError:
        rate_hz, needed_hz = self._contract.rate_hz, self._contract.clock_hz
        return CheckError(
            f"at a clock of {self.clock_hz:,.10g} Hz the {self._core} core lost sample {sample:,} "
            f"({sample / rate_hz:.2f} s); for {rate_hz:g} samples a second it needs {needed_hz:,} Hz"
        )
