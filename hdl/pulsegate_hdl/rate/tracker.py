"""Subspace tracker: five passes over three RAMs on one multiplier."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from pulsegate_models.rate.signals import ADC_BITS, CLEANED, CLEANED_FRACTION
from pulsegate_models.rate.tracker import OPERAND_BITS, OPERAND_MAX, P_BITS, RECIPROCAL_ONE, TrackerParams

from ..dsp.arithmetic import Divider, SquareRoot
from ..parts import block_ram, delayed, register, saturated
from ..streams import StreamCore, handshake

_POINT = OPERAND_BITS - 1
"""Bits dropped, with rounding, from x . q, from p / |p| and from the baseline."""


class Tracker(StreamCore[TrackerParams]):
    """One cleaned sample for each code, in `params.cycles_per_sample` cycles whatever the data.

    A pass is a pipeline: address, operands, product, result. It runs from the oldest tap to the newest, so
    x[0] and q[0] are still on the read ports when the last pass ends.
    """

    def elaborate(self, platform: Any) -> Module:
        m, params = Module(), self.params
        last_tap = params.taps - 1
        tap = Signal(range(params.taps), init=last_tap)
        depth = 1 << len(tap)
        rams = [block_ram(m, *ram, depth) for ram in (("x", ADC_BITS), ("p", P_BITS), ("q", OPERAND_BITS))]
        x, p, q = (ram.read_port() for ram in rams)
        new_x, new_p, new_q = (ram.write_port() for ram in rams)

        start = Signal()
        addressing = Signal()
        with m.If(start):
            m.d.sync += [addressing.eq(1), tap.eq(last_tap)]
        with m.Elif(tap == 0):
            m.d.sync += addressing.eq(0)
        with m.Elif(addressing):
            m.d.sync += tap.eq(tap - 1)
        in_flight = Signal(3)
        m.d.sync += in_flight.eq(Cat(addressing, in_flight))
        product_valid = in_flight[2]
        pass_done = product_valid & ~in_flight[1]
        operand_tap = delayed(m, delayed(m, tap, "data_tap", reset_less=True), "operand_tap", reset_less=True)
        product_tap = delayed(m, operand_tap, "product_tap", reset_less=True)

        newest = Signal(len(tap))
        m.d.comb += [x.addr.eq(newest + tap), p.addr.eq(tap), q.addr.eq(tap)]
        m.d.comb += [new_x.addr.eq(x.addr), new_x.data.eq(self.i.payload.code)]
        m.d.comb += [new_p.addr.eq(product_tap), new_q.addr.eq(product_tap)]

        a, b = Signal(OPERAND_BITS), Signal(OPERAND_BITS)
        product = register(2 * OPERAND_BITS)
        m.d.sync += product.eq(
            delayed(m, a, "left", reset_less=True) * delayed(m, b, "right", reset_less=True)
        )
        rounded = product[_POINT:] + product[_POINT - 1]
        total = register(2 * params.norm.root_bits)
        projection = total[_POINT : _POINT + OPERAND_BITS]
        summing = Signal()
        clear_total = Signal()
        round_total = Signal()
        with m.If(clear_total):
            m.d.sync += total.eq(round_total << (_POINT - 1))
        with m.Elif(summing & product_valid):
            m.d.sync += total.eq(total + product)

        used = register(P_BITS - _POINT)  # The upper bits of every p, ORed.
        scaled_p = self._scaled(m, p.data, used)
        m.submodules.norm = norm = SquareRoot(params.norm)
        m.submodules.reciprocal = reciprocal = Divider(params.reciprocal)
        handshake(m, norm.o, reciprocal.i)
        m.d.comb += [
            norm.i.payload.radicand.eq(total),
            reciprocal.i.payload.dividend.eq(RECIPROCAL_ONE),
            reciprocal.i.payload.divisor.eq(norm.o.payload.root),
        ]

        cleaned = register(self.o.payload.cleaned.shape())
        m.d.comb += self.o.payload.cleaned.eq(cleaned)
        shift = params.forget_shift

        def then(state: str, *also: Any) -> None:
            with m.If(pass_done):
                m.d.comb += [start.eq(1), *also]
                m.next = state

        with m.FSM():
            with m.State("RESET"), m.If(self.i.valid):
                m.d.comb += start.eq(1)
                m.next = "PRIME"
            with m.State("PRIME"):
                m.d.comb += [new_x.en.eq(1), new_p.en.eq(product_valid), new_q.en.eq(product_valid)]
                m.d.comb += new_q.data.eq(Mux(pass_done, OPERAND_MAX, 0))
                with m.If(pass_done):
                    m.next = "IDLE"
            with m.State("IDLE"):
                m.d.comb += [self.i.ready.eq(1), clear_total.eq(1), round_total.eq(1)]
                m.d.comb += [new_x.en.eq(self.i.valid), start.eq(self.i.valid)]
                m.d.sync += used.eq(0)
                with m.If(self.i.valid):
                    m.next = "PROJECT"
            with m.State("PROJECT"):
                m.d.comb += [a.eq(q.data), b.eq(x.data), summing.eq(1)]
                then("UPDATE")
            with m.State("UPDATE"):
                m.d.comb += [a.eq(projection), b.eq(x.data), p.addr.eq(operand_tap)]
                m.d.comb += new_p.data.eq(p.data + (product[shift:P_BITS] - p.data[shift:]))
                with m.If(product_valid):
                    m.d.comb += new_p.en.eq(1)
                    m.d.sync += used.eq(used | new_p.data[_POINT:])
                then("ENERGY", clear_total.eq(1))
            with m.State("ENERGY"):
                m.d.comb += [a.eq(scaled_p), b.eq(scaled_p), summing.eq(1)]
                with m.If(pass_done):
                    m.next = "INVERT"
            with m.State("INVERT"):
                m.d.comb += [norm.i.valid.eq(1), start.eq(reciprocal.o.valid)]
                with m.If(reciprocal.o.valid):
                    m.next = "NORMALISE"
            with m.State("NORMALISE"):
                m.d.comb += [norm.i.valid.eq(1), a.eq(scaled_p), b.eq(reciprocal.o.payload.quotient)]
                m.d.comb += [new_q.data.eq(rounded), new_q.en.eq(product_valid & used.any())]
                then("REPROJECT", reciprocal.o.ready.eq(1), clear_total.eq(1), round_total.eq(1))
            with m.State("REPROJECT"):
                m.d.comb += [a.eq(q.data), b.eq(x.data), summing.eq(1)]
                with m.If(pass_done):
                    m.next = "BASELINE"
            with m.State("BASELINE"):
                m.d.comb += [a.eq(projection), b.eq(q.data)]
                m.next = "MULTIPLY"
            with m.State("MULTIPLY"):
                m.next = "SUBTRACT"
            with m.State("SUBTRACT"):
                m.d.sync += cleaned.eq(saturated(x.data.shift_left(CLEANED_FRACTION) - rounded, CLEANED.bits))
                m.d.sync += newest.eq(newest - 1)
                m.next = "OUTPUT"
            with m.State("OUTPUT"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "IDLE"
        return m

    @staticmethod
    def _scaled(m: Module, p: Value, used: Value) -> Value:
        """`p`, shifted down until the largest element just fits an operand."""
        shift = register(range(len(used)))
        m.d.sync += shift.eq(0)
        for bit in range(1, len(used)):
            with m.If(used[bit]):
                m.d.sync += shift.eq(bit)
        return (p >> shift)[:OPERAND_BITS]
