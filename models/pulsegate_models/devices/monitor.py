"""The whole monitor: ADC, estimator, displays and serial link."""

from dataclasses import dataclass, field

from ..core import Params
from ..rate.estimator import EstimatorParams
from .clocked import ClockedParams
from .lcd import LcdParams
from .link import METHOD_CODES
from .ltc1282 import Ltc1282Params
from .seven_segment import SevenSegmentParams
from .uart import BAUD, UartParams

QUEUE_SAMPLES = 256
"""More than a hop, so that the host may send a whole one and then wait for its reading."""


@dataclass(frozen=True, kw_only=True)
class AdcTiming(Params):
    """The times of `Ltc1282Params`, which takes its clock and rate from the monitor."""

    select_ns: int = Ltc1282Params.select_ns
    busy_delay_ns: int = Ltc1282Params.busy_delay_ns
    data_delay_ns: int = Ltc1282Params.data_delay_ns
    timeout_ns: int = Ltc1282Params.timeout_ns
    rest_ns: int = Ltc1282Params.rest_ns
    twos_complement: bool = Ltc1282Params.twos_complement

    def check(self) -> None:
        Ltc1282Params(**vars(self))


@dataclass(frozen=True, kw_only=True)
class MonitorParams(ClockedParams):
    method: str = "fused"
    with_adc: bool = True
    with_lcd: bool = True
    digits: str = "static"
    baud: int = BAUD
    adc: AdcTiming = field(default_factory=AdcTiming)
    lcd: LcdParams = field(default_factory=LcdParams)

    def check(self) -> None:
        super().check()
        self.require_choice("method", METHOD_CODES)
        self.require_choice("with_adc", (False, True))
        self.require_choice("with_lcd", (False, True))
        self.require_choice("digits", ("static", "multiplexed", "none"))
        self.uart.check()

    @property
    def estimator(self) -> EstimatorParams:
        return EstimatorParams(method=self.method)

    @property
    def converter(self) -> Ltc1282Params:
        return Ltc1282Params(clock_hz=self.clock_hz, **vars(self.adc))

    @property
    def uart(self) -> UartParams:
        return UartParams(clock_hz=self.clock_hz, baud=self.baud)

    @property
    def seven_segment(self) -> SevenSegmentParams:
        return SevenSegmentParams(clock_hz=self.clock_hz, multiplexed=self.digits == "multiplexed")
