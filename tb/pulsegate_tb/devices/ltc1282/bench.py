"""cocotb bench of the LTC1282 controller, against the model of the chip."""

from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, RisingEdge, Timer

from pulsegate_models.devices.ltc1282 import Ltc1282Params

from ...sim.bench_kit import Sink, job_params, reset, start_clock
from .chip import Ltc1282Chip
from .wires import attach_chip

PARAMS = job_params(Ltc1282Params)
CYCLE_PS = 2 * round(5e11 / PARAMS.clock_hz)
PERIOD_CYCLES = PARAMS.clock_hz / PARAMS.sample_rate
FIELDS = {"code": (12, False), "lead_off": (1, False)}
CODING = 0x800 if PARAMS.twos_complement else 0
OVERHEAD_CYCLES = 5
"""Of a read: two to synchronise BUSY, and one to end each of three waits."""


async def _start(dut: Any, *, ready: bool = True) -> Sink:
    dut.adc_busy_n.value, dut.o_ready.value = 1, 0
    start_clock(dut, CYCLE_PS)
    await reset(dut)
    await FallingEdge(dut.clk)
    assert dut.adc_cs_n.value and dut.adc_rd_n.value and not dut.o_valid.value, "not at rest after reset"
    sink = Sink(dut, "o", FIELDS, lambda: 2)
    if ready:
        cocotb.start_soon(sink.run())
    return sink


async def _read_cycles(dut: Any) -> float:
    await FallingEdge(dut.adc_rd_n)
    start = get_sim_time("ps")
    await RisingEdge(dut.adc_rd_n)
    return (get_sim_time("ps") - start) / CYCLE_PS


def _periods(count: float) -> Timer:
    return Timer(round(count * PERIOD_CYCLES) * CYCLE_PS, unit="ps")


@cocotb.test()
async def reads_every_bit_at_the_exact_rate(dut: Any) -> None:
    codes = [0xA5C, 0x5A3] + ([0, 0xFFF] * 100 if PERIOD_CYCLES < 1000 else [])
    sink, chip = await _start(dut), Ltc1282Chip(codes)
    cocotb.start_soon(attach_chip(dut, chip))
    await _periods(len(codes) - 0.5)
    sink.assert_equals([[code ^ CODING, 0] for code in codes])
    starts = (np.array(chip.starts) - chip.starts[0]) * 1000 / CYCLE_PS
    assert np.abs(starts - np.arange(len(codes)) * PERIOD_CYCLES).max() < 0.999
    assert not dut.overrun.value


@cocotb.test()
@cocotb.parametrize(busy_n=[0, 1])
async def an_absent_chip_gives_a_missing_sample(dut: Any, busy_n: int) -> None:
    sink = await _start(dut)
    dut.adc_busy_n.value, dut.adc_data.value = busy_n, 0x123
    strobe = cocotb.start_soon(_read_cycles(dut))
    await _periods(0.5)
    sink.assert_equals([[0, 1]])
    waits = (PARAMS.busy_delay_ns, PARAMS.data_delay_ns, 0 if busy_n else PARAMS.timeout_ns)
    assert strobe.result() == sum(map(PARAMS.cycles, waits)) + OVERHEAD_CYCLES
    assert dut.adc_cs_n.value and dut.adc_rd_n.value


@cocotb.test()
@cocotb.parametrize(late=[0, 1])
async def busy_must_have_fallen_when_its_delay_is_over(dut: Any, late: int) -> None:
    sink = await _start(dut)
    dut.adc_data.value = 0x123
    await FallingEdge(dut.adc_rd_n)
    await Timer((PARAMS.cycles(PARAMS.busy_delay_ns) + late) * CYCLE_PS + CYCLE_PS // 2, unit="ps")
    dut.adc_busy_n.value = 0
    await Timer(5 * CYCLE_PS, unit="ps")
    dut.adc_busy_n.value = 1
    await _periods(0.5)
    sink.assert_equals([[0, 1] if late else [0x123 ^ CODING, 0]])


@cocotb.test()
async def the_bus_is_read_at_the_edge_that_ends_the_strobe(dut: Any) -> None:
    sink = await _start(dut)
    await FallingEdge(dut.adc_rd_n)
    await FallingEdge(dut.clk)
    elapsed = 0
    while not dut.adc_rd_n.value:
        elapsed += 1
        dut.adc_data.value, dut.adc_busy_n.value = elapsed, elapsed > PARAMS.cycles(PARAMS.busy_delay_ns) + 5
        await FallingEdge(dut.clk)
    await _periods(0.5)
    sink.assert_equals([[elapsed ^ CODING, 0]])


@cocotb.test()
@cocotb.parametrize(late=[0, 1])
async def a_sample_may_be_taken_in_the_cycle_in_which_the_next_comes(dut: Any, late: int) -> None:
    await _start(dut, ready=False)
    cocotb.start_soon(attach_chip(dut, Ltc1282Chip([1, 2])))
    strobe = await _read_cycles(dut)
    await FallingEdge(dut.adc_rd_n)
    await Timer(round((strobe + late - 0.5) * CYCLE_PS), unit="ps")
    dut.o_ready.value = 1
    await Timer(CYCLE_PS, unit="ps")
    assert (dut.overrun.value, dut.o_valid.value) == (late, not late)
    assert late or dut.o_code.value == 2 ^ CODING


@cocotb.test()
async def a_stalled_sample_holds_and_the_loss_is_flagged(dut: Any) -> None:
    sink = await _start(dut, ready=False)
    cocotb.start_soon(attach_chip(dut, Ltc1282Chip([1, 2, 3, 4])))
    await _periods(0.5)
    assert not dut.overrun.value
    await _periods(1)
    assert dut.overrun.value and dut.o_valid.value and dut.o_code.value == 1 ^ CODING
    await FallingEdge(dut.clk)
    cocotb.start_soon(sink.run())
    await _periods(2)
    sink.assert_equals([[1 ^ CODING, 0], [3 ^ CODING, 1], [4 ^ CODING, 0]])
