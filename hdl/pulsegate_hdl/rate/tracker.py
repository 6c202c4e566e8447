"""Subspace tracker: two passes over two RAMs, on two multipliers.

    state      first multiplier            second multiplier     meanwhile
    PROJECT    dot = sum of p x            energy = sum of x x
    DIVIDE                                                       y = dot / |p|
    UPDATE     p = alpha p + beta y x      energy = sum of p p
    MEASURE    dot = y growth                                    |p| = root of energy
    NORMALISE                                                    y = dot / |p|,  q[0] = p[0] / |p|
    SUBTRACT   cleaned = x[0] - y q[0]

beta is 1 - alpha, and growth is alpha |p| + beta |x|^2. A pass is a pipeline of address, word, operands and
product. It runs from the oldest tap to the newest, so x[0] and p[0] come last.
"""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from pulsegate_models.rate.tracker import BASELINE_SHIFT, LENGTH_BITS, OPERAND_BITS, P_BITS, TrackerParams
from pulsegate_models.signals import ADC_BITS, CLEANED, CLEANED_FRACTION

from ..dsp.arithmetic import SquareRoot
from ..parts import block_ram, delayed, register, saturated, signals, single_port_ram
from ..streams import StreamCore

_TAP_BITS = 6
"""What a sum over the most taps adds to the width of its terms."""


def _operand(p: Value) -> Value:
    """The upper bits of p. The lowest is set, so that p keeps a direction after any number of zeros."""
    return Cat(1, p[ADC_BITS + 1 : P_BITS])


def _quotient(m: Module, name: str, dividend: Value, divisor: Value, load: Value, step: Value) -> Signal:
    """Restoring division, whose quotient is known to fit an operand. So it takes one step for each of those bits."""
    remainder = Signal(len(divisor), name=f"{name}_remainder", reset_less=True)
    # The dividend's low bits leave as the quotient's come in.
    quotient = Signal(OPERAND_BITS, name=name, reset_less=True)
    trial = Cat(quotient[-1], remainder)
    difference = trial - divisor
    with m.If(load):
        m.d.sync += Cat(quotient, remainder).eq(dividend)
    with m.Elif(step):
        m.d.sync += Cat(quotient, remainder).eq(
            Cat(~difference[-1], quotient[:-1], Mux(difference[-1], trial, difference))
        )
    return quotient


class _Pass:
    """Walks the taps, one a cycle, from the cycle after the strobe `start`.

    tap, operand_tap, product_tap  The tap at that stage of the pipeline.
    word_valid, product_valid      Levels: that stage holds a tap.
    done                           Strobe, with the last product.
    """

    def __init__(self, m: Module, taps: int) -> None:
        self.start = Signal()
        self.tap = Signal(range(taps), init=taps - 1)
        addressing = Signal()
        with m.If(self.start):
            m.d.sync += [addressing.eq(1), self.tap.eq(taps - 1)]
        with m.Elif(self.tap == 0):
            m.d.sync += addressing.eq(0)
        with m.Elif(addressing):
            m.d.sync += self.tap.eq(self.tap - 1)

        in_flight = Signal(3)
        m.d.sync += in_flight.eq(Cat(addressing, in_flight))
        self.word_valid, operands_valid, self.product_valid = in_flight
        self.done = self.product_valid & ~operands_valid
        data_tap = delayed(m, self.tap, "data_tap", reset_less=True)
        self.operand_tap = delayed(m, data_tap, "operand_tap", reset_less=True)
        self.product_tap = delayed(m, self.operand_tap, "product_tap", reset_less=True)


class _Products:
    """The first multiplier. `product` is `a` times `b` two cycles later, and joins `dot` while `add_product`."""

    def __init__(self, m: Module, clear: Value) -> None:
        self.a = Signal(OPERAND_BITS)
        self.b = Signal(OPERAND_BITS)
        self.add_product = Signal()
        self.product = register(2 * OPERAND_BITS)
        self.dot = register(ADC_BITS + OPERAND_BITS + _TAP_BITS)
        left = delayed(m, self.a, "left", reset_less=True)
        right = delayed(m, self.b, "right", reset_less=True)
        m.d.sync += self.product.eq(left * right)
        with m.If(clear):
            m.d.sync += self.dot.eq(0)
        with m.Elif(self.add_product):
            m.d.sync += self.dot.eq(self.dot + self.product)


class _Squares:
    """The second multiplier. `squared` keeps the operand at `take`, whose square is in `energy` three cycles later."""

    def __init__(self, m: Module, operand: Value, take: Value, clear: Value) -> None:
        self.squared = register(OPERAND_BITS)
        self.squaring = Signal(2)  # An operand is at the multiplier; its square is ready.
        self.energy = register(2 * LENGTH_BITS)
        square = register(2 * OPERAND_BITS)
        with m.If(take):
            m.d.sync += self.squared.eq(operand)
        m.d.sync += [square.eq(self.squared * self.squared), self.squaring.eq(Cat(take, self.squaring))]
        with m.If(clear):
            m.d.sync += self.energy.eq(0)
        with m.Elif(self.squaring[1]):
            m.d.sync += self.energy.eq(self.energy + square)


class Tracker(StreamCore[TrackerParams]):
    """Takes the baseline off each code: the part of the last `taps` codes that lies in their strongest direction.

    i  in   `code`: the ADC's, with its bias.
    o  out  `cleaned`: that code less the baseline, in quarter codes. It saturates.

    There is one word for each code, `2 * taps + 66` cycles after it is taken, whatever the data.
    """

    def elaborate(self, platform: Any) -> Module:
        m, params, shift = Module(), self.params, self.params.forget_shift
        walk = _Pass(m, params.taps)
        depth = 1 << len(walk.tap)
        x, new_x = single_port_ram(m, "x", ADC_BITS, depth)
        p_ram = block_ram(m, "p", P_BITS, depth)
        p = p_ram.read_port()
        new_p = p_ram.write_port()
        newest = Signal(len(walk.tap))  # x is a ring.
        m.d.comb += [x.addr.eq(newest + walk.tap), p.addr.eq(walk.tap), new_p.addr.eq(walk.product_tap)]
        m.d.comb += new_x.data.eq(self.i.payload.code)

        clear, projecting, updating, draining, dividing = signals(
            "clear projecting updating draining dividing"
        )
        first = _Products(m, clear)
        # The second multiplier squares x as it is read, or p as it is written.
        take = (projecting & walk.word_valid) | (updating & walk.product_valid)
        second = _Squares(m, Mux(updating, _operand(new_p.data), x.data), take, clear)

        m.submodules.norm = norm = SquareRoot(params.norm)
        m.d.comb += norm.i.payload.radicand.eq(second.energy)
        length = Signal(LENGTH_BITS, init=params.first_length)
        growth = register(LENGTH_BITS)
        scaling = Signal(2)  # Follows y times growth through the first multiplier.
        m.d.sync += scaling.eq(Cat(draining, scaling))

        # Both divisions are by |p|. They load in the first cycle of a state, and then step.
        steps = Signal(range(OPERAND_BITS + 1))
        load, divided = dividing & (steps == 0), steps[-1]
        m.d.sync += steps.eq(Mux(dividing & ~divided, steps + 1, 0))
        y = _quotient(m, "y", Cat(0, first.dot), length, load, dividing)
        first_q = _quotient(m, "first_q", Cat(Const(0, OPERAND_BITS), second.squared), length, load, dividing)

        cleaned = register(self.o.payload.cleaned.shape())
        m.d.comb += [self.o.payload.cleaned.eq(cleaned), first.a.eq(y), first.b.eq(x.data)]

        with m.FSM():
            with m.State("RESET"), m.If(self.i.valid):
                m.d.comb += walk.start.eq(1)
                m.next = "PRIME"
            # The first sample stands for all earlier ones, so that there is no step.
            with m.State("PRIME"):
                m.d.comb += [new_x.en.eq(1), new_p.en.eq(walk.product_valid), new_p.data.eq(params.first_p)]
                with m.If(walk.done):
                    m.next = "IDLE"
            with m.State("IDLE"):
                m.d.comb += [self.i.ready.eq(1), clear.eq(1)]
                m.d.comb += [new_x.en.eq(self.i.valid), walk.start.eq(self.i.valid)]
                with m.If(self.i.valid):
                    m.next = "PROJECT"
            with m.State("PROJECT"):
                m.d.comb += [projecting.eq(1), first.a.eq(_operand(p.data))]
                m.d.comb += first.add_product.eq(walk.product_valid)
                with m.If(walk.done):
                    m.next = "DIVIDE"
            # growth takes in |x|^2 before the second pass clears it.
            with m.State("DIVIDE"):
                m.d.comb += dividing.eq(1)
                x_energy = second.energy[ADC_BITS - 1 :][:LENGTH_BITS]
                m.d.sync += growth.eq(length + ((x_energy - length) >> shift))
                with m.If(divided):
                    m.d.comb += [walk.start.eq(1), clear.eq(1)]
                    m.next = "UPDATE"
            # p is read two cycles later than x, to meet the product.
            with m.State("UPDATE"):
                m.d.comb += [updating.eq(1), p.addr.eq(walk.operand_tap), new_p.en.eq(walk.product_valid)]
                m.d.comb += new_p.data.eq(p.data + (first.product[shift:P_BITS] - p.data[shift:]))
                with m.If(walk.done):
                    m.next = "DRAIN"
            # The last two squares are still on their way. The first multiplier is free for y times growth.
            with m.State("DRAIN"):
                m.d.comb += [draining.eq(1), first.b.eq(growth[-OPERAND_BITS:])]
                with m.If(~second.squaring[0]):
                    m.next = "MEASURE"
            # DRAIN lasts two cycles, so its product is added twice, which scales it.
            # The root is rounded up, so that no quotient overflows.
            with m.State("MEASURE"):
                m.d.comb += [norm.i.valid.eq(1), norm.o.ready.eq(1), first.add_product.eq(scaling[1])]
                m.d.sync += length.eq(norm.o.payload.root + 1)
                with m.If(norm.o.valid):
                    m.next = "NORMALISE"
            # p[0] was squared last, so it is still there to be divided.
            with m.State("NORMALISE"):
                m.d.comb += dividing.eq(1)
                with m.If(divided):
                    m.next = "BASELINE"
            # y times q[0] takes this state and the next to pass the multiplier.
            with m.State("BASELINE"):
                m.d.comb += first.b.eq(first_q)
                m.next = "MULTIPLY"
            with m.State("MULTIPLY"):
                m.next = "SUBTRACT"
            # Inverting subtracts one too many, which makes up for all the rounding down.
            with m.State("SUBTRACT"):
                minus_baseline = Cat(~first.product[BASELINE_SHIFT:], 1).as_signed()
                rest = x.data.shift_left(CLEANED_FRACTION) + minus_baseline
                m.d.sync += [cleaned.eq(saturated(rest, CLEANED.bits)), newest.eq(newest - 1)]
                m.next = "OUTPUT"
            with m.State("OUTPUT"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "IDLE"
        return m
