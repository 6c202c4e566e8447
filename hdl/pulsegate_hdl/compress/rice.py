"""Adaptive lossless coder: a pass over the taps to predict, on one multiplier, and a pass to learn."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring

from pulsegate_models.compress import rice as k
from pulsegate_models.compress.rice import RiceParams

from ..parts import block_ram, delayed, magnitude, register
from ..streams import StreamCore
from .rice_code import RiceCode


def _bit_length(m: Module, value: Value, name: str) -> Signal:
    length = Signal(range(len(value) + 1), name=name)
    for bit in range(len(value)):
        with m.If(value[bit]):
            m.d.comb += length.eq(bit + 1)
    return length


class Rice(StreamCore[RiceParams]):
    """A sample takes 38 cycles, or more while a long code is being written."""

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        bits, many = p.sample_bits, p.channels > 1
        m.submodules.code = code = RiceCode(p)
        wiring.connect(m, code.o, wiring.flipped(self.o))

        channel: Any = Signal(range(p.channels)) if many else None
        select = [channel] if many else []
        restart = Signal()

        def for_each_channel(name: str, width: int, init: int = 0) -> Any:
            copies = [Signal(width, name=f"{name}{n}", init=init) for n in range(p.channels)]
            with m.If(restart):
                m.d.sync += [copy.eq(init) for copy in copies]
            return Array(copies)[channel] if many else copies[0]

        previous = for_each_channel("previous", bits)
        steepness, steepness_before = (
            for_each_channel(n, bits - 1) for n in ("steepness", "steepness_before")
        )
        fast, slow = (for_each_channel(n, bits + k.MEAN_FRACTION, k.FIRST_MEAN) for n in ("fast", "slow"))
        # Counts rounds of the channels. Its low bits turn the history's ring, and its top bit sticks.
        rounds = Signal(k.WARM_UP.bit_length())

        tap, active = Signal(range(k.TAPS)), Signal()
        histories = block_ram(m, "history", signed(bits), k.TAPS * p.channels)
        weights = block_ram(m, "weights", signed(k.WEIGHT_BITS), 2 * k.TAPS * p.channels)
        past, weight = histories.read_port(), weights.read_port()
        new_past, new_weight = histories.write_port(), weights.write_port()
        m.d.comb += [
            past.addr.eq(Cat((tap - rounds)[: len(tap)], *select)),
            weight.addr.eq(Cat(tap, active, *select)),
            new_past.addr.eq(past.addr),
            new_weight.addr.eq(delayed(m, weight.addr, "weight_at", reset_less=True)),
        ]

        # Only these bits of the sum reach the error, so the rest need not be kept.
        sum_bits = k.WEIGHT_FRACTION + bits
        product, prediction = register(sum_bits), register(sum_bits)
        predicting, learning, clearing = Signal(), Signal(), Signal()
        summing = Signal(2)
        largest, scale = register(bits - 1), register(range(bits - 1))
        m.d.sync += [product.eq(past.data * weight.data), summing.eq(Cat(predicting, summing))]
        with m.If(summing[0]):
            m.d.sync += largest.eq(largest | magnitude(past.data))
        with m.If(summing[1]):
            m.d.sync += prediction.eq(prediction + product)
        m.d.sync += scale.eq(_bit_length(m, largest[1:], "largest_length"))

        difference, error = register(signed(bits)), register(signed(bits + 1))
        step = (past.data.shift_left(k.STEP_SHIFT) >> scale)[: k.STEP_SHIFT + 2].as_signed()
        step = Mux(rounds[-1], step, step.shift_left(k.WARM_UP_SHIFT))
        first_tap = delayed(m, tap == 0, "first_tap", reset_less=True)
        was_clearing = delayed(m, clearing, "was_clearing")
        m.d.comb += new_weight.en.eq(delayed(m, learning, "was_learning") | was_clearing)
        with m.If(was_clearing):
            m.d.comb += new_weight.data.eq(Mux(first_tap, k.FIRST_WEIGHT, 0))
        with m.Else():
            m.d.comb += new_weight.data.eq(weight.data + Mux(error[-1], -step, step))
        with m.If(predicting | learning | clearing):
            m.d.sync += tap.eq(tap + 1)

        rank = magnitude(error)
        expected = register(bits + k.MEAN_FRACTION + 1)
        m.d.sync += expected.eq((fast + slow)[1:] + steepness.shift_left(2))
        high = expected[k.MEAN_FRACTION + 1 :]
        m.d.comb += [
            code.i.payload.rank.eq(rank),
            code.i.payload.low_bits.eq(
                _bit_length(m, Cat(high[: bits - 2], high[bits - 2 :].any()), "low_bits")
            ),
            code.i.payload.last.eq(self.i.payload.last),
        ]
        last_channel = channel == p.channels - 1 if many else 1
        next_channel = [channel.eq(Mux(last_channel, 0, channel + 1))] if many else []

        with m.FSM():
            with m.State("CLEAR"):
                m.d.comb += [clearing.eq(1), new_past.en.eq(1), restart.eq(1)]
                m.d.sync += rounds.eq(0)
                with m.If(tap.all()):
                    m.d.sync += active.eq(~active)
                    with m.If(active):
                        m.d.sync += next_channel
                        with m.If(last_channel):
                            m.next = "IDLE"
            with m.State("IDLE"):
                m.d.sync += [
                    prediction.eq(0),
                    largest.eq(0),
                    active.eq(steepness + steepness_before > slow[2:]),
                ]
                m.d.sync += difference.eq(self.i.payload.sample - previous)
                with m.If(self.i.valid):
                    m.next = "PREDICT"
            with m.State("PREDICT"):
                m.d.comb += predicting.eq(1)
                with m.If(tap.all()):
                    m.next = "SUM"
            with m.State("SUM"), m.If(~summing.any()):
                m.d.sync += error.eq(difference.shift_left(1) + ~prediction[k.WEIGHT_FRACTION - 1 :])
                m.next = "CODE"
            with m.State("CODE"):
                m.d.comb += code.i.valid.eq(1)
                with m.If(code.i.ready):
                    m.next = "LEARN"
            with m.State("LEARN"):
                m.d.comb += learning.eq(1)
                with m.If(tap.all()):
                    m.next = "REMEMBER"
            with m.State("REMEMBER"):
                # The oldest difference gives its place to the newest.
                m.d.comb += [self.i.ready.eq(1), new_past.en.eq(1), new_past.data.eq(difference)]
                m.d.comb += new_past.addr.eq(Cat(~rounds[: len(tap)], *select))
                m.d.sync += [
                    previous.eq(self.i.payload.sample),
                    steepness.eq(magnitude(difference)),
                    steepness_before.eq(steepness),
                    fast.eq(fast + (rank.shift_left(k.MEAN_FRACTION - k.FAST_SHIFT) - fast[k.FAST_SHIFT :])),
                    slow.eq(slow + (rank.shift_left(k.MEAN_FRACTION - k.SLOW_SHIFT) - slow[k.SLOW_SHIFT :])),
                    *next_channel,
                ]
                with m.If(last_channel):
                    m.d.sync += rounds.eq((rounds + 1) | (rounds & k.WARM_UP))
                m.next = "IDLE"
                with m.If(self.i.payload.last):
                    m.d.sync += Cat(active, *select).eq(0)
                    m.next = "CLEAR"
        return m
