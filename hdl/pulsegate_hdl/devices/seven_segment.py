"""Seven-segment controller for four or six common-anode digits."""

from typing import Any, ClassVar

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.seven_segment import DIGITS, MAX_NUMBER, SEGMENTS, SevenSegmentParams
from pulsegate_models.signals import BPM_FRACTION, QUALITY, READING, State

from ..streams import stream_of

_BLANK, _DASH = 10, 11
_SHAPES = (0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07, 0x7F, 0x6F, 0, 0x40)
"""The lit segments of 0 to 9, a blank and a dash."""
_DARK_SHIFT = 4
"""A digit is dark for the first sixteenth of its turn, while the last digit's driver turns off."""
DIGIT_PORTS = {
    "segments_n": "low is lit; bit 0 is segment a. Static: seven bits a digit, the rightmost first",
    "digit_n": "low selects a digit; bit 0 is the rightmost",
}


def digit_members(params: SevenSegmentParams) -> dict[str, wiring.Member]:
    if params.multiplexed:
        return {"segments_n": Out(SEGMENTS, init=-1), "digit_n": Out(params.digit_count, init=-1)}
    return {"segments_n": Out(params.digit_count * SEGMENTS, init=-1)}


class SevenSegment(wiring.Component):
    """Shows a reading's rate, if that is good, on the right three digits, and its quality on the left three of six.

    A reading is taken 23 cycles after it is offered. Meanwhile static digits hold, and multiplexed ones are dark.
    There are dashes until the first reading.
    """

    i: stream.Interface
    segments_n: Signal
    digit_n: Signal

    PORTS: ClassVar[dict[str, str]] = DIGIT_PORTS | {f"i_{name}": f.meaning for name, f in READING.items()}

    def __init__(self, params: SevenSegmentParams) -> None:
        self.params = params
        super().__init__({"i": In(stream_of(READING)), **digit_members(params)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        digits = self._convert(m)
        if self.params.digit_count < DIGITS:
            digits = [*digits[:3], Const(_BLANK, 4)]
        shapes = Array(Const(~shape, SEGMENTS) for shape in _SHAPES)
        if not self.params.multiplexed:
            with m.If(~self.i.valid):
                m.d.sync += self.segments_n.eq(Cat(shapes[digit] for digit in digits))
            return m

        dwell = Signal(self.params.dwell_bits)
        place = Signal(range(len(digits)))
        m.d.sync += [dwell.eq(dwell + 1), self.segments_n.eq(shapes[Array(digits)[place]])]
        with m.If(dwell.all()):
            m.d.sync += place.eq(Mux(place == len(digits) - 1, 0, place + 1))
        dark = (dwell[-_DARK_SHIFT:] == 0) | self.i.valid
        m.d.sync += self.digit_n.eq(Cat(dark | (place != n) for n in range(len(digits))))
        return m

    def _convert(self, m: Module) -> list[Value]:
        """Decimal digits from the right, by shift-and-add-three: first the quality, then the rate."""
        reading = self.i.payload
        dashes = 0x111 * _DASH
        left = Signal(12, init=dashes)
        right = Signal(12, init=dashes)
        second = Signal()  # The rate is being converted.
        bit = Signal(range(QUALITY.bits))
        rate = reading.bpm[BPM_FRACTION:] + reading.bpm[BPM_FRACTION - 1]  # rounded
        number = Mux(second, rate, Mux(reading.quality > MAX_NUMBER, MAX_NUMBER, reading.quality))
        corrected = Array(Const(n + 3 * (n >= 5), 4) for n in range(10))
        with m.FSM():
            # Both numbers are converted in `right`. Starting on the second moves the first to `left`.
            with m.State("START"), m.If(self.i.valid):
                m.d.sync += [left.eq(right), right.eq(0), bit.eq(QUALITY.bits - 1)]
                m.next = "SHIFT"
            # A digit of 5 or more gets 3 added, so that doubling it carries into the next.
            with m.State("SHIFT"):
                doubled = Cat(
                    number.bit_select(bit, 1), *(corrected[right.word_select(n, 4)] for n in range(3))
                )
                m.d.sync += [right.eq(doubled), bit.eq(bit - 1)]
                with m.If(bit == 0):
                    m.d.sync += second.eq(~second)
                    m.next = "START"
                    with m.If(second):
                        m.next = "FINISH"
            # A doubtful rate is hidden, and a good one loses its leading zero.
            with m.State("FINISH"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(reading.state != State.GOOD):
                    m.d.sync += right.eq(dashes)
                with m.Elif(right[8:] == 0):
                    m.d.sync += right[8:].eq(_BLANK)
                m.next = "START"
        return [Cat(right, left).word_select(n, 4) for n in range(DIGITS)]
