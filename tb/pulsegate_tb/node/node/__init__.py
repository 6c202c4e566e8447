"""The catalogue's entry for the whole node."""

from pulsegate_models.node.messages import Command, command_value, encode_command
from pulsegate_models.node.node import NodeParams

from ...core import LazyRtl, PinCore, Steps
from ...devices.ads1292r import SHORT_POWER_UP
from ...devices.uart.serial_line import line_levels


def idle_pins(p: NodeParams) -> dict[str, int]:
    battery = ("battery_low_n", "battery_hot_n") if p.with_battery_pins else ()
    return dict.fromkeys(("uart_rx", "button_n", "usb_n", "charged_n", "ads_drdy_n", *battery), 1)


def _charging(p: NodeParams) -> Steps:
    command = line_levels(encode_command(command_value(Command.CONNECT)))
    return [
        (2, idle_pins(p)),
        *((p.uart.bit_cycles, {"uart_rx": level}) for level in command),
        (p.tick_cycles, {"usb_n": 0}),
    ]


NODE = PinCore(
    name="node",
    summary="The whole wireless node: ADS1292R, state machine, rate, packets and UART",
    params=NodeParams(),
    rtl=LazyRtl("pulsegate_hdl.node.node:Node"),
    bench=f"{__package__}.bench",
    stimulus=_charging,
    bench_settings=SHORT_POWER_UP,
    mutants=8,
)
