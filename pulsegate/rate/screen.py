"""What the monitor's display and digits show for a recording."""

import io
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from pulsegate_models.devices.lcd import HEIGHT, WIDTH, LcdParams, picture
from pulsegate_models.devices.link import USE_UART
from pulsegate_models.devices.seven_segment import display_text
from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.signals import SAMPLE, SAMPLE_RATE
from pulsegate_models.words import Ints
from pulsegate_tb.devices.monitor.board import SimulatedBoard
from pulsegate_tb.devices.seven_segment.digits import GLYPHS
from pulsegate_tb.sim.lockstep import check_engine

from ..files import staged
from ..formats.reader import Source, open_recording
from ..progress import Progress, silent
from ..replacing import PICTURE
from ..wording import short_of
from .ecg_input import EcgInput
from .video_screen import ad8232_output, video_screen

DISPLAYS = ("lcd", "vga", "dvi")
PLAYED_S = 12
_OVERSHOOT = 10
"""Samples past the second, in which its reading is worked out and the queue empties again."""
_COMMAND_CYCLES = 200
_ZOOM, _DIGIT_ROW = 2, 96
_STROKES = {"a": (0, 0, 1, 0), "b": (1, 0, 1, 1), "c": (1, 1, 1, 2), "d": (0, 2, 1, 2)}
_STROKES |= {"e": (0, 1, 0, 2), "f": (0, 0, 0, 1), "g": (0, 1, 1, 1)}


@dataclass(frozen=True)
class Screen:
    pixels: NDArray[np.uint8]
    """RGB pixels: 240 rows of 320 for the LCD, and 480 of 640 for video."""
    digits: str
    """Three of quality, then three of rate."""

    def png(self) -> bytes:
        """A video frame as it is; the LCD at twice its size, above the digits."""
        image = self._with_digits() if len(self.pixels) == HEIGHT else Image.fromarray(self.pixels)
        image.save(file := io.BytesIO(), "PNG", optimize=True)
        return file.getvalue()

    def _with_digits(self) -> Image.Image:
        image = Image.new("RGB", (WIDTH * _ZOOM, HEIGHT * _ZOOM + _DIGIT_ROW), (20, 20, 20))
        image.paste(Image.fromarray(self.pixels.repeat(_ZOOM, axis=0).repeat(_ZOOM, axis=1)))
        draw, side = ImageDraw.Draw(image), 28
        for place, character in enumerate(self.digits):
            left, top = 130 + 54 * place + 80 * (place // 3), HEIGHT * _ZOOM + 20
            for name, (x0, y0, x1, y1) in _STROKES.items():
                dx, dy = 4 * (x1 - x0), 4 * (y1 - y0)
                ends = (
                    left + x0 * side + dx,
                    top + y0 * side + dy,
                    left + x1 * side - dx,
                    top + y1 * side - dy,
                )
                draw.line(ends, fill=(255, 48, 32) if name in GLYPHS[character] else (40, 28, 28), width=5)
        return image

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        with staged(Path(path), PICTURE, force) as stand_in:
            stand_in.write_bytes(self.png())


def model_screen(codes: Ints, method: str, *, raw: bool = False) -> Screen:
    """By the golden models, after these ADC codes since reset."""
    outputs = EstimatorModel(EstimatorParams(method=method)).run(SAMPLE.words(code=codes))
    digits = display_text(*outputs["o"][-1].tolist()) if len(outputs["o"]) else "------"
    return Screen(picture(LcdParams(), codes, outputs["trace"], raw=raw), digits)


def _rtl_screen(codes: Ints, method: str, raw: bool, progress: Progress) -> Screen:
    progress("Building the simulator", 0.0)
    board = SimulatedBoard(codes.tolist(), method=method)
    period = board.params.clock_hz // SAMPLE_RATE
    with board.pins:
        for n in range(len(codes)):
            board.run(period - _COMMAND_CYCLES if n == 0 else period)
            progress("Simulating", n / len(codes))
        digits = board.digits()
        board.send(bytes([USE_UART]))
        return Screen(board.picture(raw=raw), digits)


def monitor_screen(
    source: Source = None,
    *,
    at_s: int = PLAYED_S,
    method: str = "fused",
    display: str = "lcd",
    raw: bool = False,
    engine: str = "rtl",
    channel: str | int | None = None,
    fs: float | None = None,
    progress: Progress = silent,
) -> Screen:
    """The monitor's displays at second `at_s`, when it was switched on twelve seconds before.

    With the `rtl` engine the ECG goes in at the ADC's pins, and picture and digits are rebuilt from the
    displays' pins. Both must equal the golden models'. The `display` "lcd" has the LTC1282 and its analogue
    front end before it; "vga" and "dvi" show one picture, and have an AD8232 and an SPI ADC.

    The monitor is simulated with a clock of about 1 MHz. `raw` draws the unfiltered trace on the LCD. The result has
    the RGB `pixels` and the six `digits`, and `save(path)` writes a PNG.
    """
    check_engine(engine)
    if display not in DISPLAYS:
        raise InputError(f"the display must be one of {', '.join(DISPLAYS)}, not {display!r}")
    if raw and display != "lcd":
        raise InputError("only the LCD has a raw trace; leave out --raw")
    if at_s < 1:
        raise InputError(f"the moment must be at least 1 s, not {at_s}")
    samples = EcgInput(open_recording(source, fs=fs), channel, at_s + _OVERSHOOT / SAMPLE_RATE)
    if samples.seconds < at_s:
        raise InputError(
            f"{samples.recording.name} ends at {short_of(samples.seconds, at_s)} s; give an earlier --at"
        )
    if display != "lcd":
        recording, played_s = samples.recording, min(at_s, PLAYED_S)
        analogue = ad8232_output(recording, recording.find_channel(channel), at_s - played_s, played_s)
        return Screen(*video_screen(analogue, played_s, method, engine, progress))
    codes, taken = np.empty(0, dtype=np.int64), 0
    for chunk in samples.modelled_codes():
        codes, taken = np.append(codes[-2 * PLAYED_S * SAMPLE_RATE :], chunk["code"]), taken + len(chunk)
    played = min(at_s, PLAYED_S) * SAMPLE_RATE
    codes = codes[len(codes) - (taken - at_s * SAMPLE_RATE) - played :]
    # Where the record ends on the second, the ADC holds its last value.
    codes = np.pad(codes, (0, _OVERSHOOT), "edge")[: played + _OVERSHOOT]
    if engine == "model":
        return model_screen(codes, method, raw=raw)
    seen = _rtl_screen(codes, method, raw, progress)
    wanted = model_screen(codes, method, raw=raw)
    if seen.digits != wanted.digits:
        raise CheckError(f"monitor: the digits show {seen.digits!r}, the golden model {wanted.digits!r}")
    if wrong := int((seen.pixels != wanted.pixels).any(axis=2).sum()):
        raise CheckError(f"monitor: {wrong} pixels differ from the golden model's")
    return seen
