"""Video controller: a bedside monitor's picture, worked out pixel by pixel as the beam passes.

i -----> scale ------------> Sweep --+--> trace --+
beat --> find its column ----^       +--> marks --+
reading -------------------> Header --------------+--> colour --> video
VideoTiming ---------------> grid ----------------+
"""

from typing import Any, ClassVar

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.rhythm.words import Label
from pulsegate_models.signals import CLEANED_FRACTION, READING
from pulsegate_models.video import screen as k
from pulsegate_models.video.screen import VideoScreenParams

from ..parts import delayed, register, saturated, times
from ..streams import stream_of
from .header import STAGES as HEADER_STAGES
from .header import Header, Ink
from .sweep import MARK_STAGES, STAGES, Sweep
from .timing import LEAD, VideoTiming

VIDEO_PINS = wiring.Signature(
    {
        "hsync": Out(1, init=1),
        "vsync": Out(1, init=1),
        "enable": Out(1),
        **{colour: Out(k.COLOUR_BITS) for colour in ("red", "green", "blue")},
    }
)
VIDEO_PORTS = {
    "video_hsync": "line sync, active low. All video pins change on the rising edge of clk, a pixel each clock",
    "video_vsync": "frame sync, active low",
    "video_enable": "high in the picture, low in blanking",
    **{f"video_{colour}": f"the pixel's {colour}; 0 in blanking" for colour in ("red", "green", "blue")},
    "freeze": "level: the trace stands still, and the rate goes on",
}
_INPUTS = {"i": k.TRACE_SAMPLE, "beat": k.BEAT_TIME, "reading": READING}
_READY = LEAD - 1
"""Clocks after the beam at which every layer of a pixel is known, and its colour is chosen."""
_MARK_REACH = _READY - 1 - MARK_STAGES
"""Pixels to either side of a mark's middle. Seeing that far ahead is what sets `LEAD`."""


def _in_step(m: Module, layer: Value, stages: int, name: str) -> Value:
    """A layer that took so many stages, delayed until the others are ready."""
    for stage in range(stages, _READY):
        layer = delayed(m, layer, f"{name}_{stage + 1}", reset_less=True)
    return layer


class VideoScreen(wiring.Component):
    """Draws the last 640 samples on an ECG grid, a mark over each beat, and the rate or why there is none.

    i        in   A cleaned sample. It shows from the next time that the beam crosses its column.
    beat     in   The number of an R peak's sample. Beats must be two lines apart, which is 1,600 cycles.
    reading  in   It shows from the next VSYNC.
    restart  in   Strobe: the next sample is number 0. The trace is cleared and the rate withdrawn.
    freeze   in   Level: samples and beats are passed over. When it falls, a new sweep starts from the left.
    label    in   With `params.with_rhythm`: a beat's number again, and its label. It too must be two lines from a beat.
    events   in   With that too. Level: a bit for each event that is under way. It shows from the next VSYNC.
    video    out  The pins, each from a register.

    The streams have no `ready`: a word is taken in each cycle in which `valid` is high.
    """

    i: stream.Interface
    beat: stream.Interface
    reading: stream.Interface
    label: stream.Interface
    events: Signal
    restart: Signal
    freeze: Signal
    video: wiring.PureInterface

    PORTS: ClassVar[dict[str, str]] = {
        **VIDEO_PORTS,
        **{f"{port}_{name}": f.meaning for port, layout in _INPUTS.items() for name, f in layout.items()},
        **{f"{port}_valid": "a word is taken in each cycle in which this is high" for port in _INPUTS},
        **{f"label_{name}": field.meaning for name, field in k.BEAT_LABEL.items()},
        "label_valid": "a label is taken in each cycle in which this is high",
        "events": f"level: the events under way, from bit 0: {', '.join(k.EVENT_NAMES.values())}",
        "restart": "strobe: the next sample is number 0; clears the trace and withdraws the rate",
    }

    def __init__(self, params: VideoScreenParams) -> None:
        self.params = params
        streams = {port: In(stream_of(layout, always_ready=True)) for port, layout in _INPUTS.items()}
        if params.with_rhythm:
            streams |= {
                "label": In(stream_of(k.BEAT_LABEL, always_ready=True)),
                "events": In(len(k.EVENT_NAMES)),
            }
        super().__init__({**streams, "restart": In(1), "freeze": In(1), "video": Out(VIDEO_PINS)})

    def elaborate(self, platform: Any) -> Module:
        m, pins, labelled = Module(), self.video, self.params.with_rhythm
        m.submodules.timing = beam = VideoTiming()
        m.submodules.sweep = sweep = Sweep(
            k.SWEEP, marks=True, tag_bits=k.BEAT_LABEL["symbol"].bits * labelled
        )
        m.submodules.header = header = Header(with_events=labelled)
        m.d.comb += [header.events.eq(self.events)] if labelled else []
        m.d.comb += [pins.hsync.eq(beam.hsync), pins.vsync.eq(beam.vsync), pins.enable.eq(beam.enable)]
        m.d.comb += [sweep.x.eq(beam.x), sweep.visible.eq(beam.visible), sweep.advance.eq(-1)]
        height = ~(beam.y + ~k.BASELINE)  # BASELINE - y, with the inverters where they are free
        m.d.comb += sweep.y.eq(delayed(m, height, "height", reset_less=True))
        wiring.connect(m, wiring.flipped(self.reading), header.reading)
        m.d.comb += [header.x.eq(beam.x), header.y.eq(beam.y), header.refresh.eq(~beam.vsync)]
        m.d.comb += [header.withdraw.eq(self.restart), header.frozen.eq(self.freeze)]
        self._place_beats(m, sweep, self._store_samples(m, sweep))
        self._send_colour(m, beam, sweep, header)
        return m

    def _store_samples(self, m: Module, sweep: Sweep) -> Value:
        """The result is high as a sample is stored or passed over."""
        scaled = times(self.i.payload.cleaned.shift_right(CLEANED_FRACTION), k.SCALE).shift_right(
            self.params.scale_shift
        )
        height = delayed(m, scaled, "scaled", reset_less=True)
        arrives = delayed(m, self.i.valid & ~self.restart, "arrives")
        # Samples from either side of a freeze are not joined, since that would show an interval that never was.
        was_frozen = delayed(m, self.freeze, "was_frozen")
        m.d.comb += [
            sweep.heights[0].eq(saturated(height, k.SWEEP.height_bits)),
            sweep.store.eq(arrives & ~was_frozen),
            sweep.clear.eq(self.restart | (was_frozen & ~self.freeze)),
        ]
        return arrives

    def _place_beats(self, m: Module, sweep: Sweep, arrives: Value) -> None:
        """An R peak lies as many columns behind the cursor as its sample lies behind the next one."""
        time, comes = self.beat.payload.time, self.beat.valid
        if self.params.with_rhythm:
            # A label marks its beat again, with its own colour.
            label = self.label
            time, comes = Mux(label.valid, label.payload.time, time), comes | label.valid
            m.d.sync += sweep.mark_tag.eq(Mux(label.valid, label.payload.symbol, Label.N))
        minus_count = Signal(len(time))  # Counting down spares a subtractor's inverters.
        with m.If(arrives):
            m.d.sync += minus_count.eq(minus_count - 1)
        with m.If(self.restart):
            m.d.sync += minus_count.eq(0)
        back = (time + minus_count)[: len(time)].as_signed()
        is_recent = back[(k.LATEST_BEAT - 1).bit_length() :].all()
        column = register(signed(len(time)))
        m.d.sync += column.eq(sweep.cursor + back)

        # Left of the edge is the sweep before, if there was one.
        is_before = column[-1]
        had_wrapped = delayed(m, sweep.wrapped, "had_wrapped")
        found = delayed(m, comes & is_recent & ~self.freeze & ~sweep.clear, "found")
        m.d.comb += sweep.mark.eq(found & (had_wrapped | ~is_before))
        m.d.comb += sweep.mark_column.eq(column + (k.WIDTH & is_before.replicate(len(column))))

    @staticmethod
    def _draw_marks(m: Module, y: Value, marked: Value) -> Signal:
        """A pixel is lit if a marked column is within its row's reach."""
        passed = register(2 * _MARK_REACH)
        nearby = Cat(marked, passed)
        m.d.sync += passed.eq(nearby)
        on_mark = register(1)
        m.d.sync += on_mark.eq(0)
        with m.Switch(y):
            for reach in range(_MARK_REACH + 1):
                with m.Case(*k.MARK_ROWS[::-1][2 * reach :][:2]):
                    m.d.sync += on_mark.eq(nearby[_MARK_REACH - reach : _MARK_REACH + reach + 1].any())
        return on_mark

    @staticmethod
    def _draw_grid(m: Module, beam: VideoTiming) -> tuple[Signal, Signal]:
        """Whether the pixel is on a bold line, and whether on any line."""
        every_fifth = range(0, k.WIDTH // k.MILLIMETRE, k.LARGE_SQUARE // k.MILLIMETRE)
        on_column, on_row = beam.x % k.MILLIMETRE == _READY - 1, beam.y % k.MILLIMETRE == 0
        bold_column, bold_row = ((at // k.MILLIMETRE).matches(*every_fifth) for at in (beam.x, beam.y[:9]))
        on_bold = delayed(m, (on_column & bold_column) | (on_row & bold_row), "on_bold", reset_less=True)
        return on_bold, delayed(m, on_column | on_row, "on_fine", reset_less=True)

    def _send_colour(self, m: Module, beam: VideoTiming, sweep: Sweep, header: Header) -> None:
        def levels(colour: k.Colour) -> Value:
            return Cat(Const(level, k.COLOUR_BITS) for level in colour)

        on_trace = _in_step(m, sweep.on_trace, STAGES, "on_trace")
        ink = _in_step(m, header.ink, HEADER_STAGES, "ink")
        on_mark = self._draw_marks(m, beam.y, sweep.marked)
        on_bold, on_fine = self._draw_grid(m, beam)
        in_plot = delayed(m, ~(beam.y // 32).matches(*range(k.GRID_TOP // 32)), "in_plot", reset_less=True)
        inks = {Ink.NONE: (0, 0, 0), Ink.GREEN: k.GREEN, Ink.AMBER: k.AMBER, Ink.RED: k.RED}

        pixel = Cat(self.video.red, self.video.green, self.video.blue)
        with m.If(~beam.sending):
            m.d.sync += pixel.eq(0)
        with m.Elif(on_mark):
            colours = Array(map(levels, k.MARK_COLOURS.values()))
            m.d.sync += pixel.eq(colours[sweep.tag if self.params.with_rhythm else Label.N])
        with m.Elif(~in_plot):
            m.d.sync += pixel.eq(Array(levels(inks[code]) for code in Ink)[ink])
        for layer, colour in ((on_trace, k.GREEN), (on_bold, k.BOLD_GRID), (on_fine, k.FINE_GRID)):
            with m.Elif(layer):
                m.d.sync += pixel.eq(levels(colour))
        with m.Else():
            m.d.sync += pixel.eq(0)
