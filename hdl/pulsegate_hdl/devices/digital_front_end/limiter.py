"""Adds the bias, keeps the code within its 12 bits and passes faults on."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import stream

from pulsegate_models.devices.digital_front_end import BIAS, CLIP_RUN, RAIL_RUN
from pulsegate_models.signals import ADC_BITS

from ...dsp.serial import Serial, shift_in
from ...parts import register
from .mains import FIRST_FILTERED_STEP
from .passes import Passes
from .resampler import AreaResampler


def offer_code(
    m: Module, passes: Passes, filtered: Value, flags: AreaResampler, o: stream.Interface
) -> Value:
    """Offers a word on `o` after each MOVE, with the flags from just before it.

    The result strobes when the signal has been out of range too long.
    """
    serial = Serial(m, passes.step, FIRST_FILTERED_STEP)
    biased = serial.add(filtered, serial.constant(BIAS), "biased")
    # Any one above the code's bits means too high, or negative.
    out_of_range = register(1)
    m.d.sync += out_of_range.eq(serial.from_bit(ADC_BITS) & (out_of_range | biased))

    clipped_for = Signal(range(CLIP_RUN + 1))
    clipping = clipped_for == CLIP_RUN
    with m.If(passes.start):
        m.d.sync += o.payload.lead_off.eq(flags.lead_off)
        m.d.sync += clipped_for.eq(Mux(flags.unclipped, 0, clipped_for + ~clipping))

    on_rail = Signal(range(RAIL_RUN))
    with m.If(passes.moved):
        # It wraps round to 0 with the restart.
        m.d.sync += on_rail.eq(Mux(out_of_range, on_rail + 1, 0))

    code = register(ADC_BITS)
    m.d.comb += o.payload.code.eq(code)
    with m.If(o.valid):
        m.d.sync += o.valid.eq(~o.ready)
    with m.Elif(passes.moved):
        m.d.sync += o.valid.eq(1)
        with m.If(out_of_range | clipping):
            # The sign is passing, and picks the rail.
            m.d.sync += code.eq((~biased).replicate(ADC_BITS))
    with m.Elif(serial.at(range(ADC_BITS))):
        shift_in(m, code, biased)
    return passes.moved & out_of_range & on_rail.all()
