"""cocotb bench of the SPI ADC controller, against the model of its chip."""

from collections.abc import Iterable
from typing import Any

import cocotb
import numpy as np
from cocotb.task import Task
from cocotb.triggers import FallingEdge, First, RisingEdge, Timer

from pulsegate_models.devices.sampler import front_end_words
from pulsegate_models.devices.spi_adc import SpiAdcParams

from ...sim.bench_kit import Sink, fields_of, job_params, reset, start_clock
from .chips import CHIPS
from .port import SpiAdcChip
from .wires import attach_chip

PARAMS = job_params(SpiAdcParams)
CYCLE_PS = 2 * round(5e11 / PARAMS.clock_hz)
CHIP = CHIPS[PARAMS.chip]
ALL_ONES = (1 << CHIP.BITS) - 1
TOP, MIDDLE = ALL_ONES - PARAMS.all_ones_is_absent, ALL_ONES // 2
DISCARDS = PARAMS.discards


def _attach(dut: Any, codes: Iterable[int], *, from_power_up: bool = False) -> tuple[SpiAdcChip, Task[None]]:
    chip = CHIP(codes, PARAMS.channel)
    chip.has_defaults = from_power_up
    return chip, cocotb.start_soon(attach_chip(dut, chip))


async def _start(dut: Any, *, ready: bool = True) -> Sink:
    dut.adc_dout.value, dut.adc_lead_off.value, dut.o_ready.value = 1, 0, 0
    start_clock(dut, CYCLE_PS)
    await reset(dut)
    await FallingEdge(dut.clk)
    assert dut.adc_cs_n.value and not (dut.o_valid.value or dut.absent.value), "not at rest after reset"
    sink = Sink(dut, "o", fields_of(PARAMS.o), lambda: 2)
    if ready:
        cocotb.start_soon(sink.run())
    return sink


async def _frames(dut: Any, count: int) -> None:
    """Until the word of the last has been taken."""
    for _ in range(count):
        late = Timer(2 * PARAMS.period_cycles * CYCLE_PS, unit="ps")
        assert await First(RisingEdge(dut.adc_cs_n), late) is not late, "no frame in two periods"
    await Timer(8 * CYCLE_PS + CYCLE_PS // 2, unit="ps")


def _words(codes: list[int]) -> list[list[int]]:
    return [list(word) for word in front_end_words(PARAMS, codes)[["sample", "lead_off", "clipped"]].tolist()]


@cocotb.test()
async def reads_every_bit_once_a_period(dut: Any) -> None:
    codes = [0xA5C & ALL_ONES, 0x5A3 & ALL_ONES, 0, TOP, *(1 << bit for bit in range(CHIP.BITS))]
    sink = await _start(dut)
    chip, _ = _attach(dut, codes)
    await _frames(dut, DISCARDS + len(codes))
    sink.assert_equals(_words(codes))
    assert set(np.rint(np.diff(chip.starts) * 1000 / CYCLE_PS)) == {PARAMS.clock_hz // PARAMS.sample_rate}
    assert not dut.overrun.value and not dut.absent.value


@cocotb.test()
@cocotb.parametrize(sound=[1, 0])
async def lasting_saturation_is_clipping(dut: Any, sound: int) -> None:
    """After a sound sample, and then straight from a reset in mid-saturation."""
    low, high = PARAMS.saturation_counts
    codes = (
        [MIDDLE] * sound
        + [low, high] * (PARAMS.clip_samples // 2)
        + [low, high, low, high, high - 1, TOP, low + 1, low]
    )
    sink = await _start(dut)
    _attach(dut, codes)
    await _frames(dut, DISCARDS + len(codes))
    sink.assert_equals(_words(codes))
    assert [clipped for *_, clipped in sink.words].index(1) == sound + PARAMS.clip_samples


@cocotb.test()
async def an_input_that_stays_at_a_rail_is_a_lead_that_is_off(dut: Any) -> None:
    codes = [MIDDLE, *[0] * (PARAMS.stuck_samples + 2), MIDDLE]
    sink = await _start(dut)
    _attach(dut, codes)
    await _frames(dut, DISCARDS + len(codes))
    sink.assert_equals(_words(codes))
    assert [lead_off for _, lead_off, _ in sink.words[-5:]] == [0, 0, 1, 1, 0]


@cocotb.test()
async def either_lead_off_pin_marks_the_sample(dut: Any) -> None:
    sink = await _start(dut)
    _attach(dut, [MIDDLE])
    await _frames(dut, DISCARDS)
    for pins in (1, 0, 2, 3, 0):
        dut.adc_lead_off.value = pins
        await _frames(dut, 1)
    sink.assert_equals([[MIDDLE, off, 0] for off in (1, 0, 1, 1, 0)])


@cocotb.test()
@cocotb.parametrize(dout=[0, 1])
async def a_chip_that_goes_is_absent_until_it_is_back(dut: Any, dout: int) -> None:
    """Only the MAX11125's tag can hold a 1, so no other chip is missed while DOUT is low."""
    shows = int(dout or (PARAMS.chip == "max11125" and PARAMS.channel > 0))
    sink = await _start(dut)
    _, wires = _attach(dut, [MIDDLE])
    await _frames(dut, DISCARDS + 1)
    wires.cancel()
    dut.adc_dout.value = dout
    await _frames(dut, 2)
    assert dut.absent.value == shows
    assert [word[:2] for word in sink.words] == [[MIDDLE, 0], *[[dout * ALL_ONES, shows]] * 2]
    _attach(dut, [MIDDLE], from_power_up=True)
    await _frames(dut, 2 * DISCARDS + 1)
    assert not dut.absent.value and sink.words[-1] == [MIDDLE, 0, 0]
    assert len(sink.words) == 2 * DISCARDS + 4
    if shows:
        assert {sample for sample, lead_off, _ in sink.words if not lead_off} == {MIDDLE}


@cocotb.test()
async def a_stalled_sample_holds_and_the_loss_is_flagged(dut: Any) -> None:
    sink = await _start(dut, ready=False)
    _attach(dut, range(MIDDLE, MIDDLE + 4))
    await _frames(dut, DISCARDS + 1)
    assert not dut.overrun.value
    await _frames(dut, 1)
    assert dut.overrun.value and dut.o_valid.value and dut.o_sample.value == MIDDLE
    cocotb.start_soon(sink.run())
    await _frames(dut, 2)
    sink.assert_equals([[MIDDLE, 0, 0], [MIDDLE + 2, 1, 0], [MIDDLE + 3, 0, 0]])
    assert dut.overrun.value
