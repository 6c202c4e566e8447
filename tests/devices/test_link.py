"""The RTL of the monitor's serial link, at moments that a whole monitor seldom meets."""

import numpy as np
from amaranth.sim import Simulator

from pulsegate_hdl.devices.link import Link
from pulsegate_models.devices.link import COUNT_BITS, STREAM_ADC, StreamDecoder, Streamed
from pulsegate_models.devices.monitor import MonitorParams
from pulsegate_tb.devices.uart.serial_line import LineDecoder, line_levels

PARAMS = MonitorParams(clock_hz=1_000_000, baud=125_000, with_lcd=False)
BIT = PARAMS.uart.bit_cycles
PERIOD = 80 * BIT
"""Cycles from one sample to the next. Its frame takes 70 bits."""


def streamed(beats, samples):
    """`beats` gives each beat's time, by the cycle after the first sample in which it is reported."""
    link, line = Link(PARAMS), LineDecoder(BIT)

    async def bench(ctx):
        command = np.repeat(line_levels(bytes([STREAM_ADC])), BIT).tolist()
        for cycle in range(-2 * PERIOD, samples * PERIOD):  # The greetings come first.
            ctx.set(link.uart.rx, command.pop(0) if command else 1)
            ctx.set(link.queued.valid, cycle >= 0 and cycle % PERIOD == 0)
            ctx.set(link.beats.valid, cycle in beats)
            ctx.set(link.beats.payload.time, beats.get(cycle, 0))
            line.observe(cycle + 2 * PERIOD, ctx.get(link.uart.tx))
            await ctx.tick()

    simulator = Simulator(link)
    simulator.add_clock(1 / PARAMS.clock_hz)
    simulator.add_testbench(bench)
    simulator.run()
    return bytes(line.received)


def test_a_beat_in_mid_frame_never_gives_half_of_each_time():
    offsets, all_ones = range(0, PERIOD, 5 * BIT), (1 << COUNT_BITS) - 1
    # Every second frame has a beat, a little later each time, and each beat changes every bit of the time.
    beats = {(2 * n + 1) * PERIOD + offset: all_ones * (n % 2 == 0) for n, offset in enumerate(offsets)}
    frames = StreamDecoder().feed(streamed(beats, 2 * len(beats) + 2))
    times = {frame.number: frame.beat_time for frame in frames if isinstance(frame, Streamed)}
    assert [times[2 * n + 2] for n in range(len(beats))] == list(beats.values())
    assert {times[2 * n + 1] for n in range(len(beats))} == {None, 0, all_ones}
