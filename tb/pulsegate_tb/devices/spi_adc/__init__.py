"""The catalogue's entry for the SPI ADC controller."""

from pulsegate_models.devices.spi_adc import SpiAdcParams

from ...core import LazyRtl, PinCore, Steps


def _frames(p: SpiAdcParams) -> Steps:
    """Past the discarded frames with DOUT low, then one with it high and an electrode off."""
    quiet = {"adc_dout": 0, "adc_lead_off": 0, "o_ready": 1}
    start = (p.discards + 1) * p.period_cycles + p.period_cycles // 2
    return [(start, quiet), (p.period_cycles, {"adc_dout": 1, "adc_lead_off": 1})]


SPI_ADC = PinCore(
    name="spi-adc",
    summary="Controller of six SPI ADCs, for an AD8232",
    params=SpiAdcParams(),
    rtl=LazyRtl("pulsegate_hdl.devices.spi_adc:SpiAdc"),
    bench=f"{__package__}.bench",
    stimulus=_frames,
    bench_settings={"stuck_ms": 110},
    variants={
        "slowest": {"clock_hz": 1_600_000, "channel": 6, "clip_ms": 0, "stuck_ms": 9},
        "ltc2308": {"chip": "ltc2308", "channel": 3, "clip_ms": 3, "stuck_ms": 12},
        "max11125": {"chip": "max11125", "channel": 6, "clock_hz": 1_000_000},
        "mcp3008": {"chip": "mcp3008", "channel": 1, "clock_hz": 32_768, "sample_rate": 750},
        "mcp3208": {"chip": "mcp3208", "channel": 4, "clip_ms": 3, "stuck_ms": 12},
        "ad7476a": {"chip": "ad7476a", "clock_hz": 25_125_000, "clip_ms": 3, "stuck_ms": 12},
    },
)
