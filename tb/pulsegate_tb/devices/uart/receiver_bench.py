"""cocotb bench of the UART receiver."""

from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge

from pulsegate_models.devices.uart import BYTE, UartParams

from ...sim.bench_kit import Sink, cycles, drive_line, fields_of, job_params, reset, start_clock
from .serial_line import line_levels

BIT = job_params(UartParams).bit_cycles
DATA = bytes([0x00, 0xFF, 0x55, 0xAA, 0x01, 0x80, 0x3C])


async def _start(dut: Any) -> Sink:
    dut.rx.value, dut.o_ready.value = 1, 0
    start_clock(dut)
    await reset(dut)
    await cycles(4)
    return Sink(dut, "o", fields_of(BYTE), lambda: 3)


@cocotb.test()
@cocotb.parametrize(speed=[0.96, 1.0, 1.04])
async def bytes_back_to_back(dut: Any, speed: float) -> None:
    sink = await _start(dut)
    cocotb.start_soon(sink.run())
    await drive_line(dut.rx, [*line_levels(DATA), 1], BIT * speed)
    sink.assert_equals([[byte] for byte in DATA])
    assert not dut.overrun.value


@cocotb.test()
async def a_glitch_is_ignored_and_a_break_is_flagged(dut: Any) -> None:
    sink = await _start(dut)
    cocotb.start_soon(sink.run())
    await drive_line(dut.rx, [0] + [1] * 48, BIT / 4)
    assert not dut.overrun.value
    await drive_line(dut.rx, [0] * 15 + [1, *line_levels(b"A"), 1], BIT)
    sink.assert_equals([[ord("A")]])
    assert dut.overrun.value


@cocotb.test()
async def a_waiting_byte_holds_and_the_loss_is_flagged(dut: Any) -> None:
    await _start(dut)
    await drive_line(dut.rx, line_levels(b"A"), BIT)
    assert not dut.overrun.value
    await drive_line(dut.rx, line_levels(b"B"), BIT)
    assert dut.overrun.value and dut.o_valid.value and dut.o_byte.value == ord("A")


@cocotb.test()
@cocotb.parametrize(pause=[1.0, 1.25, 1.5, 1.75])
async def a_byte_after_a_glitch_is_read_in_the_middle_of_each_bit(dut: Any, pause: float) -> None:
    sink = await _start(dut)
    cocotb.start_soon(sink.run())
    await drive_line(dut.rx, [0], BIT // 4)
    await drive_line(dut.rx, [1], round(pause * BIT))
    start, *bits, stop = line_levels(b"\xa6")
    await drive_line(dut.rx, [start], BIT)
    for bit in bits:
        for level, length in ((1 - bit, BIT // 2 - 2), (bit, 4), (1 - bit, BIT - BIT // 2 - 2)):
            await drive_line(dut.rx, [level], length)
    await drive_line(dut.rx, [stop], BIT)
    sink.assert_equals([[0xA6]])
    assert not dut.overrun.value


@cocotb.test()
@cocotb.parametrize(late=[0, 1])
async def a_byte_may_be_taken_in_the_cycle_in_which_the_next_comes(dut: Any, late: int) -> None:
    await _start(dut)
    await FallingEdge(dut.clk)
    cocotb.start_soon(drive_line(dut.rx, [*line_levels(b"AB"), 1], BIT))
    await RisingEdge(dut.o_valid)
    await FallingEdge(dut.clk)
    await cycles(10 * BIT - 1 + late)
    dut.o_ready.value = 1
    await cycles(1)
    dut.o_ready.value = 0
    await cycles(1)
    assert (dut.overrun.value, dut.o_valid.value) == (late, not late)
    assert late or dut.o_byte.value == ord("B")
