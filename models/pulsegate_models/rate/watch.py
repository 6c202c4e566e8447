"""Watches the raw samples for faults that rule out a reading: lead off, clipping and a flat line."""

from dataclasses import dataclass

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..signals import ADC_MAX, SAMPLE, SAMPLE_RATE, STATE, State
from ..timing import TimingContract
from ..words import Ints, Layout

FLAT_CODES = 8
"""A flat line stays less than this far above, and at most this far below, where it began."""
FAULT_HOLD = SAMPLE_RATE
"""Samples for which a fault is still named after it ends, so that one reading a second misses none."""


@dataclass(frozen=True, kw_only=True)
class WatchParams(StreamParams):
    hop: int = 200
    """Samples from one output to the next."""
    settle: int = 512
    """Samples needed after a reset or a fault before the state is good."""
    recover: int = 0
    """Further samples needed after a fault."""
    clip_run: int = 40
    """Samples in a row on a rail that count as clipping."""
    flat_run: int = 600
    """Samples in a row within 8 codes that count as no signal."""

    def check(self) -> None:
        self.require_range("hop", 1, 65535)
        self.require_range("settle", FAULT_HOLD, 8192)
        self.require_range("recover", 0, 8192)
        self.require_range("clip_run", 2, 1024)
        self.require_range("flat_run", 2, 8192)

    @property
    def i(self) -> Layout:
        return SAMPLE

    @property
    def o(self) -> Layout:
        return Layout(state=STATE)

    @property
    def latency(self) -> int:
        return 4

    @property
    def timing_contract(self) -> TimingContract:
        """A sample takes two cycles, and the state that ends a hop one more."""
        return TimingContract.every_word(SAMPLE_RATE, 3)


@compiled()
def _watch(samples: Ints, memory: Ints, hop: int, needed: int, clip_run: int, flat_run: int) -> Ints:
    taken, on_rail, flat, anchor, sound, fault = memory
    states = np.empty(len(samples), dtype=np.int64)
    count = 0
    for code, lead_off in samples:
        on_rail = on_rail + 1 if code in (0, ADC_MAX) else 0
        if -FLAT_CODES <= code - anchor < FLAT_CODES:
            flat += 1
        else:
            flat, anchor = 0, code
        sound += 1
        if lead_off:
            sound, fault = 0, State.LEAD_OFF.value
        elif on_rail >= clip_run:
            sound, fault = 0, State.CLIPPED.value
        elif flat >= flat_run:
            sound, fault = 0, State.NO_SIGNAL.value
        elif sound >= FAULT_HOLD:
            fault = State.SETTLING.value
        taken += 1
        if taken % hop == 0:
            states[count] = State.GOOD.value if sound >= needed else fault
            count += 1
    memory[:] = (taken, on_rail, flat, anchor, sound, fault)
    return states[:count]


class WatchModel(Model[WatchParams]):
    def __init__(self, params: WatchParams) -> None:
        super().__init__(params)
        self._memory = np.array([0, 0, 0, 0, params.recover, State.SETTLING], dtype=np.int64)

    def _advance(self, table: Ints) -> Ints:
        p = self.params
        samples = p.i.columns(table, "code", "lead_off")
        return _watch(samples, self._memory, p.hop, p.settle + p.recover, p.clip_run, p.flat_run)
