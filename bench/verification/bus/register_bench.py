"""The cocotb bench of any core on AXI4-Lite, Wishbone or Avalon: it equals its golden model."""

from typing import Any

import cocotb

from pulsegate_tb.sim.bench_kit import PERIOD_PS, job

from .host import Host
from .jobs import BusJob

JOB = BusJob.unpacked(job())
CASE = JOB.cases["words"]
LONGEST_CYCLES = len(CASE.words) * (JOB.latency + 200)


@cocotb.test(timeout_time=LONGEST_CYCLES * PERIOD_PS, timeout_unit="ps")
@cocotb.parametrize(from_port=[False, True], by_interrupt=[False, True])
async def equals_the_model(dut: Any, from_port: bool, by_interrupt: bool) -> None:
    host = await Host.after_reset(dut, JOB, f"{from_port} {by_interrupt}")
    await host.check(CASE, from_port=from_port, by_interrupt=by_interrupt)
