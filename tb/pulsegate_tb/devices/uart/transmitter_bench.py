"""cocotb bench of the UART transmitter."""

import random
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from pulsegate_models.devices.uart import BYTE, UartParams

from ...sim.bench_kit import Source, fields_of, job_params, record, reset, start_clock
from .serial_line import line_levels

BIT = job_params(UartParams).bit_cycles


@cocotb.test()
async def every_bit_has_its_exact_length(dut: Any) -> None:
    data = bytes([0x00, 0xFF, 0x55, 0xAA, 0x01, 0x80, 0x3C])
    dut.i_valid.value = 0
    start_clock(dut)
    await reset(dut)
    pauses = iter([3] + [0, 2] * len(data))
    source = Source(dut, "i", fields_of(BYTE), lambda: next(pauses), random.Random(0))
    cocotb.start_soon(source.send([[byte] for byte in data]))
    line = (await record(dut, ["tx"], (10 * len(data) + 3) * BIT))["tx"]
    wanted, start = np.repeat([*line_levels(data), 1, 1], BIT), int(line.argmin())
    assert start > 0 and (line[start : start + len(wanted)] == wanted).all()


@cocotb.test()
@cocotb.parametrize(idle=[1, 2, 5])
async def a_free_line_takes_a_byte_at_once(dut: Any, idle: int) -> None:
    dut.i_valid.value = 0
    start_clock(dut)
    await reset(dut)
    assert (await record(dut, ["i_ready"], idle))["i_ready"].all()
    await RisingEdge(dut.clk)
    dut.i_valid.value, dut.i_byte.value = 1, 0xFF
    assert (await record(dut, ["tx"], BIT + 2))["tx"].tolist() == [1, *[0] * BIT, 1]
