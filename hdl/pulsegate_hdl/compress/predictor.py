"""The predictor of the Rice and range coders: a pass over the taps to predict, on one multiplier, and a pass to learn.

    i --> less the previous --> difference ----------------> error --> rank
                                    |                         ^ |       |
                                 history --+--> prediction ---+ |     means --> expected, rising
                                 weights --+                    |
                                    ^                           |
                                    +--- history, scaled, by the error's sign

With a `max_error`, the error comes from a `ResidualQuantiser`, and the history from the samples that it rebuilds.
The history is a ring of the last `TAPS` differences. docs/reference/pgz.md gives the arithmetic of each step.
"""

from amaranth import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream
from amaranth.lib.memory import ReadPort, WritePort

from pulsegate_models.compress import predictor as k

from ..parts import block_ram, delayed, magnitude, register
from .residual_quantiser import ResidualQuantiser, within_rails


def bit_length(m: Module, value: Value, name: str) -> Signal:
    length = Signal(range(len(value) + 1), name=name)
    for bit in range(len(value)):
        with m.If(value[bit]):
            m.d.comb += length.eq(bit + 1)
    return length


class _Channel:
    """The registers of the channel whose turn it is. `restart` sets those of every channel as for a new block."""

    def __init__(self, m: Module, bits: int, count: int, slope_shift: int) -> None:
        self._m, self._count, self._slope_shift = m, count, slope_shift
        self.number = Signal(range(self._count), name="channel") if self._count > 1 else Cat()
        self.is_last = self.number == self._count - 1 if self._count > 1 else 1
        self.restart = Signal()
        self.previous = self._for_each("previous", bits)
        # The sizes of the last two differences, and two running means of the rank.
        self.steepness = self._for_each("steepness", bits - 1 - slope_shift)
        self.steepness_before = self._for_each("steepness_before", bits - 1 - slope_shift)
        self.fast = self._for_each("fast", bits + k.MEAN_FRACTION, k.FIRST_MEAN)
        self.slow = self._for_each("slow", bits + k.MEAN_FRACTION, k.FIRST_MEAN)

    def _for_each(self, name: str, width: int, init: int = 0) -> Value:
        copies = [Signal(width, name=f"{name}{n}", init=init) for n in range(self._count)]
        with self._m.If(self.restart):
            self._m.d.sync += [copy.eq(init) for copy in copies]
        return Array(copies)[self.number] if self._count > 1 else copies[0]

    def remember(self, sample: Value, difference: Value, rank: Value) -> None:
        self._m.d.sync += [
            self.previous.eq(sample),
            self.steepness.eq(magnitude(difference)[self._slope_shift :]),
            self.steepness_before.eq(self.steepness),
        ]
        for mean, shift in ((self.fast, k.FAST_SHIFT), (self.slow, k.SLOW_SHIFT)):
            self._m.d.sync += mean.eq(mean + (rank.shift_left(k.MEAN_FRACTION - shift) - mean[shift:]))

    def take_turns(self) -> None:
        if self._count > 1:
            self._m.d.sync += self.number.eq(Mux(self.is_last, 0, self.number + 1))


class Predictor:
    """Adds the predictor to `m`. It takes each word of `samples`, and drives `code.valid` while these hold its miss:

    rank       The place of the sample among the values that it could take, nearest to the prediction first.
    expected   The rank that was expected, with `MEAN_FRACTION` fraction bits.
    rising     The fast mean of the ranks is above the slow one.
    """

    def __init__(
        self,
        m: Module,
        samples: stream.Interface,
        code: stream.Interface,
        *,
        channels: int = 1,
        max_error: int = 0,
    ) -> None:
        word = samples.payload
        self._bits = bits = len(word.sample)
        channel = _Channel(m, bits, channels, k.slope_shift(max_error))
        # Counts rounds of the channels. Its low bits turn the history's ring, and its top bit sticks.
        rounds = Signal(k.WARM_UP.bit_length())

        # Each of the three passes reads one tap a cycle.
        predicting = Signal()
        learning = Signal()
        clearing = Signal()
        tap = Signal(range(k.TAPS))
        with m.If(predicting | learning | clearing):
            m.d.sync += tap.eq(tap + 1)

        steep = Signal()  # Which of the channel's two sets of weights is in use.
        histories = block_ram(m, "history", signed(bits), k.TAPS * channels)
        weights = block_ram(m, "weights", signed(k.WEIGHT_BITS), 2 * k.TAPS * channels)
        past = histories.read_port()
        new_past = histories.write_port()
        weight = weights.read_port()
        new_weight = weights.write_port()
        m.d.comb += [
            past.addr.eq(Cat((tap - rounds)[: len(tap)], channel.number)),
            weight.addr.eq(Cat(tap, steep, channel.number)),
            new_past.addr.eq(past.addr),
        ]

        difference = register(signed(bits))
        error = register(signed(bits + 1))  # In half steps, so that the prediction's fraction counts.
        self.rank = rank = magnitude(error)
        prediction, largest, summing = self._predict(m, past.data, weight.data, predicting)
        halves = prediction[k.WEIGHT_FRACTION - 1 :]
        step = self._step(m, past.data, largest, warm=rounds[-1])
        # A miss that was quantised to nothing has no sign to learn from.
        writing = learning & rank.any() if max_error else learning
        self._learn(m, weight, new_weight, Mux(error[-1], -step, step), tap, writing, clearing)
        self.expected, self.rising = self._expect(m, channel), channel.fast > channel.slow
        # The sample as a decoder has it.
        rebuilt = register(bits, "rebuilt") if max_error else word.sample
        quantiser = self._quantise(m, word.sample, channel.previous, halves, max_error) if max_error else None

        with m.FSM():
            # A block starts afresh, and a reset does not reach the RAMs: one pass for each set of weights.
            with m.State("CLEAR"):
                m.d.comb += [clearing.eq(1), new_past.en.eq(1), channel.restart.eq(1)]
                m.d.sync += rounds.eq(0)
                with m.If(tap.all()):
                    m.d.sync += steep.eq(~steep)
                    with m.If(steep):
                        channel.take_turns()
                        with m.If(channel.is_last):
                            m.next = "IDLE"
            # Steep stretches and the baseline need opposite predictions, so the weights are chosen first.
            with m.State("IDLE"):
                m.d.sync += [
                    prediction.eq(0),
                    largest.eq(0),
                    steep.eq(channel.steepness + channel.steepness_before > channel.slow[k.STEEP_SHIFT :]),
                    difference.eq(word.sample - channel.previous),
                ]
                with m.If(samples.valid):
                    m.next = "PREDICT"
            with m.State("PREDICT"):
                m.d.comb += predicting.eq(1)
                with m.If(tap.all()):
                    m.next = "SUM"
            # The last products are still on their way to the sum.
            with m.State("SUM"), m.If(~summing):
                if quantiser is None:
                    m.d.sync += error.eq(difference.shift_left(1) + ~halves)
                m.next = "CODE" if quantiser is None else "QUANTISE"
            if quantiser is not None:
                with m.State("QUANTISE"):
                    result = quantiser.o.payload
                    m.d.comb += [quantiser.i.valid.eq(1), quantiser.o.ready.eq(1)]
                    m.d.sync += [rebuilt.eq(result.rebuilt), error.eq(Cat(halves[0], result.steps) - 1)]
                    with m.If(quantiser.o.valid):
                        m.next = "CODE"
            # The only wait for `o`: the code before this one must be finished.
            with m.State("CODE"):
                m.d.comb += code.valid.eq(1)
                if quantiser is not None:
                    m.d.sync += difference.eq(rebuilt - channel.previous)
                with m.If(code.ready):
                    m.next = "LEARN"
            # A second pass, since the sign of the error is known only after the first.
            with m.State("LEARN"):
                m.d.comb += learning.eq(1)
                with m.If(tap.all()):
                    m.next = "REMEMBER"
            # Both passes are done with the oldest difference, so it gives its place to the newest.
            with m.State("REMEMBER"):
                m.d.comb += [samples.ready.eq(1), new_past.en.eq(1), new_past.data.eq(difference)]
                m.d.comb += new_past.addr.eq(Cat(~rounds[: len(tap)], channel.number))
                channel.remember(rebuilt, difference, rank)
                channel.take_turns()
                with m.If(channel.is_last):
                    m.d.sync += rounds.eq((rounds + 1) | (rounds & k.WARM_UP))
                m.next = "IDLE"
                with m.If(word.last):
                    m.d.sync += Cat(steep, channel.number).eq(0)
                    m.next = "CLEAR"

    def _predict(
        self, m: Module, past: Value, weight: Value, predicting: Value
    ) -> tuple[Signal, Signal, Value]:
        """Gives the sum of the products, the OR of the differences' sizes, and whether a tap is still in flight."""
        bits = self._bits
        sum_bits = k.WEIGHT_FRACTION + bits  # Only these reach the error, so the rest need not be kept.
        product = register(sum_bits)
        prediction = register(sum_bits)
        largest = register(bits - 1)
        summing = Signal(2)  # A tap has left the RAMs; its product is ready.
        m.d.sync += [product.eq(past * weight), summing.eq(Cat(predicting, summing))]
        with m.If(summing[0]):
            m.d.sync += largest.eq(largest | magnitude(past))
        with m.If(summing[1]):
            m.d.sync += prediction.eq(prediction + product)
        return prediction, largest, summing.any()

    def _step(self, m: Module, past: Value, largest: Value, *, warm: Value) -> Value:
        """How far a tap's weight moves. A shift normalises it, in place of a division."""
        scale = register(range(len(largest)))
        m.d.sync += scale.eq(bit_length(m, largest[1:], "largest_length"))
        step = (past.shift_left(k.STEP_SHIFT) >> scale)[: k.STEP_SHIFT + 2].as_signed()
        return Mux(warm, step, step.shift_left(k.WARM_UP_SHIFT))

    def _learn(
        self,
        m: Module,
        weight: ReadPort,
        new_weight: WritePort,
        change: Value,
        tap: Value,
        learning: Value,
        clearing: Value,
    ) -> None:
        """Write each weight back, changed or as it is at the start, in the cycle after its address was read."""
        first_tap = delayed(m, tap == 0, "first_tap", reset_less=True)
        was_clearing = delayed(m, clearing, "was_clearing")
        m.d.comb += [
            new_weight.addr.eq(delayed(m, weight.addr, "weight_at", reset_less=True)),
            new_weight.en.eq(delayed(m, learning, "was_learning") | was_clearing),
        ]
        with m.If(was_clearing):
            m.d.comb += new_weight.data.eq(Mux(first_tap, k.FIRST_WEIGHT, 0))
        with m.Else():
            m.d.comb += new_weight.data.eq(weight.data + change)

    def _expect(self, m: Module, channel: _Channel) -> Signal:
        expected = register(self._bits + k.MEAN_FRACTION + 1)
        mean = (channel.fast + channel.slow)[1:]
        m.d.sync += expected.eq(mean + channel.steepness.shift_left(k.STEEPNESS_SHIFT))
        return expected

    def _quantise(
        self, m: Module, sample: Value, previous: Value, halves: Value, max_error: int
    ) -> ResidualQuantiser:
        """The quantiser, centred on the rounded prediction from the cycle after that is complete."""
        m.submodules.quantiser = quantiser = ResidualQuantiser(self._bits, max_error)
        centre = register(self._bits)
        rounded = (Cat(1, previous) + halves.as_signed()) >> 1
        m.d.sync += centre.eq(within_rails(rounded, self._bits))
        m.d.comb += [quantiser.i.payload.sample.eq(sample), quantiser.i.payload.centre.eq(centre)]
        return quantiser
