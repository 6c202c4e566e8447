"""Timing at the pins of the ADC and of the panel."""

from math import gcd
from typing import Any

from amaranth import Mux, Signal

from pulsegate_hdl.devices.lcd_timing import LEAD
from pulsegate_models.devices.lcd import HEIGHT

from .design import Design
from .handshake import claim_output_holds


def _cycles_since(d: Design, event: Any, limit: int) -> Any:
    """0 in the cycle of the event. It starts at `limit`, and stops there."""
    counted = Signal(range(limit + 1), init=limit)
    age = d.named(Mux(event, 0, counted))
    d.m.d.sync += counted.eq(Mux(age >= limit, limit, age + 1))
    return age


def adc_strobes(d: Design) -> None:
    """Whatever the chip does with BUSY and the bus."""
    s, p, pins = d.top, d.params, d.core.adc
    select, blind, settle, timeout, rest = (
        p.cycles(ns) for ns in (p.select_ns, p.busy_delay_ns, p.data_delay_ns, p.timeout_ns, p.rest_ns)
    )
    shortest, longest = p.clock_hz // p.sample_rate, -(-p.clock_hz // p.sample_rate)
    selected, reading = ~pins.cs_n, ~pins.rd_n
    was_selected, was_reading = d.past(selected), d.past(reading)
    cs_falls, rd_rises = selected & ~was_selected, was_reading & ~reading
    age, released = _cycles_since(d, cs_falls, longest + 1), _cycles_since(d, rd_rises, select + 1)
    last_age, started = d.past(age), Signal()
    d.m.d.sync += started.eq(started | cs_falls)
    finished = Signal(range(settle + 2))  # Cycles since BUSY was first high, once it could be believed.
    counts = (finished != 0) | (pins.busy_n & (age >= select + blind))
    d.m.d.sync += finished.eq(Mux(reading, finished + (counts & (finished <= settle)), 0))
    timed_out = age > select + blind + timeout

    d.claim("rd_only_within_cs", selected, when=reading)
    d.claim("rd_falls_after_cs", (reading & ~was_reading) == (age == select))
    d.claim("cs_rises_after_rd", (was_selected & ~selected) == (released == select))
    d.claim("rd_waits_for_the_data", (finished > settle) | timed_out, when=rd_rises)
    d.claim("rd_leaves_time_to_rest", age < shortest + select - rest, when=reading)
    d.claim("period_is_not_short", last_age + 1 >= shortest, when=cs_falls & started)
    d.claim("period_is_not_long", age < longest, when=started)
    claim_output_holds(d)
    d.cover("conversion_is_read", rd_rises, ~timed_out, d.core.o.valid, ~d.core.o.payload.lead_off)

    timer, phase, ignore = s["timer"], s["phase"], blind + 2
    step, turn = (rate // gcd(p.clock_hz, p.sample_rate) for rate in (p.sample_rate, p.clock_hz))
    converting = select + ignore + 1
    done = converting + timeout + 1
    lemmas = {
        "SELECT": [timer < select, age == timer, released > select],
        "START": [timer <= ignore, age == select + timer],
        "CONVERT": [timer <= timeout, age == converting + timer],
        "READ": [
            timer <= settle,
            age > converting + timer,
            age <= done + timer,
            (finished > timer) | timed_out,
        ],
        "DESELECT": [timer < select, released == timer, age > converting, age <= done + settle + 1 + timer],
        "IDLE": [age > converting, released >= select],
    }
    for state, conditions in lemmas.items():
        if select or "SELECT" not in state:
            d.claim(f"in_{state.lower()}", *conditions, when=s.state(state))
    d.claim("pins", s.state(), selected == ~s.state("IDLE"), reading == s.state("START", "CONVERT", "READ"))
    d.claim(
        "before_the_first",
        s.state("IDLE"),
        phase <= 0,
        phase >= -step,
        age > longest,
        when=~started & ~cs_falls,
    )
    left_over = phase + step * (age + 1) - turn
    d.claim("phase", left_over >= -step, left_over < 0, phase >= -step, when=started | cs_falls)


def lcd_syncs(d: Design) -> None:
    """Both syncs equal those of two plain counters, which begin a line and a field two cycles after reset."""
    p, pins, s = d.params, d.core.lcd, d.top.child("timing")
    line, field = p.line_clocks, p.field_lines * p.line_clocks
    frame = 2 * field + line if p.interlaced else field
    in_line, in_frame = Signal(range(line), init=line - 2), Signal(range(frame), init=frame - 2)
    for counter, period in ((in_line, line), (in_frame, frame)):
        d.m.d.sync += counter.eq(Mux(counter == period - 1, 0, counter + 1))
    second = field + line // 2
    in_field = d.named(Mux(in_frame >= second, in_frame - second, in_frame))

    countdowns = iter(s.signals("left"))
    for name, age, width in (("hsync", in_line, p.hsync_clocks), ("vsync", in_field, p.vsync_clocks)):
        active = getattr(pins, name) ^ getattr(p, f"{name}_active_low")
        d.claim(f"{name}_period_and_width", active == (age < width))
        d.cover(f"{name}_pulse", active)
        if width > 1:
            d.claim(f"{name}_countdown", next(countdowns) == Mux(age < width, width - 1 - age, 0))

    clock, odd = s.core.clock, s["odd"]
    ahead = clock - (line - p.first_pixel_clock + LEAD + 1) % line
    d.claim("clock", clock < line, in_line == Mux(ahead < 0, ahead + line, ahead))
    row = d.named(HEIGHT // 2 + p.first_line - s.core.height)
    d.claim("row", row >= 0, row < p.field_lines + odd, odd <= p.interlaced)
    lines = row + Mux(odd, 0, (p.field_lines + 1) * p.interlaced)
    d.claim("place_in_frame", in_frame == lines * line + in_line)
