"""UART: 8 data bits, no parity, one stop bit."""

from dataclasses import dataclass

from ..errors import InputError
from ..words import Field, Layout
from .clocked import SLOW_CLOCKS_HZ, ClockedParams

BYTE = Layout(byte=Field(8, "one byte"))
BAUD = 115_200


@dataclass(frozen=True, kw_only=True)
class UartParams(ClockedParams):
    clock_hz: int = ClockedParams.clock_hz
    """The clock's frequency, at least eight times the baud."""
    baud: int = BAUD
    """Bits a second. The clock must give it to within 2 %."""

    CLOCKS_HZ = SLOW_CLOCKS_HZ

    def check(self) -> None:
        super().check()
        self.require_range("baud", 300, self.clock_hz // 8)
        if abs(self.clock_hz / self.bit_cycles / self.baud - 1) > 0.02:
            raise InputError(f"a baud of {self.baud} cannot be made from {self.clock_hz} Hz to within 2 %")

    @property
    def bit_cycles(self) -> int:
        return round(self.clock_hz / self.baud)
