"""What cocotb benches share: the job file, clock, reset, and a stream source and sink."""

import ctypes
import json
import os
import random
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import cocotb
import numpy as np
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, FallingEdge, RisingEdge, Timer

from pulsegate_models.core import Params
from pulsegate_models.words import Ints, Layout

T = TypeVar("T", bound=Params)

JOB_VARIABLE = "PULSEGATE_BENCH_JOB"
STEPS = "steps of the stimulus"
"""In the job of a core with pins, beside its settings."""
SCRAMBLE = "bench__scramble"
"""A flag that `build_bench` adds to the top. While it is high, every flip-flop takes a random value."""
PERIOD_PS = 40_000
Fields = dict[str, tuple[int, bool]]
"""The bits of each field, and whether it is signed."""


def job() -> dict[str, Any]:
    return json.loads(Path(os.environ[JOB_VARIABLE]).read_text())


def job_params(kind: Callable[[], T]) -> T:
    """The parameters that the core under test was built with."""
    return kind().changed({name: value for name, value in job().items() if name != STEPS})


def fields_of(layout: Layout) -> Fields:
    return {name: (field.bits, field.signed) for name, field in layout.items()}


def start_clock(dut: Any, period_ps: int = PERIOD_PS) -> None:
    """Low first. The simulator's main loop turns it, which is several times faster than cocotb's `Clock`."""
    dut.clk.value = 0
    ctypes.CDLL(None).pulsegate_start_clock(ctypes.c_uint64(period_ps))


def cycles(count: int) -> Timer:
    """Sleep through whole cycles, without waking for each."""
    return Timer(count * PERIOD_PS, unit="ps")


async def reset(dut: Any) -> None:
    """One cycle: a core may not need more."""
    dut.rst.value = 1
    await RisingEdge(dut.clk)
    dut.rst.value = 0


async def scramble(dut: Any) -> None:
    """One cycle, which leaves the core as an ASIC powers up. A reset must follow."""
    dut[SCRAMBLE].value = 1
    await RisingEdge(dut.clk)
    dut[SCRAMBLE].value = 0


async def drive_line(pin: Any, levels: list[int], period_cycles: float) -> None:
    for level in levels:
        pin.value = level
        await Timer(round(period_cycles * PERIOD_PS), unit="ps")


async def record(dut: Any, names: list[str], length: int) -> dict[str, Ints]:
    """Outputs, cycle by cycle from the next falling edge. It wakes only when one changes."""
    await FallingEdge(dut.clk)
    start = get_sim_time("ps")
    changes = {name: [(0, int(dut[name].value))] for name in names}

    async def follow(name: str) -> None:
        while True:
            await dut[name].value_change
            changes[name].append((int(get_sim_time("ps") - start) // PERIOD_PS + 1, int(dut[name].value)))

    tasks = [cocotb.start_soon(follow(name)) for name in names]
    await cycles(length)
    for task in tasks:
        task.cancel()
    tables = {name: np.array(log) for name, log in changes.items()}
    return {name: np.repeat(t[:, 1], np.diff(t[:, 0], append=length)) for name, t in tables.items()}


async def _edge_with(dut: Any, signal: Any) -> None:
    """The next rising clock edge at which `signal` is high."""
    await RisingEdge(dut.clk)
    while not signal.value:
        await FallingEdge(dut.clk)
        if not signal.value:
            await RisingEdge(signal)
        await RisingEdge(dut.clk)


class Source:
    """Drives a stream. Between words the payload is noise, which a core must ignore."""

    def __init__(
        self, dut: Any, name: str, fields: Fields, pause: Callable[[], int], chance: random.Random
    ) -> None:
        self._dut, self._pause, self._chance = dut, pause, chance
        self._valid, self._ready = dut[f"{name}_valid"], dut[f"{name}_ready"]
        self._ports = [(dut[f"{name}_{field}"], (1 << bits) - 1) for field, (bits, _) in fields.items()]
        self.times: list[float] = []
        """At which each word was taken, in picoseconds."""

    @property
    def sent(self) -> int:
        return len(self.times)

    async def send(self, words: list[list[int]]) -> None:
        for word in words:
            if pause := self._pause():
                self._drive(0, [self._chance.getrandbits(64) for _ in word])
                for _ in range(pause):
                    await RisingEdge(self._dut.clk)
            self._drive(1, word)
            await _edge_with(self._dut, self._ready)
            self.times.append(get_sim_time("ps"))
        self._valid.value = 0

    def _drive(self, valid: int, word: list[int]) -> None:
        self._valid.value = valid
        for (port, mask), value in zip(self._ports, word, strict=True):
            port.value = value & mask


class Sink:
    """Collects a stream, and checks that a stalled word neither changes nor waits for `ready`."""

    def __init__(self, dut: Any, name: str, fields: Fields, pause: Callable[[], int] = lambda: 0) -> None:
        self._dut, self._name, self._fields, self._pause = dut, name, fields, pause
        self._valid, self._ready = dut[f"{name}_valid"], getattr(dut, f"{name}_ready", None)
        self._ports = [(dut[f"{name}_{field}"], *shape) for field, shape in fields.items()]
        self.words: list[list[int]] = []
        self.times: list[float] = []
        """At which each word was first on offer, in picoseconds."""

    async def run(self, release: Event | None = None) -> None:
        if release:
            await release.wait()
        while True:
            stall = self._pause()
            if self._ready is not None:
                self._ready.value = int(not stall)
            await _edge_with(self._dut, self._valid)
            word = self._read()
            self.times.append(get_sim_time("ps"))
            for left in reversed(range(stall)):
                self._ready.value = int(not left)  # type: ignore[union-attr]
                await RisingEdge(self._dut.clk)
                assert self._valid.value, f"{self._name}[{len(self.words)}] was withdrawn while stalled"
                assert self._read() == word, f"{self._name}[{len(self.words)}] changed while stalled"
            self.words.append(word)

    def _read(self) -> list[int]:
        raw = [(int(port.value), bits, signed) for port, bits, signed in self._ports]
        return [value - (value >> (bits - 1) << bits) if signed else value for value, bits, signed in raw]

    def assert_equals(self, expected: list[list[int]]) -> None:
        for index, (got, wanted) in enumerate(zip(self.words, expected, strict=False)):
            assert got == wanted, f"{self._name}[{index}] {list(self._fields)}: RTL {got}, model {wanted}"
        assert len(self.words) == len(expected), f"{self._name}: {len(self.words)} words of {len(expected)}"
