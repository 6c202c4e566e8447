"""cocotb bench of the seven-segment controller, against the digit decoder."""

import random
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge

from pulsegate_models.devices.seven_segment import SevenSegmentParams, display_text
from pulsegate_models.signals import BPM, QUALITY, READING, State

from ...sim.bench_kit import Source, cycles, fields_of, job_params, record, reset, start_clock
from .digits import read_digits

PARAMS = job_params(SevenSegmentParams)
DIGITS = PARAMS.digit_count
WAIT = 23
"""Cycles for which a reading is on offer."""


async def _shown(dut: Any) -> str:
    await cycles(3)
    if PARAMS.multiplexed:
        return read_digits(await record(dut, ["segments_n", "digit_n"], DIGITS << PARAMS.dwell_bits), DIGITS)
    return read_digits(await record(dut, ["segments_n"], 3), DIGITS)


@cocotb.test()
async def shows_each_reading(dut: Any) -> None:
    chance = random.Random(7)
    dut.i_valid.value = 0
    start_clock(dut)
    await reset(dut)
    assert (await record(dut, ["segments_n"], 1))["segments_n"] == (1 << len(dut.segments_n)) - 1, (
        "lit in reset"
    )
    assert await _shown(dut) == ("------" if DIGITS == 6 else " ---")
    edges = [(0, 0), (1591, 99), (1592, 100), (BPM.high, 999), (72 * 16, 1000), (8, QUALITY.high)]
    # Every digit in every place, and every carry between them. The multiplexed display shares that logic.
    step = 23 if PARAMS.multiplexed else 3
    sweep = [((16 * n + chance.randrange(16)) & BPM.high, n) for n in range(0, 1000, step)]
    readings = [[*pair, State.GOOD] for pair in edges + sweep] + [[1200, 94, state] for state in range(8)]
    source = Source(dut, "i", fields_of(READING), lambda: chance.randint(1, 3), chance)
    for reading in readings:
        await source.send([reading])
        bpm, quality, state = reading
        assert await _shown(dut) == display_text(bpm, quality, state, DIGITS), reading


@cocotb.test()
async def takes_a_reading_on_time_and_shows_no_half_converted_digit(dut: Any) -> None:
    dut.i_valid.value = 0
    start_clock(dut)
    await reset(dut)
    source = Source(dut, "i", fields_of(READING), lambda: 0, random.Random(7))
    for reading in ([BPM.high, 999, State.GOOD], [72 * 16, 48, State.GOOD]):
        await _shown(dut)
        await RisingEdge(dut.clk)
        cocotb.start_soon(source.send([reading]))
        pins = await record(dut, ["i_ready", "digit_n" if PARAMS.multiplexed else "segments_n"], WAIT + 2)
        assert pins["i_ready"].nonzero()[0].tolist() == [WAIT - 1]
        if PARAMS.multiplexed:
            assert (pins["digit_n"][1:-1] == (1 << DIGITS) - 1).all(), "a digit is lit"
        else:
            assert len(set(pins["segments_n"][:-1])) == 1, "the digits changed"
