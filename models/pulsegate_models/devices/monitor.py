"""The whole monitor: ADC, estimator, displays and serial link."""

from dataclasses import dataclass, field, replace

from ..core import Params
from ..rate.estimator import EstimatorParams
from ..video.screen import VideoScreenParams
from .clocked import ClockedParams
from .lcd import LcdParams
from .link import METHOD_CODES
from .ltc1282 import Ltc1282Params
from .sampler import SamplerParams
from .seven_segment import DIGITS, SevenSegmentParams
from .spi_adc import PROFILES, SpiAdcParams
from .uart import BAUD, UartParams
from .xadc import XADC, XadcParams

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
    """Those of an SPI ADC or the XADC, which take their clock and their chip from the design."""

    channel: int = SpiAdcParams.channel
    sample_rate: int = SpiAdcParams.sample_rate
    full_scale_mv: int = SpiAdcParams.full_scale_mv
    amplifier_gain: int = SpiAdcParams.amplifier_gain
    headroom_mv: int = SpiAdcParams.headroom_mv
    clip_ms: int = SpiAdcParams.clip_ms
    stuck_ms: int = SpiAdcParams.stuck_ms

    def check(self) -> None:
        XadcParams(**vars(self))  # It has the most channels. The design checks them again for its chip.


@dataclass(frozen=True, kw_only=True)
class MonitorParams(ClockedParams):
    method: str = "fused"
    """The estimator's method: `fused` or `classic`."""
    with_rhythm: bool = False
    """Include the `rhythm` core, unless the method is `classic`. `pulsegate build` does so on a chip that holds it."""
    with_adc: bool = True
    """Include an ADC controller."""
    adc_chip: str = PARALLEL_ADC
    """`ltc1282`; or `xadc` or a chip of `spi-adc`, which bring the front end with them."""
    with_lcd: bool = True
    """Include the LCD controller."""
    with_video: bool = False
    """Include the video controller."""
    digits: str = "static"
    """The seven-segment digits: `static`, `multiplexed` or `none`."""
    digit_count: int = DIGITS
    """6 for the quality and the rate, or 4 for the rate alone."""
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
        self.require_choice("adc_chip", (PARALLEL_ADC, *PROFILES, XADC))
        self.require_choice("digits", ("static", "multiplexed", "none"))
        self.uart.check()
        self.seven_segment.check()
        if self.has_sampler:
            self.sampler.check()

    @property
    def has_sampler(self) -> bool:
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
    def sampler(self) -> SamplerParams:
        if self.adc_chip == XADC:
            return XadcParams(clock_hz=self.clock_hz, **vars(self.spi))
        return SpiAdcParams(clock_hz=self.clock_hz, chip=self.adc_chip, **vars(self.spi))

    @property
    def uart(self) -> UartParams:
        return UartParams(clock_hz=self.clock_hz, baud=self.baud)

    @property
    def seven_segment(self) -> SevenSegmentParams:
        return SevenSegmentParams(
            clock_hz=self.clock_hz, multiplexed=self.digits == "multiplexed", digit_count=self.digit_count
        )
