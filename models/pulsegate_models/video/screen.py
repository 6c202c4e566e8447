"""A bedside monitor's picture at 640 x 480: the rate above, and the ECG with its beats on a grid below.

A place is (x, y) in pixels from the top left. A colour has four bits each of red, green and blue.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core import Params
from ..rhythm.words import LABEL, Event, Label
from ..signals import BPM_FRACTION, CLEANED, CLEANED_FRACTION, State
from ..words import Field, Ints, Layout
from .font import HEART, figure_pixels, text_pixels
from .sweep import SweepShape, shown_columns, trace_pixels

WIDTH, HEIGHT = 640, 480
LINE_CLOCKS, FRAME_LINES = 800, 525
FRAME_CLOCKS = LINE_CLOCKS * FRAME_LINES
HSYNC_COLUMNS, VSYNC_LINES = range(656, 752), range(490, 492)
COLOUR_BITS = 4

TRACE_SAMPLE = Layout(cleaned=CLEANED)
BEAT_TIME = Layout(time=Field(11, "low bits of the number of the sample at the R peak, from 0 at restart"))
BEAT_LABEL = Layout(**BEAT_TIME, symbol=LABEL["symbol"])
LATEST_BEAT = 512
"""A beat or a label is passed over if it comes more than this many samples after its R peak."""

SWEEP = SweepShape(columns=WIDTH, height_bits=9, gap=24, thickness=2)
MILLIMETRE, LARGE_SQUARE = 8, 40
"""In pixels. A column is one sample, so a millimetre is 0.04 s, as on ECG paper."""
SCALE, SCALE_SHIFT = 13, 6
"""At 10 mm/mV a code is 13/64 of a pixel: 79.9 pixels a millivolt, where 80 would be exact."""
GRID_TOP, BASELINE = 160, 360
MARK_ROWS = range(148, 160)
"""A mark is a triangle that points down. Every second row is a pixel narrower on each side."""

TITLE, FROZEN, UNIT = "ECG", "FROZEN", "BPM"
TITLE_AT, FROZEN_AT, REASON_AT, UNIT_AT = (16, 32), (80, 32), (16, 96), (576, 96)
HEART_AT, DIGITS_AT = (240, 16), ((336, 16), (416, 16), (496, 16))
REASONS: dict[int, str] = {state: state.label.upper() for state in State if state != State.GOOD}
EVENT_AT, EVENT_NAMES = (16, 64), {event: event.name for event in Event if event != Event.BLIND}
"""Only the first that is under way is shown, which is the gravest."""

Colour = tuple[int, int, int]
FINE_GRID, BOLD_GRID = (1, 2, 2), (2, 4, 5)
GREEN, AMBER, RED, WHITE = (2, 15, 6), (15, 11, 1), (15, 3, 4), (14, 14, 14)
MARK_COLOURS = {Label.N: WHITE, Label.S: AMBER, Label.V: RED, Label.Q: (6, 6, 6)}
"""A mark is white until its label comes."""


@dataclass(frozen=True, kw_only=True)
class VideoScreenParams(Params):
    mm_per_mv: int = 10
    """The trace's gain: 10 is the standard, 5 is half and 20 double."""
    with_rhythm: bool = False
    """Include the inputs `label` and `events`, which colour the marks and name an event."""

    def check(self) -> None:
        self.require_choice("with_rhythm", (False, True))
        self.require_choice("mm_per_mv", (5, 10, 20))

    @property
    def scale_shift(self) -> int:
        return SCALE_SHIFT + {5: 1, 10: 0, 20: -1}[self.mm_per_mv]


def eight_bit(levels: Colour | Ints) -> NDArray[np.uint8]:
    """Colour levels as an image file has them: 15 becomes 255."""
    return (np.asarray(levels) * 17).astype(np.uint8)


def picture(
    params: VideoScreenParams,
    cleaned: Ints,
    beats: Iterable[tuple[int, int]] = (),
    reading: Sequence[int] | None = None,
    *,
    first: int = 0,
    frozen: bool = False,
    labels: Iterable[tuple[int, int, int]] = (),
    events: int = 0,
) -> NDArray[np.uint8]:
    """The golden model: 480 rows of 640 RGB pixels, eight bits a colour.

    `cleaned` holds the samples since the last restart. Each beat is the number of its R peak's sample, and how many
    samples had come before the beat did. `reading` is the last one's bpm, quality and state, if there has been one.
    While `frozen`, give only the samples and beats from before the freeze. After it, `first` is the number of the
    first sample that came once it had ended. A label is like a beat, with its symbol last. `events` has a bit for each.
    """
    levels = np.zeros((HEIGHT, WIDTH, 3), dtype=np.int64)
    plot = levels[GRID_TOP:]
    for pitch, colour in ((MILLIMETRE, FINE_GRID), (LARGE_SQUARE, BOLD_GRID)):
        plot[::pitch] = plot[:, ::pitch] = colour
    codes = np.asarray(cleaned, dtype=np.int64)[first:] >> CLEANED_FRACTION
    heights = codes * SCALE >> params.scale_shift
    plot[trace_pixels(SWEEP, heights, BASELINE - np.arange(GRID_TOP, HEIGHT))] = GREEN

    marks = [*((time, came, Label.N) for time, came in beats), *labels]
    peaks = {time - first: Label(symbol) for time, came, symbol in marks if 0 < came - time <= LATEST_BEAT}
    for x, sample in shown_columns(SWEEP, len(heights)).items():
        for y in MARK_ROWS if sample in peaks else ():
            reach = (MARK_ROWS[-1] - y) // 2
            levels[y, max(x - reach, 0) : x + reach + 1] = MARK_COLOURS[peaks[sample]]
    _draw_header(levels, reading or (0, 0, State.SETTLING), frozen, events)
    return eight_bit(levels)


def _draw_header(levels: Ints, reading: Sequence[int], frozen: bool, events: int) -> None:
    def draw(at: tuple[int, int], lit: NDArray[np.bool_], colour: Colour) -> None:
        levels[at[1] :, at[0] :][np.nonzero(lit)] = colour

    bpm, _, state = reading
    rounded = (bpm + (1 << (BPM_FRACTION - 1))) >> BPM_FRACTION
    for at, figure in zip(DIGITS_AT, f"{rounded:3}" if state == State.GOOD else "---", strict=True):
        draw(at, figure_pixels(figure), GREEN)
    draw(TITLE_AT, text_pixels(TITLE), GREEN)
    draw(UNIT_AT, text_pixels(UNIT), GREEN)
    if state == State.GOOD:
        draw(HEART_AT, figure_pixels(HEART), RED)
    elif state in REASONS:
        draw(REASON_AT, text_pixels(REASONS[state]), AMBER)
    if names := [name for event, name in EVENT_NAMES.items() if events >> event & 1]:
        draw(EVENT_AT, text_pixels(names[0]), RED)
    if frozen:
        draw(FROZEN_AT, text_pixels(FROZEN), AMBER)
