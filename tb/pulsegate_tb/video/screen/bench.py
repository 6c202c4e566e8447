"""cocotb bench of the video controller, against the model of a monitor and the golden picture."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, RisingEdge, with_timeout

from pulsegate_models.rhythm.words import Label
from pulsegate_models.signals import CLEANED, READING, State
from pulsegate_models.video.screen import (
    FRAME_CLOCKS,
    GRID_TOP,
    LINE_CLOCKS,
    REASONS,
    VideoScreenParams,
    eight_bit,
    picture,
)

from ...sim.bench_kit import PERIOD_PS, cycles, job_params, record, reset, start_clock
from .display import DOWN, PINS, decode_frames

PARAMS = job_params(VideoScreenParams)


async def _start(dut: Any) -> None:
    for port in ("i_valid", "beat_valid", "reading_valid", "restart", "freeze"):
        dut[port].value = 0
    if PARAMS.with_rhythm:
        dut.label_valid.value = dut.events.value = 0
    start_clock(dut)
    await reset(dut)


async def _give(dut: Any, port: str, **fields: int) -> None:
    await RisingEdge(dut.clk)
    for name, value in {"valid": 1, **fields}.items():
        dut[f"{port}_{name}"].value = value & ((1 << len(dut[f"{port}_{name}"])) - 1)
    await RisingEdge(dut.clk)
    dut[f"{port}_valid"].value = 0


@cocotb.test()
async def a_wrapped_sweep_after_a_restart_and_a_freeze(dut: Any) -> None:
    """All of it is given in the blanking before the first frame."""
    n, thawed = np.arange(800), 50
    cleaned = (np.sin(n / 9) * (n % 400) * 12).astype(int)
    cleaned[-40:-36], cleaned[-36:-32] = CLEANED.high, CLEANED.low
    # In the freeze, on either side of the edge, just in time, and just too late.
    beats = [(30, 40), (45, 60), (400, 450), (680, 700), (720, 750), (268, 780), (277, 790)]
    labels = [
        (400, 470, Label.V),
        (680, 730, Label.S),
        (720, 770, Label.Q),
        (277, 795, Label.V),
    ] * PARAMS.with_rhythm
    reading = (1976, 90, State.GOOD)
    await _start(dut)
    recording = cocotb.start_soon(record(dut, PINS, FRAME_CLOCKS + LINE_CLOCKS))

    await _give(dut, "i", cleaned=0)
    dut.restart.value = 1
    await RisingEdge(dut.clk)
    dut.restart.value = 0
    await _give(dut, "reading", bpm=reading[0], quality=reading[1], state=reading[2])
    await cycles(2 * LINE_CLOCKS)
    for count, sample in enumerate(cleaned.tolist()):
        for time in (time for time, came in beats if came == count):
            await _give(dut, "beat", time=time)
            await cycles(LINE_CLOCKS)
        for time, symbol in ((time, symbol) for time, came, symbol in labels if came == count):
            await _give(dut, "label", time=time, symbol=symbol)
            await cycles(LINE_CLOCKS)
        dut.freeze.value = 20 <= count < thawed
        await _give(dut, "i", cleaned=sample)

    pins = await recording
    assert [pins[name][0] for name in PINS] == [1, 1, 0, 0, 0, 0], "not at rest after reset"
    assert (
        decode_frames(pins)[0] == picture(PARAMS, cleaned, beats, reading, first=thawed, labels=labels)
    ).all()


@cocotb.test()
async def every_figure_and_every_word(dut: Any) -> None:
    """A frame for each, of which only the lines above the grid are recorded."""
    rates = [(16 * bpm + 7, 90, State.GOOD) for bpm in (345, 206, 87, 19)]
    readings = [None, *rates, *((1200, 0, state) for state in REASONS)]
    await _start(dut)
    for n, reading in enumerate(readings):
        frozen = dut.freeze.value = n == len(readings) - 1
        events = (0x7F << n & 0x7F) * PARAMS.with_rhythm
        if PARAMS.with_rhythm:
            dut.events.value = events
        if reading:
            await _give(dut, "reading", **dict(zip(READING, reading, strict=True)))
        await with_timeout(FallingEdge(dut.video_vsync), FRAME_CLOCKS * PERIOD_PS, "ps")
        await cycles((DOWN[0] + DOWN[1] - 1) * LINE_CLOCKS)
        pins = await record(dut, PINS[2:], (GRID_TOP + 1) * LINE_CLOCKS)
        enable, *colours = pins.values()
        top = eight_bit(np.column_stack(colours)[enable == 1]).reshape(GRID_TOP, -1, 3)
        assert (
            top
            == picture(PARAMS, np.zeros(0, dtype=np.int64), (), reading, frozen=frozen, events=events)[
                :GRID_TOP
            ]
        ).all(), reading
