"""The first and last test of every core with pins: after any reset, it behaves as it does from power-up."""

import random
from collections.abc import Iterator
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import Timer

from pulsegate_models.words import Ints

from .bench_kit import PERIOD_PS, SCRAMBLE, STEPS, cycles, job, record, start_clock

STIMULUS = job()[STEPS]
LENGTH = sum(count for count, _ in STIMULUS)
RESETS = min(max(1_000_000 // LENGTH, 3), 30)
SCRAMBLES, QUICK_CYCLES = 12, min(LENGTH, 2000)
FLUSH_CYCLES = 3
"""A synchroniser has no reset, so after a scramble the reset lasts until it holds its pin's level."""
INPUTS = STIMULUS[0][1]
"""The first step sets every input."""
_FROM_POWER_UP: dict[str, Ints] = {}


async def _play(dut: Any, length: int) -> None:
    """So many cycles of the stimulus."""
    for count, changes in [(0, INPUTS), *STIMULUS]:
        for name, value in changes.items():
            dut[name].value = value & ((1 << len(dut[name])) - 1)
        if count := min(count, length):
            await cycles(count)
        if not (length := length - count):
            return


def _outputs(dut: Any) -> Iterator[str]:
    """Ports alone have plain names, but for the module's own."""
    return (
        name
        for name in dut._keys()
        if name.isidentifier() and "__" not in name and name not in ("clk", "rst", "core", *INPUTS)
    )


async def _trace(dut: Any, length: int = LENGTH) -> dict[str, Ints]:
    """A payload counts only while it is valid."""
    at_rest = {name: int(dut[name].value) for name in _outputs(dut)}
    recording = cocotb.start_soon(record(dut, list(at_rest), length - 1))
    await _play(dut, length)
    pins = {name: np.append(at_rest[name], levels) for name, levels in (await recording).items()}
    return {name: levels * pins.get(f"{name.split('_')[0]}_valid", 1) for name, levels in pins.items()}


async def _start(dut: Any) -> None:
    dut.rst.value = 0
    await _play(dut, 0)
    start_clock(dut)
    await Timer(PERIOD_PS // 4, unit="ps")  # All else happens at this phase, clear of both edges.


async def _reset_and_compare(dut: Any, which: str, *, scrambled: bool = False, length: int = LENGTH) -> None:
    dut[SCRAMBLE].value = int(scrambled)
    await _play(dut, 1)
    dut[SCRAMBLE].value, dut.rst.value = 0, 1
    await cycles(FLUSH_CYCLES if scrambled else 1)
    dut.rst.value = 0
    for name, levels in (await _trace(dut, length)).items():
        differs = levels != _FROM_POWER_UP[name][:length]
        assert not differs.any(), f"{name} differs {differs.argmax()} cycles after {which}"


@cocotb.test()
async def a_reset_at_any_time_is_as_good_as_power_up(dut: Any) -> None:
    chance = random.Random(0)
    await _start(dut)
    _FROM_POWER_UP.update(await _trace(dut))
    assert any(np.ptp(levels) for levels in _FROM_POWER_UP.values()), "the stimulus moves no output"
    # The first reset finds the core as the whole stimulus has left it.
    for n in range(RESETS):
        if n:
            await _play(dut, chance.choice([chance.randint(1, LENGTH), round(LENGTH ** chance.random())]))
        await _reset_and_compare(dut, f"reset {n}")
    for n in range(SCRAMBLES):
        await _reset_and_compare(dut, f"scramble {n}", scrambled=True, length=QUICK_CYCLES if n else LENGTH)


@cocotb.test(stage=1)
async def a_reset_clears_what_the_cores_own_bench_has_left(dut: Any) -> None:
    """Such as a sticky flag, which the short stimulus never sets."""
    await _start(dut)
    await _reset_and_compare(dut, "the last reset")
