"""The catalogue's entry for the smallest whole design."""

from pulsegate_models.devices.patch import PatchParams

from ...core import LazyRtl, PinCore, Steps


def _greeting(p: PatchParams) -> Steps:
    """Some frames with DOUT low, and then with it high and an electrode off."""
    cycles = 6 * p.sampler.period_cycles
    return [(cycles, {"adc_dout": 0, "adc_lead_off": 0}), (cycles, {"adc_dout": 1, "adc_lead_off": 1})]


PATCH = PinCore(
    name="patch",
    summary="The smallest whole design: SPI ADC, rate and rhythm, on a watch crystal",
    params=PatchParams(),
    rtl=LazyRtl("pulsegate_hdl.devices.patch:Patch"),
    bench=f"{__package__}.bench",
    stimulus=_greeting,
    variants={"event pin only": {"with_uart": False, "adc_chip": "ad7476a", "clock_hz": 46_875}},
    mutants=8,
)
