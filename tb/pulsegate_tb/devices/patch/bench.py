"""cocotb bench of the patch on its own slow clock, from the electrodes to its pins."""

from dataclasses import astuple
from typing import Any

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import FallingEdge, Timer

from pulsegate_models.devices.ad8232 import Ad8232
from pulsegate_models.devices.heart_rate import HeartRateModel
from pulsegate_models.devices.link import EVENT_STATE, LINK_VERSION, PATCH_CODE, PATCH_VERSION, FrameDecoder
from pulsegate_models.devices.patch import PatchParams
from pulsegate_models.devices.sampler import front_end_words
from pulsegate_models.rhythm.words import FLAGS
from pulsegate_models.signals import State

from ...sim.bench_kit import job_params, reset, start_clock
from ...stimulus import rng, sample_ecg
from ..spi_adc.chips import CHIPS
from ..spi_adc.wires import attach_chip
from ..uart.serial_line import LineDecoder

PARAMS = job_params(PatchParams)
ADC = PARAMS.sampler
CYCLE_PS = 2 * round(5e11 / PARAMS.clock_hz)
SECOND_PS = PARAMS.clock_hz * CYCLE_PS
BEATING_S, STILL_S, SECONDS = 7, 5, 14


def _counts() -> Any:
    """A heart that stands still for a while, and beats again."""
    millivolts, fs = sample_ecg()[:2]
    millivolts = millivolts[: round((SECONDS + 1) * fs)].copy()
    still = millivolts[round(BEATING_S * fs) : round((BEATING_S + STILL_S) * fs)]
    still[:] = np.linspace(still[0], still[-1], len(still)) + rng().normal(0, 0.04, len(still))
    return ADC.counts(Ad8232().output(0.5 * millivolts, fs, ADC.sample_rate).volts)


def _expected(counts: Any) -> list[tuple[tuple[int, ...], int, int]]:
    """For each reading: it, the flags that are up then, and those that have been up since the reading before."""
    model, samples = HeartRateModel(PARAMS.heart_rate), front_end_words(ADC, counts)
    words = PARAMS.heart_rate.words(**{name: samples[name] for name in ADC.o})
    seconds, flags, seen = [], 0, 0
    for piece in np.split(words, range(1, len(words))):
        outputs = model.run(piece)
        for event in outputs["event"]:
            flags = sum(int(event[name]) << bit for bit, name in enumerate(FLAGS))
            seen |= flags
        for reading in outputs["o"].tolist():
            seconds.append((reading, flags, seen))
            seen = flags
    return seconds


async def _listen(dut: Any, line: LineDecoder) -> None:
    while True:
        await dut.uart_tx.value_change
        line.observe(get_sim_time("ps"), int(dut.uart_tx.value))


async def _start(dut: Any) -> None:
    dut.adc_dout.value, dut.adc_lead_off.value = 1, 0
    start_clock(dut, CYCLE_PS)
    await reset(dut)
    await FallingEdge(dut.clk)


@cocotb.test()
async def tells_of_the_rate_and_of_a_standstill(dut: Any) -> None:
    counts = _counts()
    expected = _expected(counts)[:SECONDS]
    await _start(dut)
    cocotb.start_soon(attach_chip(dut, CHIPS[ADC.chip](counts.tolist(), ADC.channel)))
    if PARAMS.with_uart:
        line = LineDecoder(PARAMS.uart.bit_cycles * CYCLE_PS)
        line.observe(get_sim_time("ps"), int(dut.uart_tx.value))
        cocotb.start_soon(_listen(dut, line))

    # Each look is most of a second after a reading's last sample, when the reading has come and gone.
    await Timer(SECOND_PS * 9 // 10, unit="ps")
    shown, flagged = [], []
    for _ in expected:
        await Timer(SECOND_PS, unit="ps")
        shown.append(int(dut.led_shown.value))
        flagged.append(int(dut.rhythm_event.value))
        assert dut.led_fault.value == dut.rhythm_event.value
    assert shown == [reading[-1] == State.GOOD for reading, _, _ in expected] and any(shown)
    # The looks at 9.9 to 11.9 s fall in the standstill, once it has lasted long enough to count.
    assert not any(flagged[:BEATING_S]) and all(flagged[8:11]) and not flagged[-1], flagged
    if not PARAMS.with_uart:
        return

    line.observe(get_sim_time("ps"), 1)
    greeting, *frames = map(astuple, FrameDecoder().feed(line.received))
    assert greeting == (LINK_VERSION, PATCH_CODE, PATCH_VERSION, 0, 1)
    assert frames[::2] == [(*reading, 0, 0) for reading, _, _ in expected]
    assert frames[1::2] == [(seen, 0, EVENT_STATE, 0, 0) for _, _, seen in expected]
    assert any(seen != flags for _, flags, seen in expected), "no flag fell between two readings"


@cocotb.test()
async def a_missing_adc_is_a_fault_and_no_event(dut: Any) -> None:
    await _start(dut)
    await Timer(SECOND_PS // 2, unit="ps")
    assert dut.led_fault.value and not dut.rhythm_event.value and not dut.led_shown.value
