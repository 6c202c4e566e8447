"""The whole wireless node, with its pins."""

from dataclasses import dataclass, field

from ..devices.ads1292r import ADS_RATE, Ads1292rParams
from ..devices.clocked import ClockedParams
from ..devices.uart import BAUD, UartParams
from .logic import NodeLogicParams

MOST_PACKETS_PER_S = 124
"""Wong's radio lost packets above 125 a second."""


@dataclass(frozen=True, kw_only=True)
class NodeParams(ClockedParams):
    clock_hz: int = 12_000_000
    """The clock's frequency, from 1 MHz."""
    baud: int = BAUD
    """The UART's speed, from 38,400."""
    with_slow: bool = True
    """Adds the telemetry port `slow_*`, which can tell the node its battery's voltage and temperature."""
    with_battery_pins: bool = False
    """Adds `battery_low_n` and `battery_hot_n`, for a comparator and a thermostat."""
    logic: NodeLogicParams = field(default_factory=NodeLogicParams)
    power_up_ms: int = Ads1292rParams.power_up_ms
    """The ADC's power-up wait, each time the node wakes."""

    def check(self) -> None:
        super().check()
        for name in ("with_slow", "with_battery_pins"):
            self.require_choice(name, (False, True))
        self.require_range("baud", 38_400, self.clock_hz // 8)
        self.uart.check()
        self.converter.check()

    @property
    def uart(self) -> UartParams:
        return UartParams(clock_hz=self.clock_hz, baud=self.baud)

    @property
    def converter(self) -> Ads1292rParams:
        return Ads1292rParams(clock_hz=self.clock_hz, power_up_ms=self.power_up_ms)

    @property
    def tick_cycles(self) -> int:
        return self.clock_hz // ADS_RATE

    @property
    def packet_cycles(self) -> int:
        """From the start of one packet to that of the next, at least."""
        return self.clock_hz // MOST_PACKETS_PER_S + 1
