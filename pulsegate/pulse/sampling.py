"""Runs the random sampler, and reads a recording at the instants that it gives."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from pulsegate_models.words import Ints, Words
from pulsegate_tb.core import Core
from pulsegate_tb.sim.lockstep import Run

from ..records.recording import Recording
from .window import LENGTH, RATE_HZ, Window


class Instants:
    """Iterate to get, window by window, the instants at which the core started a conversion."""

    def __init__(self, core: Core, engine: str, windows: int) -> None:
        self._core, self._engine, self._windows = core, engine, windows
        self.lit_ticks = self.compared = self.cycles = 0

    def __iter__(self) -> Iterator[Ints]:
        p = self._core.params
        pending = p.o.from_table(np.empty(0))
        for words in self._outputs():
            pending = np.concatenate([pending, words])
            *whole, pending = np.split(pending, np.flatnonzero(pending["last"]) + 1)
            for window in whole:
                self.lit_ticks += int(window["led"].sum())
                yield np.flatnonzero(window["convert"]) // p.ticks

    def _outputs(self) -> Iterator[Words]:
        ticks = np.zeros(self._core.params.window_ticks, dtype=np.int64)
        with Run(self._core, self._engine) as run:
            for _ in range(self._windows):
                yield run.feed(ticks)["o"]
            yield run.finish()["o"]
            self.compared, self.cycles = run.compared, run.cycles


def sliding(sampler: Instants, starts: Iterable[int]) -> Iterator[tuple[int, Ints]]:
    """For each of the rising `starts`, the instants in the window from there. The sampler is run to its end."""
    windows, instants, known = iter(sampler), np.empty(0, dtype=np.int64), 0
    for start in starts:
        while known < start + LENGTH:
            instants, known = np.append(instants, known + next(windows)), known + LENGTH
        instants = instants[instants >= start]
        yield start, instants[instants < start + LENGTH] - start
    for _ in windows:
        pass


def sample_window(recording: Recording, index: int, start: int, instants: Ints) -> Window:
    """Nothing is filtered. An instant between two samples of the file takes the straight line between them."""
    channel = recording.channels[index]
    # No sample after the window's end is used, not even to draw that line.
    last = min(math.ceil(round((start + LENGTH) * channel.fs / RATE_HZ, 4)), channel.length) - 1
    places = np.minimum((start + instants) * channel.fs / RATE_HZ, last).round(4)
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    samples = recording.read(index, int(before[0]), int(after[-1]) + 1)
    # Infinity, or a number whose square would be, is no measurement.
    samples = np.where(np.abs(samples) < 1e150, samples, np.nan)
    first, second = samples[before - before[0]], samples[after - before[0]]
    return Window(instants, first + (second - first) * (places - before))
