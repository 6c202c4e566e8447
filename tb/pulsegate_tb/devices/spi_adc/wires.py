"""Joins the model of an SPI ADC to the `adc_` ports of a core, in cocotb or in a `PinHarness`."""

import math
from typing import Any

from pulsegate_models.devices.spi_adc import SpiAdcParams

from ...sim.pins import PinHarness
from .chips import CHIPS
from .port import Input, SpiAdcChip


async def attach_chip(dut: Any, chip: SpiAdcChip) -> None:
    from cocotb.simtime import get_sim_time
    from cocotb.triggers import First, ReadWrite, Timer

    pins = [dut.adc_cs_n, dut.adc_sclk, *([dut.adc_din] if hasattr(dut, "adc_din") else [])]
    while True:
        now = get_sim_time("ps") / 1000
        chip.drive(now, *(int(pin.value) for pin in pins))
        dut.adc_dout.value = chip.output(now)
        wait = chip.next_change(now) - now
        timers = [Timer(math.ceil(wait * 1000), unit="ps")] if math.isfinite(wait) else []
        await First(*(pin.value_change for pin in pins), *timers)
        await ReadWrite()


class SpiAdcWires:
    """Call `serve` before each run of the harness, and stop that run when one of `watched` changes."""

    def __init__(self, params: SpiAdcParams, signal: Input) -> None:
        self.chip = CHIPS[params.chip](signal, params.channel, params.reference_mv / 1000)
        self.watched = ("adc_cs_n", "adc_sclk", *(["adc_din"] if params.has_din else []))
        self._cycle_ns = 1e9 / params.clock_hz

    def serve(self, pins: PinHarness) -> float:
        """Gives the most cycles that may run before the next call: a whole number, or infinity."""
        now = pins.cycle * self._cycle_ns
        self.chip.drive(now, *(pins[name] for name in self.watched))
        # An input that is set here is first seen by the next clock edge.
        next_edge = now + self._cycle_ns
        pins["adc_dout"] = self.chip.output(next_edge)
        wait = self.chip.next_change(next_edge) - next_edge
        return math.ceil(wait / self._cycle_ns) if math.isfinite(wait) else wait
