"""The catalogue's entry for the whole monitor."""

from pulsegate_models.devices.link import USE_UART
from pulsegate_models.devices.monitor import MonitorParams

from ...core import LazyRtl, PinCore, Steps
from ..uart import bytes_in


def _greeting(p: MonitorParams) -> Steps:
    idle = {"uart_rx": 1} | ({"adc_busy_n": 1} if p.with_adc and not p.has_sampler else {})
    return [(2, idle), *bytes_in(p.uart, "uart_rx", bytes([USE_UART])), (52 * p.uart.bit_cycles, {})]


MONITOR = PinCore(
    name="monitor",
    summary="The whole monitor: ADC, estimator, displays and UART",
    params=MonitorParams(),
    rtl=LazyRtl("pulsegate_hdl.devices.monitor:Monitor"),
    bench=f"{__package__}.bench",
    stimulus=_greeting,
    mutants=8,
)
