"""cocotb bench of the XADC's controller, against the model of the XADC.

What it shares with the SPI controller, such as the lead-off pins and a stalled word, is tried in that one's bench.
"""

import math
from collections.abc import Iterable
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.task import Task
from cocotb.triggers import FallingEdge, First, Timer

from pulsegate_models.devices.xadc import XadcParams

from ...sim.bench_kit import Sink, fields_of, job_params, reset, start_clock
from .chip import XadcChip

PARAMS = job_params(XadcParams)
CYCLE_PS = 2 * round(5e11 / PARAMS.clock_hz)
MIDDLE = 0x7A5


async def _follow(dut: Any, chip: XadcChip, zero_ps: float) -> None:
    """Looks in the middle of each cycle in which something changes."""
    while True:
        cycle = round((get_sim_time("ps") - zero_ps) / CYCLE_PS)
        chip.drive(cycle, int(dut.adc_convst.value), int(dut.adc_den.value), int(dut.adc_daddr.value))
        dut.adc_eoc.value, dut.adc_drdy.value, dut.adc_do.value = chip.outputs(cycle)
        wait = chip.next_change(cycle) - cycle
        timers = [Timer(round(wait) * CYCLE_PS - CYCLE_PS // 4, unit="ps")] if math.isfinite(wait) else []
        await First(dut.adc_convst.value_change, dut.adc_den.value_change, *timers)
        await FallingEdge(dut.clk)


class _Surroundings:
    def __init__(self, dut: Any) -> None:
        self.dut, self.sink = dut, Sink(dut, "o", fields_of(PARAMS.o), lambda: 2)

    async def start(self) -> None:
        dut = self.dut
        dut.adc_eoc.value = dut.adc_drdy.value = dut.adc_do.value = dut.adc_lead_off.value = (
            dut.o_ready.value
        ) = 0
        start_clock(dut, CYCLE_PS)
        await reset(dut)
        await FallingEdge(dut.clk)
        self._zero_ps = get_sim_time("ps")
        cocotb.start_soon(self.sink.run())
        await Timer(PARAMS.period_cycles // 2 * CYCLE_PS, unit="ps")

    def attach(self, codes: Iterable[int], read_cycles: int = 4) -> tuple[XadcChip, Task[None]]:
        chip = XadcChip(codes, PARAMS.channel, PARAMS.registers, PARAMS.clock_hz, read_cycles)
        return chip, cocotb.start_soon(_follow(self.dut, chip, self._zero_ps))

    async def periods(self, count: int) -> None:
        """From half-way between two starts."""
        await Timer(count * PARAMS.period_cycles * CYCLE_PS, unit="ps")


@cocotb.test()
@cocotb.parametrize(read_cycles=[1, 9])
async def reads_every_bit_once_a_period(dut: Any, read_cycles: int) -> None:
    codes, around = [0xA5C, 0x5A3, 0, 0xFFF, *(1 << bit for bit in range(12))], _Surroundings(dut)
    await around.start()
    chip, _ = around.attach([MIDDLE] * PARAMS.discards + codes, read_cycles)
    await around.periods(PARAMS.discards + len(codes))
    around.sink.assert_equals([[code, 0, 0] for code in codes])
    assert set(np.diff(chip.starts)) == {PARAMS.clock_hz // PARAMS.sample_rate}
    assert not dut.overrun.value and not dut.absent.value


@cocotb.test()
async def strobes_that_were_not_asked_for_are_passed_over(dut: Any) -> None:
    around = _Surroundings(dut)
    await around.start()
    around.attach([MIDDLE])
    await around.periods(PARAMS.discards + 1)
    for strobe in (dut.adc_eoc, dut.adc_drdy):
        strobe.value = 1
        await Timer(3 * CYCLE_PS, unit="ps")
        assert not dut.adc_den.value
        strobe.value = 0
    await around.periods(1)
    around.sink.assert_equals([[MIDDLE, 0, 0]] * 2)


@cocotb.test()
@cocotb.parametrize(eoc=[0, 1])
async def an_xadc_that_stops_is_absent_until_it_is_back(dut: Any, eoc: int) -> None:
    """With EOC stuck high, it is the read that never ends."""
    around = _Surroundings(dut)
    await around.start()
    _, wires = around.attach([MIDDLE])
    await around.periods(PARAMS.discards + 1)
    wires.cancel()
    dut.adc_eoc.value = eoc
    await around.periods(3)
    assert dut.absent.value
    around.attach([MIDDLE + 1])
    await around.periods(PARAMS.discards + 1)
    assert not dut.absent.value
    lead_off = [0, 1, 1, 1, *[1] * PARAMS.discards, 0]
    assert [word[1] for word in around.sink.words] == lead_off and around.sink.words[-1][0] == MIDDLE + 1
