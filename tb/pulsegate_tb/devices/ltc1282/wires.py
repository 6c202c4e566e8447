"""Joins the model of the LTC1282 to a core's pins, under cocotb."""

import math
from typing import Any

from cocotb.simtime import get_sim_time
from cocotb.triggers import First, Timer

from .chip import Ltc1282Chip


async def attach_chip(dut: Any, chip: Ltc1282Chip) -> None:
    while True:
        now = get_sim_time("ps") / 1000
        chip.drive(now, int(dut.adc_cs_n.value), int(dut.adc_rd_n.value))
        dut.adc_busy_n.value, dut.adc_data.value = chip.outputs(now)
        wait = chip.next_change(now) - now
        timers = [Timer(math.ceil(wait * 1000), unit="ps")] if math.isfinite(wait) else []
        await First(dut.adc_cs_n.value_change, dut.adc_rd_n.value_change, *timers)
