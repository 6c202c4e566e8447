"""The catalogue's entry for the controller of the XADC."""

from pulsegate_models.devices.xadc import XadcParams

from ...core import LazyRtl, PinCore, Steps


def _conversions(p: XadcParams) -> Steps:
    """Three that are answered, of which the first is discarded, and one that is not."""
    answer = [
        (1, {"adc_eoc": 1}),
        (3, {"adc_eoc": 0}),
        (1, {"adc_drdy": 1}),
        (p.period_cycles - 5, {"adc_drdy": 0}),
    ]
    quiet = {"adc_eoc": 0, "adc_drdy": 0, "adc_do": 0xA5C3, "adc_lead_off": 0, "o_ready": 1}
    return [(p.period_cycles + 200, quiet), *answer * 3, (p.period_cycles, {"adc_lead_off": 1})]


XADC = PinCore(
    name="xadc",
    summary="Controller of a Xilinx 7-series chip's own ADC, for an AD8232",
    params=XadcParams(),
    rtl=LazyRtl("pulsegate_hdl.devices.xadc:Xadc"),
    bench=f"{__package__}.bench",
    stimulus=_conversions,
    variants={"slowest": {"clock_hz": 8_000_000, "channel": 15, "sample_rate": 4000}},
)
