"""The catalogue's entries for the whole node."""

import numpy as np

from pulsegate_hdl.node.logic import NodeLogic
from pulsegate_hdl.node.node import Node
from pulsegate_models.node.messages import Command, Note, command_value, encode_command
from pulsegate_models.node.node import FIRST_RATE_TICK, NodeLogicModel, NodeLogicParams, NodeParams
from pulsegate_models.words import Words

from ..core import Core, PinCore
from ..devices.serial_line import line_levels
from .script import session, waking, woken_session

IDLE_PINS = {"uart_rx": 1, "button_n": 1, "usb_n": 1, "charged_n": 1, "ads_drdy_n": 1}


def _two_sessions(p: NodeLogicParams) -> dict[str, Words]:
    first, second = (
        session(np.arange(7) * 999, -5, number=9),
        session(np.zeros(FIRST_RATE_TICK + 3, dtype=int), number=54),
    )
    first["kind"][3], first["value"][3] = Note.ACCELERATION_Z, 0x5A3
    second["gain"], second["lead_off"] = 5, 1
    return {"two sessions": np.concatenate([waking(p.hold_looks), first, second])}


def _charging(p: NodeParams) -> list[tuple[int, dict[str, int]]]:
    command = line_levels(encode_command(command_value(Command.CONNECT)))
    return [
        (2, IDLE_PINS),
        *((p.uart.bit_cycles, {"uart_rx": level}) for level in command),
        (p.tick_cycles, {"usb_n": 0}),
    ]


NODE_LOGIC = Core(
    name="node-logic",
    summary="The node without its pins: state machine, rate and packets",
    params=NodeLogicParams(),
    model=NodeLogicModel,
    rtl=NodeLogic,
    from_ecg=woken_session,
    cases=_two_sessions,
    bench_seconds=0.2,
)

NODE = PinCore(
    name="node",
    summary="The whole wireless node: ADS1292R, state machine, rate, packets and UART",
    params=NodeParams(),
    rtl=Node,
    bench=f"{__package__}.node_bench",
    stimulus=_charging,
)
