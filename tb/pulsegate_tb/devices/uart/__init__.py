"""The catalogue's entries for the two halves of the UART."""

from pulsegate_models.devices.uart import UartParams

from ...core import LazyRtl, PinCore, Steps
from .serial_line import line_levels


def bytes_in(p: UartParams, port: str, data: bytes) -> Steps:
    return [(p.bit_cycles, {port: level}) for level in [*line_levels(data), 1]]


UART_RECEIVER = PinCore(
    name="uart-rx",
    summary="UART receiver",
    params=UartParams(),
    rtl=LazyRtl("pulsegate_hdl.devices.uart:UartReceiver"),
    bench=f"{__package__}.receiver_bench",
    stimulus=lambda p: [(3, {"rx": 1, "o_ready": 1}), *bytes_in(p, "rx", b"\xa7\x18")],
    variants={"even-period": {"clock_hz": 12_000_000}},
)


UART_TRANSMITTER = PinCore(
    name="uart-tx",
    summary="UART transmitter",
    params=UartParams(),
    rtl=LazyRtl("pulsegate_hdl.devices.uart:UartTransmitter"),
    bench=f"{__package__}.transmitter_bench",
    stimulus=lambda p: [(2, {}), (1, {"i_valid": 1, "i_byte": 0xA7}), (11 * p.bit_cycles, {"i_valid": 0})],
)
