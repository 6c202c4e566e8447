"""A 320 x 240 panel in serial RGB mode, four clocks a pixel, and the picture that is drawn on it.

No data sheet of the panel was available. The defaults are those of drivers for the TD020THEG1.

The drivers give the line's and the field's lengths, the first line and the set-up words. The first pixel's clock, the
lengths and polarities of the syncs, and the byte order are unconfirmed, as is interlacing, which follows Chen. So is a
clock of 25 MHz: the drivers use 23.7 and 24.5 MHz.
"""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core import Params
from ..errors import InputError
from ..signals import ADC_MAX, CLEANED, CLEANED_FRACTION, CODE
from ..video.sweep import SweepShape, trace_pixels
from ..words import Ints, Layout

WIDTH, HEIGHT, CLOCKS_PER_PIXEL = 320, 240, 4
TRACE_POINT = Layout(code=CODE, cleaned=CLEANED)
SWEEP = SweepShape(columns=WIDTH, height_bits=8, gap=8)
GRID_COLUMNS = 20
GRID, CLEANED_TRACE, RAW_TRACE = (48, 48, 48), (0, 255, 96), (255, 208, 0)
_SCAN_REGISTER = 3


@dataclass(frozen=True, kw_only=True)
class LcdParams(Params):
    line_clocks: int = 1560
    """Clocks in a line."""
    first_pixel_clock: int = 240
    """Clocks from HSYNC to the first pixel."""
    hsync_clocks: int = 1
    """Length of HSYNC."""
    field_lines: int = 262
    """Lines in a field; half a line more if interlaced."""
    first_line: int = 21
    """Lines from VSYNC to the picture."""
    vsync_clocks: int = 1
    """Length of VSYNC."""
    interlaced: bool = True
    """Send odd and even fields, not progressive frames."""
    hsync_active_low: bool = True
    """Polarity of HSYNC."""
    vsync_active_low: bool = True
    """Polarity of VSYNC."""
    byte_order: str = "RGB-"
    """Order of a pixel's bytes; the dash is the dummy byte."""
    setup: str = "0200 043B 0523 0618 0708 0800 0920 0A20 0B20 0C10 0D10 103C 113B 1460 1533 1612 1711 1808"
    """Register and value pairs in hex, written after the scan mode's register."""
    samples_per_column: int = 2
    """Samples in each column of pixels."""
    zoom_shift: int = 3
    """A pixel is 2 ** zoom_shift codes high."""
    centre_code: int = 1966
    """The code at mid-height of the raw trace."""

    def check(self) -> None:
        self.require_range("first_pixel_clock", 8, 1000)
        self.require_range("line_clocks", self.first_pixel_clock + WIDTH * CLOCKS_PER_PIXEL + 4, 4096)
        self.require_range("hsync_clocks", 1, self.first_pixel_clock - 7)
        self.require_range("first_line", 2, 100)
        self.require_range("field_lines", self.first_line + HEIGHT, 511)
        self.require_range("vsync_clocks", 1, self.line_clocks)
        for name in ("interlaced", "hsync_active_low", "vsync_active_low"):
            self.require_choice(name, (False, True))
        if sorted(str(self.byte_order)) != sorted("RGB-"):
            raise InputError(f"byte_order must hold each of R, G, B and - once, not {self.byte_order!r}")
        if not re.fullmatch(r"( *[0-3][0-9A-Fa-f]{3}\b){0,63} *", str(self.setup)):
            raise InputError(f"setup must be words like 043B, for registers 00 to 3F, not {self.setup!r}")
        self.require_range("samples_per_column", 1, 16)
        self.require_range("zoom_shift", 0, 5)
        self.require_range("centre_code", 0, ADC_MAX)

    @property
    def setup_writes(self) -> list[tuple[int, int]]:
        given = [divmod(int(word, 16), 256) for word in self.setup.split()]
        return [(_SCAN_REGISTER, int(not self.interlaced)), *given]

    @property
    def frame_clocks(self) -> int:
        """Two fields."""
        return (2 * self.field_lines + self.interlaced) * self.line_clocks


def picture(params: LcdParams, codes: Ints, cleaned: Ints, *, raw: bool = False) -> NDArray[np.uint8]:
    """The golden model: rows of RGB pixels, after these samples since reset."""
    signal = codes - params.centre_code if raw else cleaned >> CLEANED_FRACTION
    kept = signal[params.samples_per_column - 1 :: params.samples_per_column]
    pixels = np.zeros((HEIGHT, WIDTH, 3), dtype=np.uint8)
    pixels[:, ::GRID_COLUMNS] = pixels[HEIGHT // 2] = GRID
    on_trace = trace_pixels(SWEEP, kept >> params.zoom_shift, HEIGHT // 2 - np.arange(HEIGHT))
    pixels[on_trace] = RAW_TRACE if raw else CLEANED_TRACE
    return pixels
