"""The last test of a sequencer's bench: its RTL runs random instructions as the interpreter does."""

import random
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge

from .bench_kit import reset, start_clock
from .stream_bench import JOB, Streams, pauses


@cocotb.test()
async def the_machine_runs_any_program(dut: Any) -> None:
    """It overwrites the core's own program."""
    dut.i_valid.value, dut.rst.value = 0, 1
    start_clock(dut)
    for _ in range(2):
        await RisingEdge(dut.clk)
    for memory in ("code", "variables"):
        for address, word in enumerate(JOB["machine"][memory]):
            dut.core[memory][address].value = word
    await reset(dut)
    chance = random.Random(0)
    await Streams(dut, chance, gaps=True, stall=pauses(chance)).check(JOB["machine"]["case"])
