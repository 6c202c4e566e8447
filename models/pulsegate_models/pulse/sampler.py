"""Random sampling of a PPG, with the LED dark between the samples (Luan, section 4.2.3)."""

from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..dsp.xorshift import first_state
from ..errors import InputError
from ..timing import TimingContract
from ..words import Ints, Layout, Words, flag
from .selection import DRAW_BITS, pick

INSTANT_RATE = 125
"""The instants a second that the defaults are meant for."""


@dataclass(frozen=True, kw_only=True)
class RandomSamplerParams(StreamParams):
    window: int = 1024
    """Instants in a window."""
    chosen: int = 192
    """Instants of each window at which a sample is taken."""
    ticks: int = 8
    """Ticks of the timer from one instant to the next."""
    lead: int = 1
    """Ticks of light before a conversion, for the LED and the amplifier to settle."""
    hold: int = 1
    """Ticks of light from the start of a conversion."""
    seed: int = 0
    """Seeds the choice of instants."""

    def check(self) -> None:
        self.require_range("window", 2, 4096)
        self.require_range("chosen", 1, self.window)
        self.require_range("ticks", 1, 1024)
        self.require_range("lead", 0, 1023)
        self.require_range("hold", 1, 1024)
        self.require_range("seed", 0, 1 << 31)
        if self.lit_ticks > self.ticks:
            raise InputError(
                f"lead + hold is {self.lit_ticks}, but an instant has only {self.ticks} ticks; raise ticks"
            )

    @property
    def lit_ticks(self) -> int:
        """For each sample."""
        return self.lead + self.hold

    @property
    def window_ticks(self) -> int:
        return self.window * self.ticks

    @property
    def i(self) -> Layout:
        return Layout(restart=flag("each word is a tick; this makes it the first, as after a reset"))

    @property
    def o(self) -> Layout:
        return Layout(
            led=flag("light the LED until the next word"),
            convert=flag("start the ADC now"),
            last=flag("last tick of a window"),
        )

    @property
    def latency(self) -> int:
        return DRAW_BITS + 4

    @property
    def timing_contract(self) -> TimingContract:
        return TimingContract.every_word(INSTANT_RATE * self.ticks, DRAW_BITS + 3)


class RandomSamplerModel(Model[RandomSamplerParams]):
    def __init__(self, params: RandomSamplerParams) -> None:
        super().__init__(params)
        self._restart()

    def _restart(self) -> None:
        self._state = first_state(self.params.seed)
        self._planned = self.params.o.words()[:0]

    def _advance(self, table: Ints) -> Words:
        pieces = []
        for number, ticks in enumerate(np.split(table, np.flatnonzero(table[:, 0]))):
            if number:
                self._restart()
            if windows := -((len(self._planned) - len(ticks)) // self.params.window_ticks):
                self._planned = np.concatenate([self._planned, *(self._window() for _ in range(windows))])
            given, self._planned = np.split(self._planned, [len(ticks)])
            pieces.append(given)
        return np.concatenate(pieces)

    def _window(self) -> Words:
        p = self.params
        instants, self._state = pick(self._state, p.chosen, p.window)
        led, convert, last = np.zeros((3, p.window, p.ticks), dtype=np.int64)
        led[instants, : p.lit_ticks] = convert[instants, p.lead] = last[-1, -1] = 1
        return p.o.words(led=led.ravel(), convert=convert.ravel(), last=last.ravel())
