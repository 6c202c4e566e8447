"""The top of the screen: the rate in large digits, and the words around it.

reading --> hold --> decimal digits --> glyph of the beam's tile --> font ROM --> tile or dot --> ink
"""

from enum import IntEnum
from typing import Any

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.signals import BPM, BPM_FRACTION, READING, STATE, State
from pulsegate_models.video import font
from pulsegate_models.video import screen as k
from pulsegate_models.video.font import FIGURES, LETTERS, TILE

from ..parts import block_rom, delayed, register
from ..streams import stream_of

STAGES = 5
_FIGURE = {figure: code for code, figure in enumerate(FIGURES)}
_LETTER = {letter: code for code, letter in enumerate(LETTERS)}
_FIRST_LETTER = 128
"""In the ROM. Figures come before, at eight words each: one for each row of tiles from the top of the screen."""
_FULL, _DISC, _WEDGE = 1, 4, 8
"""A tile's code. The two low bits of a disc or a wedge say which corner it lacks."""
_RATE_BITS = BPM.bits - BPM_FRACTION + 1


class Ink(IntEnum):
    NONE = 0
    GREEN = 1
    AMBER = 2
    RED = 3


def _font_words() -> list[int]:
    """A word has four tiles of a figure, or two rows of a letter's dots. The leftmost is lowest."""
    tiles = {".": 0, "#": _FULL}
    for kind, shapes in ((_DISC, font.DISCS), (_WEDGE, font.WEDGES)):
        tiles |= {shape: kind + corner for corner, shape in enumerate(shapes)}
    words = []
    for rows in FIGURES.values():
        words += [0, *(sum(tiles[tile] << 4 * n for n, tile in enumerate(row)) for row in rows)]
    words += [0] * (_FIRST_LETTER - len(words))
    for rows in LETTERS.values():
        dots = "".join(row.ljust(font.LETTER_DOTS, ".") for row in (*rows, ""))
        words += [
            sum((dot == "#") << n for n, dot in enumerate(dots[at : at + 16])) for at in (0, 16, 32, 48)
        ]
    return words


class Header(wiring.Component):
    """Draws the last reading. What it shows changes only at `refresh`, so no frame has parts of two.

    reading   in   Taken in one cycle.
    withdraw  in   Strobe: forget the reading.
    frozen    in   Level: say that the trace stands still.
    events    in   Level, `with_events`: a bit for each that is under way.
    refresh   in   Level, between frames. The digits are ready 10 clocks after it falls.
    x, y      in   The beam.
    ink       out  Of the pixel `STAGES` clocks before.
    """

    reading: stream.Interface
    withdraw: Signal
    frozen: Signal
    events: Signal
    refresh: Signal
    x: Signal
    y: Signal
    ink: Signal

    def __init__(self, *, with_events: bool) -> None:
        self._with_events = with_events
        controls = {name: In(1) for name in ("withdraw", "frozen", "refresh")}
        controls |= {"events": In(len(k.EVENT_NAMES))} if with_events else {}
        beam = {"x": In(range(k.LINE_CLOCKS)), "y": In(range(k.FRAME_LINES))}
        super().__init__(
            {"reading": In(stream_of(READING, always_ready=True)), **controls, **beam, "ink": Out(Ink)}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rate, latest_state = self._hold(m)
        state = register(STATE.bits)
        frozen = register(1)
        with m.If(self.refresh):
            m.d.sync += [state.eq(latest_state), frozen.eq(self.frozen)]
        figures = self._figures(m, self._decimal(m, rate), state == State.GOOD)
        figure, column = self._choose_figure(m, figures)
        letter, letter_ink = self._choose_letter(m, state, frozen)
        lit = self._draw_glyph(m, figure, column, letter)

        # A glyph's colour follows it down the pipeline.
        ink = Mux(figure == _FIGURE[font.HEART], Ink.RED, letter_ink)
        for stage in range(2, STAGES):
            ink = delayed(m, ink, f"ink_{stage}", reset_less=True)
        m.d.sync += self.ink.eq(Mux(lit, ink, Ink.NONE))
        return m

    def _hold(self, m: Module) -> tuple[Signal, Signal]:
        """The last reading's rate, rounded, and its state."""
        reading = self.reading.payload
        rate = register(_RATE_BITS)
        latest_state = Signal(STATE.bits, init=State.SETTLING)
        with m.If(self.reading.valid):
            m.d.sync += rate.eq(reading.bpm[BPM_FRACTION:] + reading.bpm[BPM_FRACTION - 1])
            m.d.sync += latest_state.eq(reading.state)
        with m.If(self.withdraw):
            m.d.sync += latest_state.eq(State.SETTLING)
        return rate, latest_state

    def _decimal(self, m: Module, rate: Value) -> list[Value]:
        """Hundreds, tens and units, by shift-and-add-three. A one follows the rate's bits, to mark their end."""
        bits = register(_RATE_BITS + 1)
        digits = register(12)
        corrected = Array(Const(n + 3 * (n >= 5), 4) for n in range(10))
        with m.If(self.refresh):
            m.d.sync += [bits.eq(Cat(1, rate)), digits.eq(0)]
        with m.Elif(bits[:-1].any()):
            doubled = Cat(bits[-1], corrected[digits[:4]], corrected[digits[4:8]], digits[8:10], 0)
            m.d.sync += [bits.eq(bits << 1), digits.eq(doubled)]
        return [digits[8:], digits[4:8], digits[:4]]

    @staticmethod
    def _figures(m: Module, digits: list[Value], is_good: Value) -> dict[tuple[int, int], Value]:
        """The figure at each place. A doubtful rate is hidden, and a good one loses its leading zeros."""
        blank, (hundreds, tens, units) = _FIGURE[" "], digits
        shown = [Mux(hundreds.any(), hundreds, blank), Mux(Cat(hundreds, tens).any(), tens, blank), units]
        figures = {at: Mux(is_good, d, _FIGURE["-"]) for at, d in zip(k.DIGITS_AT, shown, strict=True)}
        return figures | {k.HEART_AT: Mux(is_good, _FIGURE[font.HEART], blank)}

    def _choose_figure(self, m: Module, figures: dict[tuple[int, int], Value]) -> tuple[Signal, Signal]:
        """Stage 1: the figure under the beam, and which of its columns of tiles."""
        figure = register(range(len(FIGURES)))
        column = register(range(font.FIGURE_COLUMNS))
        m.d.sync += figure.eq(_FIGURE[" "])
        with m.Switch(self.x // TILE):
            for (left, _), code in figures.items():
                with m.Case(*range(left // TILE, left // TILE + font.FIGURE_COLUMNS)):
                    m.d.sync += [figure.eq(code), column.eq((self.x // TILE)[:2] - left // TILE % 4)]
        with m.If(self.y // (TILE * (font.FIGURE_ROWS + 1)) != 0):
            m.d.sync += figure.eq(_FIGURE[" "])
        return figure, column

    def _choose_letter(self, m: Module, state: Value, frozen: Value) -> tuple[Signal, Signal]:
        """Stage 1: the letter under the beam, and its colour."""
        letter = register(range(len(LETTERS)))
        ink = register(range(len(Ink)), "letter_ink")
        line_height = font.LETTER_DOTS * font.DOT_HEIGHT

        def write(text: str, at: tuple[int, int], colour: Ink = Ink.GREEN, shown: Value | int = 1) -> None:
            on_line = self.y // line_height == at[1] // line_height
            with m.If(on_line & shown), m.Switch(self.x // TILE):
                for tile, character in enumerate(text, at[0] // TILE):
                    with m.Case(tile):
                        m.d.sync += [letter.eq(_LETTER[character]), ink.eq(colour)]

        m.d.sync += [letter.eq(_LETTER[" "]), ink.eq(Ink.GREEN)]
        write(k.TITLE, k.TITLE_AT)
        write(k.UNIT, k.UNIT_AT)
        write(k.FROZEN, k.FROZEN_AT, Ink.AMBER, frozen)
        for reason, text in k.REASONS.items():
            write(text, k.REASON_AT, Ink.AMBER, state == reason)
        if self._with_events:
            gravest = register(len(self.events))
            with m.If(self.refresh):
                m.d.sync += gravest.eq(self.events & -self.events)
            for event, text in k.EVENT_NAMES.items():
                write(text, k.EVENT_AT, Ink.RED, gravest[event])
        return letter, ink

    def _draw_glyph(self, m: Module, figure: Value, column: Value, letter: Value) -> Signal:
        """Stages 2 to 4: whether the pixel is lit."""
        y = self.y

        def across(stage: int) -> Value:
            """The place in its tile of the pixel that has passed this many stages."""
            return (self.x[:4] - stage)[:4]

        # The font is read. A word has four parts: the tiles of a figure, or the halves of two rows of dots.
        rom = block_rom(m, "font", 16, _font_words()).read_port()
        is_letter = letter != _LETTER[" "]
        m.d.comb += rom.addr.eq(Mux(is_letter, _FIRST_LETTER | Cat(y[3:5], letter), Cat(y[4:7], figure)))
        part = delayed(m, Mux(is_letter, Cat(across(1)[3], y[2]), column), "part", reset_less=True)
        has_dots = delayed(m, is_letter, "has_dots", reset_less=True)

        # A dot stands for a tile that is full or empty.
        code = rom.data.word_select(part, 4)
        tile = register(4)
        m.d.sync += tile.eq(Mux(has_dots, code.bit_select(across(2)[1:3], 1), code))

        # Mirror the pixel into the tile that lacks its top left corner. Each row of that is lit from some point on.
        right, down = across(3) ^ tile[0].replicate(4), y[:4] ^ tile[1].replicate(4)
        disc = Array(Const(int(row.argmax()), 4) for row in font.tile_pixels(font.DISCS[0]))
        lit = register(1)
        is_shaped = (tile & (_DISC | _WEDGE)).any()
        m.d.sync += lit.eq(Mux(is_shaped, right >= Mux(tile & _DISC, disc[down], ~down), tile[0]))
        return lit
