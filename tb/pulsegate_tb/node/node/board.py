"""The whole node's RTL in Verilator, with the ADS1292R's model and the radio's end of the UART."""

import math
from collections.abc import Iterator

import numpy as np

from pulsegate_models.errors import CheckError
from pulsegate_models.node.logic import TICK, NodeLogicParams
from pulsegate_models.node.messages import LAST_SLOW, Note, encode_command
from pulsegate_models.node.node import NodeParams
from pulsegate_models.node.packetiser import PACKET_BYTE
from pulsegate_models.node.packets import PACKET_BYTES
from pulsegate_models.words import Words

from ...devices.ads1292r.chip import TO_THE_CHIP, Ads1292rChip
from ...devices.monitor.board import SLOW_CLOCK
from ...devices.uart.serial_line import LineDecoder, line_levels
from ...sim.pins import PinHarness
from . import NODE, idle_pins

_READ_CYCLES = 400
"""From a conversion until its tick has begun."""


class SimulatedNode:
    """A `Device` for the node's logic: each tick becomes what would happen at the pins."""

    streams = ("o",)

    def __init__(self, logic: NodeLogicParams, *, with_battery_pins: bool = False) -> None:
        self.params = NodeParams(logic=logic, with_battery_pins=with_battery_pins).changed(SLOW_CLOCK)
        self.pins = PinHarness(NODE.with_params(self.params), idle_pins(self.params))
        self.chip = Ads1292rChip(lambda gain: self._next_conversion)
        self._next_conversion = (0, 0, 0)
        self._line = LineDecoder(self.params.uart.bit_cycles)
        self._given = 0
        self.packet_cycles: list[int] = []
        """When the first byte of each packet had arrived."""

    @property
    def cycles(self) -> int:
        return self.pins.cycle

    def close(self) -> None:
        self.pins.__exit__()

    def feed(self, words: Words) -> Iterator[dict[str, Words]]:
        for row in TICK.table(words).tolist():
            self._tick(dict(zip(TICK, row, strict=True)))
        yield self._collect()

    def drain(self) -> Iterator[dict[str, Words]]:
        heard = -1
        while heard < len(self._line.received):
            heard = len(self._line.received)
            self.run(4 * self.params.packet_cycles)
        yield self._collect()

    def run(self, cycles: int) -> None:
        pins, chip, line, end = self.pins, self.chip, self._line, self.pins.cycle + cycles
        cycle_ns, watched = 1e9 / self.params.clock_hz, pins.watch(("uart_tx", "slow_ready", *TO_THE_CHIP))
        while True:
            now = pins.cycle * cycle_ns
            line.observe(pins.cycle, pins["uart_tx"])
            if len(line.received) > PACKET_BYTES * len(self.packet_cycles):
                self.packet_cycles.append(pins.cycle)
            chip.drive(now, pins["ads_cs_n"], pins["ads_sclk"], pins["ads_din"], pins["ads_reset_n"])
            pins["ads_dout"], pins["ads_drdy_n"] = chip.outputs(now)
            if pins["slow_ready"]:
                pins.run(1)
                pins["slow_valid"] = 0
                pins.run(0)
            elif pins.cycle >= end:
                return
            else:
                pins.run(math.ceil(min(end - pins.cycle, (chip.next_change(now) - now) / cycle_ns)), watched)

    def send(self, data: bytes) -> None:
        for level in line_levels(data):
            self.pins["uart_rx"] = level
            self.run(self.params.uart.bit_cycles)

    def _tick(self, tick: dict[str, int]) -> None:
        self._next_conversion, before = (
            (tick["ecg"], tick["respiration"], tick["lead_off"]),
            self.chip.conversions,
        )
        for name in ("button", "usb", "charged"):
            self.pins[f"{name}_n"] = 1 - tick[name]
        if tick["kind"] == Note.COMMAND:
            self.send(encode_command(tick["value"]))
        elif 0 < tick["kind"] <= LAST_SLOW:
            self.pins["slow_valid"], self.pins["slow_kind"], self.pins["slow_value"] = (
                1,
                tick["kind"],
                tick["value"],
            )
        if not tick["sampled"]:
            self.run(self.params.tick_cycles)
            return
        deadline = (
            self.pins.cycle + self.params.cycles(10**6 * self.params.power_up_ms) + self.params.clock_hz
        )
        while self.chip.conversions == before:
            if self.pins.cycle > deadline:
                raise CheckError(
                    "node: the ADS1292R was not started, or gave no sample for a second after its power-up"
                )
            self.run(2 * _READ_CYCLES)
        self.run(_READ_CYCLES)

    def _collect(self) -> dict[str, Words]:
        data = np.array(self._line.received[self._given :], dtype=np.int64)
        counts = self._given + 1 + np.arange(len(data))
        self._given += len(data)
        return {"o": PACKET_BYTE.words(byte=data, last=counts % PACKET_BYTES == 0)}
