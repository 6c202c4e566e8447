"""Watches the raw samples for lead off, clipping and a flat line."""

from typing import Any

from amaranth import Module, Signal, Value

from pulsegate_models.rate.watch import FAULT_HOLD, FLAT_CODES, WatchParams
from pulsegate_models.signals import State

from ..parts import every, register
from ..streams import StreamCore, moves


def _run_length(
    m: Module, name: str, limit: int, step: Value, continues: Value, first: int = 0
) -> tuple[Signal, Value]:
    """Count the steps in a row with `continues` high, up to `limit`. Also gives whether that is reached."""
    count = Signal(range(limit + 1), name=name, init=first)
    full = count == limit
    with m.If(step & ~continues):
        m.d.sync += count.eq(0)
    with m.Elif(step & ~full):
        m.d.sync += count.eq(count + 1)
    return count, full


class Watch(StreamCore[WatchParams]):
    """Names the last fault in the samples, until enough sound ones have followed it.

    i  in   A sample: `code` and `lead_off`. Each takes two cycles.
    o  out  A `state` for every `hop` samples, two cycles after the last of them is taken.

    A line is flat while `code` stays from 8 below to 7 above `anchor`, the code at which the line began. `flat`
    counts such samples, and at `flat_run` of them the fault is `NO_SIGNAL`. Lead off and clipping come before it.
    """

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        code, taking = self.i.payload.code, moves(self.i)
        judging = Signal()
        lead_off = register(1)
        fault = Signal(State)

        anchor = Signal(len(code))
        wander = (code - anchor)[FLAT_CODES.bit_length() - 1 :]
        steady = wander.all() | ~wander.any()
        with m.If(taking & ~steady):
            m.d.sync += anchor.eq(code)

        _, clipped = _run_length(m, "on_rail", p.clip_run, taking, code.all() | ~code.any())
        _, flat = _run_length(m, "flat", p.flat_run, taking, steady)
        is_sound = ~(lead_off | clipped | flat)
        # Starting the count at `recover` makes the wait after reset shorter than that after a fault.
        sound, settled = _run_length(m, "sound", p.settle + p.recover, judging, is_sound, first=p.recover)
        hop_done = every(m, p.hop, judging, "since_hop")
        m.d.comb += self.o.payload.state.eq(fault)
        with m.If(settled):
            m.d.comb += self.o.payload.state.eq(State.GOOD)

        with m.FSM():
            with m.State("TAKE"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += lead_off.eq(self.i.payload.lead_off)
                with m.If(self.i.valid):
                    m.next = "JUDGE"
            # A cycle later, so that the run lengths include this sample. The faults are in order of precedence.
            with m.State("JUDGE"):
                m.d.comb += judging.eq(1)
                with m.If(lead_off):
                    m.d.sync += fault.eq(State.LEAD_OFF)
                with m.Elif(clipped):
                    m.d.sync += fault.eq(State.CLIPPED)
                with m.Elif(flat):
                    m.d.sync += fault.eq(State.NO_SIGNAL)
                with m.Elif(sound == FAULT_HOLD - 1):
                    m.d.sync += fault.eq(State.SETTLING)
                m.next = "TAKE"
                with m.If(hop_done):
                    m.next = "OUTPUT"
            with m.State("OUTPUT"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "TAKE"
        return m
