"""Envelope of the QRS band: two FIR passes over one RAM on one multiplier.

    i --> samples --> band-pass --> saturate, rectify --> magnitudes --> moving average --> o

The samples and the magnitudes are rings in the two halves of the RAM. Each pass is a pipeline of address, word and
coefficient, product, and sum.
"""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed

from pulsegate_models.rate.envelope import COEFFICIENT_FRACTION, EnvelopeParams
from pulsegate_models.signals import CLEANED

from ..parts import magnitude, register, saturated, single_port_ram
from ..streams import StreamCore


class Envelope(StreamCore[EnvelopeParams]):
    """The moving average of the magnitude of the band-passed signal: a bump for each QRS complex.

    i  in   `cleaned`: a sample less its baseline.
    o  out  The same `cleaned`, and the `level`, which lags it by `params.delay` samples.

    There is one word for each sample, `taps + average + 8` cycles after it is taken.
    """

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        tap = Signal(range(max(p.taps, p.average)))
        smoothing = Signal()  # Picks the pass, and the half of the RAM that holds its history.
        read, write = single_port_ram(m, "history", signed(CLEANED.bits), 2 << len(tap))
        newest = Signal(len(tap))
        m.d.comb += read.addr.eq(Cat((newest + tap)[: len(tap)], smoothing))

        coefficient = self._coefficient(m, tap, smoothing)
        growth = max(int(abs(p.band_pass).sum()).bit_length(), COEFFICIENT_FRACTION + 1)
        product = register(signed(CLEANED.bits + growth))
        total = register(signed(CLEANED.bits + growth))
        in_flight = Signal(2)  # A tap is at the multiplier; a tap's product is ready.
        addressing = Signal()
        cleaned = register(signed(CLEANED.bits))
        m.d.sync += [product.eq(read.data * coefficient), in_flight.eq(Cat(addressing, in_flight))]
        with m.If(write.en):  # Each pass follows a write.
            m.d.sync += total.eq(0)
        with m.Elif(in_flight[1]):
            m.d.sync += total.eq(total + product)
        filtered = total.shift_right(COEFFICIENT_FRACTION)
        m.d.comb += [self.o.payload.cleaned.eq(cleaned), self.o.payload.level.eq(filtered)]

        with m.FSM():
            # A reset does not touch the RAM, and both filters must start from silence.
            with m.State("CLEAR"):
                m.d.comb += write.en.eq(1)
                m.d.sync += Cat(tap, smoothing).eq(Cat(tap, smoothing) + 1)
                with m.If(tap.all() & smoothing):
                    m.next = "IDLE"
            with m.State("IDLE"):
                m.d.comb += [self.i.ready.eq(1), write.en.eq(self.i.valid)]
                m.d.comb += write.data.eq(self.i.payload.cleaned)
                m.d.sync += cleaned.eq(self.i.payload.cleaned)
                with m.If(self.i.valid):
                    m.next = "PASS"
            # One tap a cycle, from the newest.
            with m.State("PASS"):
                m.d.comb += addressing.eq(1)
                m.d.sync += tap.eq(tap + 1)
                with m.If(tap == Mux(smoothing, p.average - 1, p.taps - 1)):
                    m.d.sync += tap.eq(0)
                    m.next = "DRAIN"
            # The last two taps have yet to reach the sum. Both rings move on after the second pass.
            with m.State("DRAIN"), m.If(~in_flight.any()):
                m.d.sync += smoothing.eq(~smoothing)
                with m.If(smoothing):
                    m.d.sync += newest.eq(newest - 1)
                    m.next = "OUTPUT"
                with m.Else():
                    m.next = "RECTIFY"
            # The first pass's result is the second's newest input.
            with m.State("RECTIFY"):
                m.d.comb += [write.en.eq(1), write.data.eq(magnitude(saturated(filtered, CLEANED.bits)))]
                m.next = "PASS"
            # The level is read straight from the sum, which holds until the next write.
            with m.State("OUTPUT"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "IDLE"
        return m

    def _coefficient(self, m: Module, tap: Value, smoothing: Value) -> Signal:
        """It comes a cycle after `tap`, as the RAM's word does. The average has the same one for every tap."""
        coefficient = register(signed(COEFFICIENT_FRACTION + 2))
        with m.If(smoothing):
            m.d.sync += coefficient.eq(int(self.params.smoothing[0]))
        with m.Else(), m.Switch(tap):
            for index, value in enumerate(self.params.band_pass.tolist()):
                with m.Case(index):
                    m.d.sync += coefficient.eq(value)
            with m.Default():
                m.d.sync += coefficient.eq(0)
        return coefficient
