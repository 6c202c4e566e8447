"""The whole monitor: ADC, estimator, displays and serial link."""

from dataclasses import dataclass, field, replace

from ..core import Params
from ..rate.estimator import EstimatorParams
from ..video.screen import VideoScreenParams
from .clocked import ClockedParams
from .lcd import LcdParams
from .link import METHOD_CODES
from .ltc1282 import Ltc1282Params
from .seven_segment import SevenSegmentParams
from .spi_adc import PROFILES, SpiAdcParams
from .uart import BAUD, UartParams

PARALLEL_ADC = "ltc1282"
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
class SpiSettings(Params):
    """Those of `SpiAdcParams`, which takes its clock and its chip from the monitor."""

    channel: int = SpiAdcParams.channel
    sample_rate: int = SpiAdcParams.sample_rate
    full_scale_mv: int = SpiAdcParams.full_scale_mv
    amplifier_gain: int = SpiAdcParams.amplifier_gain
    headroom_mv: int = SpiAdcParams.headroom_mv
    clip_ms: int = SpiAdcParams.clip_ms

    def check(self) -> None:
        SpiAdcParams(**vars(self))


@dataclass(frozen=True, kw_only=True)
class MonitorParams(ClockedParams):
    method: str = "fused"
    """The estimator's method: `fused` or `classic`."""
    with_rhythm: bool = False
    """Include the `rhythm` core, unless the method is `classic`. `pulsegate build` does so on a chip that holds it."""
    with_adc: bool = True
    """Include an ADC controller."""
    adc_chip: str = PARALLEL_ADC
    """`ltc1282`, or a chip of `spi-adc`, which brings the front end with it."""
    with_lcd: bool = True
    """Include the LCD controller."""
    with_video: bool = False
    """Include the video controller."""
    digits: str = "static"
    """The seven-segment digits: `static`, `multiplexed` or `none`."""
    baud: int = BAUD
    """The serial link's speed."""
    adc: AdcTiming = field(default_factory=AdcTiming)
    spi: SpiSettings = field(default_factory=SpiSettings)
    lcd: LcdParams = field(default_factory=LcdParams)
    video: VideoScreenParams = field(default_factory=VideoScreenParams)

    DECIDES = ("video.with_rhythm",)

    def check(self) -> None:
        super().check()
        self.require_choice("method", METHOD_CODES)
        for name in ("with_rhythm", "with_adc", "with_lcd", "with_video"):
            self.require_choice(name, (False, True))
        self.require_choice("adc_chip", (PARALLEL_ADC, *PROFILES))
        self.require_choice("digits", ("static", "multiplexed", "none"))
        self.uart.check()
        if self.has_spi_adc:
            self.spi_adc.check()

    @property
    def has_spi_adc(self) -> bool:
        return self.with_adc and self.adc_chip != PARALLEL_ADC

    @property
    def estimator(self) -> EstimatorParams:
        return EstimatorParams(method=self.method, with_rhythm=self.with_rhythm)

    @property
    def has_rhythm(self) -> bool:
        return self.estimator.has_rhythm

    @property
    def screen(self) -> VideoScreenParams:
        """`video`, as it is built."""
        return replace(self.video, with_rhythm=self.has_rhythm)

    @property
    def converter(self) -> Ltc1282Params:
        return Ltc1282Params(clock_hz=self.clock_hz, **vars(self.adc))

    @property
    def spi_adc(self) -> SpiAdcParams:
        return SpiAdcParams(clock_hz=self.clock_hz, chip=self.adc_chip, **vars(self.spi))

    @property
    def uart(self) -> UartParams:
        return UartParams(clock_hz=self.clock_hz, baud=self.baud)

    @property
    def seven_segment(self) -> SevenSegmentParams:
        return SevenSegmentParams(clock_hz=self.clock_hz, multiplexed=self.digits == "multiplexed")
