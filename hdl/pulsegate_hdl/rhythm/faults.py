"""Tells the `rhythm` core what is wrong with each sample. `pulsegate_models.rhythm.faults` gives the reasons."""

from amaranth import Module, Mux, Signal, signed
from amaranth.lib import stream

from pulsegate_models.rhythm.faults import FAULT, STILL_FROM, STUCK_FROM, TURN, Fault

from ..streams import moves


def fault_of(m: Module, samples: stream.Interface) -> Signal:
    """The gravest `Fault` of the sample on offer. It only watches the stream."""
    code = samples.payload.code
    furthest, is_falling = Signal.like(code, name="furthest"), Signal()
    since_turn = Signal(range(STUCK_FROM + 1))
    is_stuck = since_turn == STUCK_FROM

    # `furthest` follows the code one way. A step back that is too small for a turn leaves it where it is.
    rise = Signal(signed(len(code) + 1))
    m.d.comb += rise.eq(code - furthest)
    goes_on = rise[-1] == is_falling
    is_near = rise.matches(*range(1 - TURN, TURN))
    with m.If(moves(samples)):
        with m.If(goes_on | ~is_near):
            m.d.sync += [furthest.eq(code), is_falling.eq(rise[-1])]
        m.d.sync += since_turn.eq(Mux(goes_on | is_near, since_turn + ~is_stuck, 0))

    fault = Signal(FAULT.bits)
    with m.If(samples.payload.lead_off | is_stuck):
        m.d.comb += fault.eq(Fault.MISSING)
    with m.Elif(code.all() | ~code.any()):
        m.d.comb += fault.eq(Fault.ON_A_RAIL)
    with m.Elif(since_turn >= STILL_FROM):
        m.d.comb += fault.eq(Fault.STILL)
    return fault
