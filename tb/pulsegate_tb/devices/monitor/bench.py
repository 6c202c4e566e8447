"""cocotb bench of the monitor as it ships, at the real clock and baud rate."""

from dataclasses import astuple
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge, with_timeout

from pulsegate_models.devices.lcd import picture
from pulsegate_models.devices.link import (
    FRAME_BYTES,
    LINK_VERSION,
    METHOD_CODES,
    PLAIN_STREAM_VERSION,
    STREAM_ADC,
    USE_ADC,
    USE_UART,
    Frame,
    FrameDecoder,
    StreamDecoder,
    Streamed,
    encode_samples,
)
from pulsegate_models.devices.monitor import MonitorParams
from pulsegate_models.devices.seven_segment import display_text
from pulsegate_models.rate.estimator import EstimatorModel
from pulsegate_models.signals import SAMPLE, SAMPLE_RATE, State

from ...sim.bench_kit import PERIOD_PS, cycles, drive_line, job_params, record, reset, start_clock
from ...stimulus import ecg_samples
from ..lcd.panel import decode_fields
from ..ltc1282.chip import Ltc1282Chip
from ..ltc1282.wires import attach_chip
from ..seven_segment.digits import read_digits
from ..uart.serial_line import LineDecoder, line_levels

PARAMS = job_params(MonitorParams)
BIT = PARAMS.uart.bit_cycles
BROKEN_BYTE = [*line_levels(b"\x85")[:-1], 0, 1]
ANSWER_CYCLES = 25_000 + 42 * BIT


async def _start(dut: Any) -> None:
    dut.uart_rx.value = dut.adc_busy_n.value = 1
    dut.show_raw.value = 0
    start_clock(dut)
    await reset(dut)


async def _received(dut: Any, length: int) -> bytes:
    line, decoder = (await record(dut, ["uart_tx"], length))["uart_tx"], LineDecoder(BIT)
    for cycle in [0, *(np.flatnonzero(np.diff(line)) + 1), length - 1]:
        decoder.observe(cycle, int(line[cycle]))
    return bytes(decoder.received)


async def _frames(dut: Any, length: int) -> list[Frame]:
    return FrameDecoder().feed(await _received(dut, length))


@cocotb.test()
async def greets_then_answers_like_the_model(dut: Any) -> None:
    await _start(dut)
    greeting = [Frame(LINK_VERSION, METHOD_CODES[PARAMS.method], 0, overrun=0, greeting=1)]
    assert await _frames(dut, 42 * BIT) == greeting
    assert dut.led_fault.value, "no ADC is attached"
    cocotb.start_soon(drive_line(dut.uart_rx, line_levels(bytes([USE_UART])), BIT))
    assert await _frames(dut, 52 * BIT) == greeting

    samples = ecg_samples(1)
    stray = b"\x12\x85\xc7\x34"  # A second byte alone, a first byte alone, and an unknown command.
    await drive_line(dut.uart_rx, line_levels(stray + encode_samples(samples)), BIT)
    (reading,) = EstimatorModel(PARAMS.estimator).process(samples).tolist()
    (frame,) = await _frames(dut, ANSWER_CYCLES)
    assert astuple(frame) == (*reading, 0, 0)
    await cycles(1)
    assert read_digits(await record(dut, ["segments_n"], 3)) == display_text(*reading)
    assert not dut.led_fault.value and not dut.led_shown.value


@cocotb.test()
async def a_byte_without_its_stop_bit_is_a_fault_until_the_next_command(dut: Any) -> None:
    await _start(dut)
    command, broken = line_levels(bytes([USE_UART])), BROKEN_BYTE
    for levels, fault in [
        (command, 0),
        (broken, 1),
        (line_levels(b"\x85\x12"), 1),
        (command, 0),
        (broken, 1),
    ]:
        await drive_line(dut.uart_rx, levels, BIT)
        assert dut.led_fault.value == fault, f"led_fault is not {fault} after the levels {levels}"


@cocotb.test()
async def shows_a_rate_and_both_traces_until_a_byte_is_lost(dut: Any) -> None:
    await _start(dut)
    hop, samples = PARAMS.estimator.hop, ecg_samples(7)
    samples["lead_off"][-hop] = 1  # As the monitor must mark it. The link is not told.
    expected, sent = EstimatorModel(PARAMS.estimator).run(samples), samples.copy()
    sent["lead_off"] = 0
    assert expected["o"]["state"][-2:].tolist() == [State.GOOD, State.LEAD_OFF]
    await drive_line(dut.uart_rx, line_levels(bytes([USE_UART])), BIT)
    for part, before, reading in zip(
        np.split(sent, [-hop]), ([], BROKEN_BYTE), expected["o"][-2:].tolist(), strict=True
    ):
        # From a host whose clock is a little slow.
        await drive_line(dut.uart_rx, [*before, *line_levels(encode_samples(part))], BIT + 0.3)
        (frame,) = await _frames(dut, ANSWER_CYCLES)
        assert astuple(frame) == (*reading, bool(before), 0)
        assert dut.led_shown.value == (not before)
        assert read_digits(await record(dut, ["segments_n"], 3)) == display_text(*reading)
    # The LCD also has the one missing sample that the absent ADC gave before the command.
    missing = EstimatorModel(PARAMS.estimator).run(SAMPLE.words(code=[0], lead_off=1))["trace"]
    codes, cleaned = np.append(0, samples["code"]), np.append(missing, expected["trace"])
    for raw in (False, True):
        dut.show_raw.value = raw
        await with_timeout(FallingEdge(dut.lcd_vsync), PARAMS.lcd.frame_clocks * PERIOD_PS, "ps")
        await cycles(PARAMS.lcd.frame_clocks // 2 - 2 * PARAMS.lcd.line_clocks)
        pins = await record(
            dut, ["lcd_hsync", "lcd_vsync", "lcd_data"], round(0.52 * PARAMS.lcd.frame_clocks)
        )
        wanted = picture(PARAMS.lcd, codes, cleaned, raw=raw)
        assert (decode_fields(PARAMS.lcd, pins)[0] == wanted).all()


@cocotb.test()
async def streams_the_adcs_samples_when_asked(dut: Any) -> None:
    await _start(dut)
    period, codes = PARAMS.clock_hz // SAMPLE_RATE, [0x123, 0xA5C, 0x5A3, 0xFFF, 0x001]
    cocotb.start_soon(attach_chip(dut, Ltc1282Chip(codes)))
    await cycles(period // 2)
    cocotb.start_soon(drive_line(dut.uart_rx, line_levels(bytes([STREAM_ADC])), BIT))
    assert StreamDecoder().feed(await _received(dut, 4 * period)) == [
        Frame(LINK_VERSION, METHOD_CODES[PARAMS.method], PLAIN_STREAM_VERSION, overrun=0, greeting=1),
        *(Streamed(n, code, lead_off=0, beat_time=0, reading=None) for n, code in enumerate(codes[1:-1])),
    ]
    assert not dut.led_fault.value
    cocotb.start_soon(drive_line(dut.uart_rx, line_levels(bytes([USE_ADC])), BIT))
    assert len(await _received(dut, period)) == FRAME_BYTES, "only a greeting"
