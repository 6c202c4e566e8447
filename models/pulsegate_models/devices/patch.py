"""The smallest whole design: an SPI ADC, `heart-rate`, and a serial line or one pin for what it finds."""

from dataclasses import dataclass, field

from ..errors import InputError
from ..rate.estimator import EstimatorParams
from .clocked import SLOW_CLOCKS_HZ, ClockedParams
from .heart_rate import HeartRateParams
from .monitor import SpiSettings
from .spi_adc import PROFILES, SpiAdcParams
from .uart import UartParams


@dataclass(frozen=True, kw_only=True)
class PatchParams(ClockedParams):
    clock_hz: int = 32_768
    """The clock's frequency. It must be enough for `heart-rate`, the ADC and the baud."""
    adc_chip: str = "mcp3208"
    """A chip of `spi-adc`."""
    with_uart: bool = True
    """Send the reading and the flags each second."""
    baud: int = 1200
    """The serial line's speed."""
    spi: SpiSettings = field(default_factory=lambda: SpiSettings(sample_rate=250))
    estimator: EstimatorParams = field(
        default_factory=lambda: EstimatorParams(method="lean", with_rhythm=True)
    )

    CLOCKS_HZ = SLOW_CLOCKS_HZ
    DECIDES = ("estimator.tunable", "estimator.with_rhythm")

    def check(self) -> None:
        super().check()
        self.require_choice("with_uart", (False, True))
        self.require_choice("adc_chip", tuple(PROFILES))
        if self.with_uart:
            self.uart.check()
        adc, contract = self.sampler, self.heart_rate.timing_contract
        if adc.period_cycles < contract.pace:
            raise InputError(
                f"heart-rate needs {contract.pace} cycles for each of {adc.sample_rate} samples a second, "
                f"which a clock of {self.clock_hz:,} Hz does not give; use a faster one"
            )

    @property
    def sampler(self) -> SpiAdcParams:
        return SpiAdcParams(clock_hz=self.clock_hz, chip=self.adc_chip, **vars(self.spi))

    @property
    def heart_rate(self) -> HeartRateParams:
        adc = self.sampler
        return HeartRateParams(
            sample_hz=adc.true_rate,
            counts_per_mv=adc.counts_per_mv,
            front_end=adc.front_end,
            estimator=self.estimator,
        )

    @property
    def uart(self) -> UartParams:
        return UartParams(clock_hz=self.clock_hz, baud=self.baud)
