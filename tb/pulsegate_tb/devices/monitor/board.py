"""The monitor's RTL in Verilator, with the chips around it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pulsegate_models.video.screen import FRAME_CLOCKS, LINE_CLOCKS, MARK_ROWS
from pulsegate_models.words import Ints

from ...sim.pins import PinHarness
from ...video.screen.display import DOWN, PINS, decode_frames
from ..lcd.panel import decode_fields
from ..ltc1282.chip import Ltc1282Chip
from ..seven_segment.digits import read_digits
from ..spi_adc.wires import SpiAdcWires
from ..uart.serial_line import LineDecoder, line_levels
from . import MONITOR

SLOW_CLOCK = {"clock_hz": 1_000_000, "baud": 125_000}
"""The same RTL at a twenty-fifth of the clock, so that a second of signal is quick to simulate."""
VIDEO_BOARD = {
    "clock_hz": 3 * FRAME_CLOCKS,
    "baud": 126_000,
    "adc_chip": "ad7476a",
    "with_lcd": False,
    "with_video": True,
}
"""With three frames a second, the beam is at the same place at the start of each."""
_CLOCKS_TO_THE_MARKS = (sum(DOWN[:2]) + MARK_ROWS[0] - 2) * LINE_CLOCKS


class _Ltc1282Wires:
    watched = ("adc_cs_n", "adc_rd_n")

    def __init__(self, clock_hz: int, codes: Iterable[int]) -> None:
        self.chip, self._cycle_ns = Ltc1282Chip(codes), 1e9 / clock_hz

    def serve(self, pins: PinHarness) -> float:
        now = pins.cycle * self._cycle_ns
        self.chip.drive(now, pins["adc_cs_n"], pins["adc_rd_n"])
        pins["adc_busy_n"], pins["adc_data"] = self.chip.outputs(now)
        return (self.chip.next_change(now) - now) / self._cycle_ns


class SimulatedBoard:
    """`received` collects what the board sends over its UART.

    `codes` are what the ADC will convert. With an SPI ADC, `lead_off` gives the AD8232's two pins at each of them.
    """

    def __init__(self, codes: Iterable[int] = (), lead_off: Sequence[int] = (), **settings: object) -> None:
        core = MONITOR.configured(SLOW_CLOCK | settings)
        self.params = p = core.params
        self._adc = SpiAdcWires(p.sampler, codes) if p.has_sampler else _Ltc1282Wires(p.clock_hz, codes)
        self._lead_off = lead_off
        self.pins = PinHarness(core, {"uart_rx": 1} | ({} if p.has_sampler else {"adc_busy_n": 1}))
        self._line = LineDecoder(p.uart.bit_cycles)
        self.received = self._line.received

    def run(self, cycles: int, recorded: list[dict[str, Ints]] | None = None) -> None:
        """The outputs of every cycle are added to `recorded`, in pieces."""
        pins, end = self.pins, self.pins.cycle + cycles
        watched = pins.watch(("uart_tx", *self._adc.watched))
        while True:
            self._line.observe(pins.cycle, pins["uart_tx"])
            step = math.ceil(min(self._adc.serve(pins), end - pins.cycle))
            if self._lead_off:
                usable = len(self._adc.chip.starts) - self.params.sampler.discards
                pins["adc_lead_off"] = self._lead_off[min(max(usable - 1, 0), len(self._lead_off) - 1)]
            if pins.cycle == end:
                return
            if recorded is None:
                pins.run(step, watched)
            else:
                recorded.append(pins.record(min(step, LINE_CLOCKS), watched))

    def send(self, data: bytes) -> None:
        for level in line_levels(data):
            self.pins["uart_rx"] = level
            self.run(self.params.uart.bit_cycles)

    def digits(self) -> str:
        """Call it between conversions: the ADC is not attached meanwhile."""
        digits = self.params.seven_segment
        return read_digits(
            self.pins.record(digits.digit_count << digits.dwell_bits if digits.multiplexed else 2),
            digits.digit_count,
        )

    def picture(self, *, raw: bool = False) -> NDArray[np.uint8]:
        """The next whole field. Switch the board to its UART first, so that the trace stands still."""
        self.pins["show_raw"] = raw
        self.pins.run(self.params.lcd.frame_clocks, self.pins.watch(["lcd_vsync"]))
        self.pins.run(self.params.lcd.frame_clocks // 2 - 2 * self.params.lcd.line_clocks)
        pins = self.pins.record(self.params.lcd.frame_clocks // 2 + 4 * self.params.lcd.line_clocks)
        return decode_fields(self.params.lcd, pins)[0]

    def video_frame(self) -> NDArray[np.uint8]:
        """The next frame that starts half a frame from now or later.

        On a slow clock the trace would move under the beam, so `freeze` is high from the beat marks down.
        """
        self.run(FRAME_CLOCKS // 2)
        self.run(-(self.pins.cycle + 1) % FRAME_CLOCKS)
        pieces: list[dict[str, Ints]] = []
        self.run(_CLOCKS_TO_THE_MARKS, pieces)
        self.pins["freeze"] = 1
        self.run(FRAME_CLOCKS + LINE_CLOCKS - _CLOCKS_TO_THE_MARKS, pieces)
        self.pins["freeze"] = 0
        return decode_frames({name: np.concatenate([piece[name] for piece in pieces]) for name in PINS})[0]
