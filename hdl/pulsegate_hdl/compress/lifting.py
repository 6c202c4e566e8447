"""The wavelet transform as a stream, by lifting in place. Each level has a ring of its latest samples in one RAM.

place in the level   ... -9  -8  -7  -6  -5  -4  -3  -2  -1   0    an even sample has just come
predict                               e       e   D   e       e    the odd one at -3 becomes a detail
update                    d       d   A   d       d                the even one at -6 goes on to the next level
"""

from typing import Any

from amaranth import Array, Cat, Const, Module, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.memory import ReadPort
from amaranth.lib.wiring import In, Out

from pulsegate_models.compress import wavelet as k
from pulsegate_models.compress.wavelet import WaveletParams
from pulsegate_models.words import Field, Layout, flag

from ..parts import block_ram, register
from ..streams import stream_of

_TAPS = len(k.REACHES)
_PIPELINE = 2
"""A tap is read, and then multiplied, before it is added."""


def sample_words(params: WaveletParams) -> Layout:
    return Layout(sample=params.i["sample"], last=params.i["last"])


def band_words(params: WaveletParams) -> Layout:
    value = Field(params.coefficient_bits, "", signed=True)
    return Layout(value=value, band=Field(k.BANDS.bit_length(), ""), last=flag(""))


class Lifting(wiring.Component):
    """Gives each coefficient as soon as the samples so far complete it.

    i   in    A block's samples. Its last stays on offer, and is used again, until the block has ended.
    o   out   Each coefficient's `value` and `band`. Those that one sample completes come from the finest band up.

    A coefficient takes about 17 cycles. A block starts with one for each word of the RAM.
    """

    i: stream.Interface
    o: stream.Interface

    def __init__(self, params: WaveletParams) -> None:
        self.params = params
        super().__init__({"i": In(stream_of(sample_words(params))), "o": Out(stream_of(band_words(params)))})

    def elaborate(self, platform: Any) -> Module:
        m, word, bits = Module(), self.i.payload, self.params.coefficient_bits
        rings = block_ram(m, "rings", signed(bits), k.LEVELS * k.GROUP)
        read = rings.read_port()
        write = rings.write_port()
        count = Signal(2 * k.LEVELS - 1)  # Of the samples, as far as the last level's ring needs.
        level = Signal(range(k.BANDS))
        ending = Signal(range(k.ENDING_GROUPS))  # Approximations since the block's last sample came.
        at_the_end = register(1)
        updating = Signal()
        tap = Signal(range(_TAPS + _PIPELINE))
        ring, place = level[:-1], Signal(k.LEVELS, name="place")
        total = register(signed(bits + k.TAP_SHIFT))
        # The sample in hand, or what a lifting step made of its centre.
        value = total[k.TAP_SHIFT :].as_signed()
        centred = Cat(Const(0, k.FRACTION), word.sample[:-1], ~word.sample[-1]).as_signed()
        product = self._read_taps(m, read, ring, place, updating, tap)
        m.d.comb += place.eq(count >> ring)
        m.d.comb += [write.data.eq(value), self.o.payload.value.eq(value), self.o.payload.band.eq(level)]

        with m.FSM():
            with m.State("START"), m.If(self.i.valid):
                m.d.sync += value.eq(centred)
                m.next = "FILL"
            # As if the first sample had always been there. Its details are 0, but for the two still to be made.
            with m.State("FILL"):
                is_detail = count[0] & (count[: k.LEVELS] < k.GROUP - k.DETAIL_LAG)
                m.d.comb += [write.en.eq(1), write.addr.eq(count)]
                with m.If(is_detail):
                    m.d.comb += write.data.eq(0)
                m.d.sync += count.eq(count + 1)
                with m.If(count == rings.depth - 1):
                    m.d.sync += count.eq(0)
                    m.next = "TAKE"
            with m.State("TAKE"), m.If(self.i.valid):
                m.d.comb += self.i.ready.eq(~word.last)
                m.d.sync += [value.eq(centred), at_the_end.eq(word.last)]
                m.next = "STORE"
            # An odd sample only waits in its ring.
            with m.State("STORE"):
                m.d.comb += [write.en.eq(1), write.addr.eq(Cat(place, ring))]
                m.d.sync += updating.eq(0)
                with m.If(place[0]):
                    m.d.sync += [count.eq(count + 1), level.eq(0)]
                    m.next = "TAKE"
                with m.Else():
                    m.next = "LIFT"
            # The sum starts at a half, so that it rounds to the nearest.
            with m.State("LIFT"):
                m.d.sync += [tap.eq(tap + 1), total.eq(total + product)]
                with m.If(tap < _PIPELINE):
                    m.d.sync += total.eq(1 << (k.TAP_SHIFT - 1))
                with m.If(tap == _TAPS + _PIPELINE - 1):
                    m.d.sync += [tap.eq(0), level.eq(level + updating)]
                    m.next = "DETAIL"
                    with m.If(updating):
                        m.next = "PASS_ON"
            with m.State("DETAIL"):
                m.d.comb += [write.en.eq(1), write.addr.eq(Cat((place - k.DETAIL_LAG)[: k.LEVELS], ring))]
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += updating.eq(1)
                    m.next = "LIFT"
            # An approximation is the next level's sample. The last level's is a coefficient, and may end the block.
            with m.State("PASS_ON"):
                ends = at_the_end & (ending == k.ENDING_GROUPS - 1)
                m.d.comb += [self.o.valid.eq(level == k.LEVELS), self.o.payload.last.eq(ends)]
                with m.If(level != k.LEVELS):
                    m.next = "STORE"
                with m.Elif(self.o.ready & ends):
                    m.d.comb += self.i.ready.eq(1)
                    m.d.sync += Cat(count, level, ending).eq(0)
                    m.next = "START"
                with m.Elif(self.o.ready):
                    m.d.sync += [count.eq(count + 1), level.eq(0), ending.eq(ending + at_the_end)]
                    m.next = "TAKE"
        return m

    @staticmethod
    def _read_taps(
        m: Module, read: ReadPort, ring: Value, place: Value, updating: Value, tap: Value
    ) -> Value:
        """Gives each tap times its weight, `_PIPELINE` cycles after its turn."""
        spare = [0] * ((1 << len(tap)) - _TAPS)
        offsets = [
            offset % k.GROUP
            for lag in (k.DETAIL_LAG, k.APPROXIMATION_LAG)
            for offset in (*(reach - lag for reach in k.REACHES), *spare)
        ]
        turn = Cat(tap, updating)
        weight = register(signed(k.TAP_SHIFT + 2))
        product = register(signed(len(read.data) + k.TAP_SHIFT))
        m.d.comb += read.addr.eq(Cat((place + Array(offsets)[turn])[: k.LEVELS], ring))
        m.d.sync += weight.eq(Array([*k.PREDICT, *spare, *k.UPDATE, *spare])[turn])
        m.d.sync += product.eq(read.data * weight)
        return product
