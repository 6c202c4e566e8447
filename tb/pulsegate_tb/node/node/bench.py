"""cocotb bench of the node: from sleep through a short session to the charger, at the real clock."""

import math
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge, Timer, with_timeout

from pulsegate_models.node.logic import NodeLogicModel
from pulsegate_models.node.messages import MESSAGE_TICKS, Command, Note, command_value, encode_command
from pulsegate_models.node.node import NodeParams
from pulsegate_models.node.packets import PACKET_BYTES
from pulsegate_models.node.supervisor import LOOK_TICKS

from ...devices.ads1292r.chip import VCAP1_MS, Ads1292rChip
from ...devices.ads1292r.wires import attach_chip
from ...devices.uart.serial_line import LineDecoder, line_levels
from ...sim.bench_kit import job_params, reset, start_clock
from ...stimulus import rng
from ..script import session, waking
from . import idle_pins

PARAMS = job_params(NodeParams)
CYCLE_PS = 2 * math.ceil(5e11 / PARAMS.clock_hz)
BIT_PS, TICK_PS = PARAMS.uart.bit_cycles * CYCLE_PS, PARAMS.tick_cycles * CYCLE_PS
SLOW_WORDS = ((Note.ACCELERATION_Z, 0xA53), (Note.TEMPERATURE, 0x1AC))
ALMOST_COMMANDS = bytes.fromhex("a2005dfe a2005cff b2004dff a2405dbf")


class _Surroundings:
    def __init__(self, dut: Any) -> None:
        self.dut, self.conversion = dut, (0, 0, 0)
        self.chip = Ads1292rChip(lambda gain: self.conversion, vcap1_ms=min(VCAP1_MS, PARAMS.power_up_ms))
        self.line = LineDecoder(BIT_PS)
        self.packet_starts: list[float] = []

    async def listen(self) -> None:
        while True:
            await self.dut.uart_tx.value_change
            self.line.observe(get_sim_time("ps"), int(self.dut.uart_tx.value))
            if len(self.line.received) == PACKET_BYTES * len(self.packet_starts):
                self.packet_starts.append(get_sim_time("ps"))

    async def send(self, data: bytes) -> None:
        for level in line_levels(data):
            self.dut.uart_rx.value = level
            await Timer(BIT_PS, unit="ps")

    async def offer(self, words: tuple[tuple[int, int], ...]) -> None:
        for kind, value in words:
            self.dut.slow_valid.value, self.dut.slow_kind.value, self.dut.slow_value.value = (
                1,
                int(kind),
                value,
            )
            await RisingEdge(self.dut.slow_ready)
            await RisingEdge(self.dut.clk)
        self.dut.slow_valid.value = 0

    async def sampled(self) -> None:
        """Until the next frame has been read, and its tick has begun."""
        await with_timeout(FallingEdge(self.dut.ads_drdy_n), PARAMS.power_up_ms * 10**9 + 100 * TICK_PS, "ps")
        await Timer(TICK_PS // 8, unit="ps")

    async def high_share(self, port: str) -> float:
        """Over two periods of the tone, or more."""
        levels = []
        for _ in range(50):
            await Timer(TICK_PS // 200, unit="ps")
            levels.append(int(self.dut[port].value))
        return float(np.mean(levels))


@cocotb.test()
async def wakes_sends_and_charges(dut: Any) -> None:
    node = _Surroundings(dut)
    for name, level in (idle_pins(PARAMS) | {"button_n": 0, "slow_valid": 0}).items():
        dut[name].value = level
    start_clock(dut, CYCLE_PS)
    await reset(dut)
    await FallingEdge(dut.clk)
    cocotb.start_soon(attach_chip(dut, node.chip))
    cocotb.start_soon(node.listen())
    await Timer(PARAMS.logic.hold_looks * LOOK_TICKS * TICK_PS, unit="ps")
    assert not any(
        dut[name].value for name in ("radio_on", "led_status", "buzzer", "ads_reset_n", "charge_on")
    )
    await with_timeout(RisingEdge(dut.radio_on), 2 * TICK_PS, "ps")
    dut.button_n.value = 1
    assert 0.3 < await node.high_share("buzzer") < 0.7
    assert await node.high_share("led_status") == 1
    await node.sampled()

    # Telemetry is on offer from the start, and must wait its turn behind the connect command.
    ticks = session(
        *rng().integers(-50_000, 50_000, (2, 3 * MESSAGE_TICKS + 1)), gain=PARAMS.logic.gain, number=45
    )
    for n, word in enumerate(SLOW_WORDS, 1):
        ticks["kind"][n * MESSAGE_TICKS], ticks["value"][n * MESSAGE_TICKS] = word
    ticks["lead_off"][3:] = 1
    cocotb.start_soon(node.offer(SLOW_WORDS))
    for n, tick in enumerate(ticks):
        node.conversion = (tick["ecg"], tick["respiration"], tick["lead_off"])
        if tick["kind"] == Note.COMMAND:
            await node.send(encode_command(int(tick["value"])))
        elif n == 1:
            await node.send(ALMOST_COMMANDS)
        await node.sampled()
        if n == 2:
            assert await node.high_share("led_status") == 0, "the breathing light starts dark"

    expected = NodeLogicModel(PARAMS.logic).process(np.concatenate([waking(PARAMS.logic.hold_looks), ticks]))
    dut.usb_n.value = dut.charged_n.value = 0
    await node.send(encode_command(command_value(Command.CONNECT)))
    await Timer((len(expected) // PACKET_BYTES + 2) * PARAMS.packet_cycles * CYCLE_PS, unit="ps")
    node.line.observe(get_sim_time("ps"), 1)
    assert list(node.line.received) == expected["byte"].tolist()
    assert 1e12 / 125 < np.diff(node.packet_starts).min() < 1e12 / 123
    assert dut.charge_on.value and dut.led_status.value and dut.radio_on.value
    assert not dut.ads_reset_n.value and not dut.led_fault.value
