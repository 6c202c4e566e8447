"""The cocotb bench of every stream core: resets at any time, then each case with gaps, stalls and a reset.

It runs inside the simulator, and reads its cases and the golden model's answers from the job file. Source
and sink sleep until the core's handshake changes, so a core that works for many cycles on a word is cheap.

Each case runs steadily; with gaps and noise on the idle payload; with stalls, one as long as the next frame takes to
come in; and after other data and a one-cycle reset. A case whose name starts with "scene" runs only steadily.
Every word must equal the model's, with none missing or left over. A stalled word must hold, and must appear without
`ready`. A core that goes quiet for longer than its `latency` fails.

The first test runs the core from power-up without a reset. It then resets the core at many moments, and the ports must
repeat that first run cycle for cycle, which finds a register that needs a reset and has none. Before some of those
resets, and before the one that starts each case, every flip-flop is set at random.
"""

import random
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import cocotb
from cocotb.simtime import get_sim_time
from cocotb.triggers import Event, RisingEdge

from .bench_kit import PERIOD_PS, Sink, Source, cycles, job, reset, scramble, start_clock

JOB = job()
FLOWS = ("steady", "gaps", "stalls", "reset")
RUNS = [(case, flow) for case in JOB["cases"] for flow in (FLOWS[:1] if case.startswith("scene") else FLOWS)]
LONGEST_PAUSE = 40
FRAME_PAUSE = 2 * JOB["frame"] + LONGEST_PAUSE
"""Long enough for the whole of the next frame to come in."""
PROBE_WORDS = len(JOB["probe"]["i"]) + len(JOB["probe"]["expected"]["o"])
RESETS = min(max(4000 // PROBE_WORDS, 5), 30)
QUICK_RESETS, QUICK_WORDS = 60, 12
FOREVER = 1 << 40


def pauses(chance: random.Random, active: bool = True) -> Callable[[], int]:
    return lambda: chance.choice((0, 0, 0, 1, 1, 2, 3, LONGEST_PAUSE)) if active else 0


class Streams:
    """A source on `i` and a sink on every output, from now until `interrupt`."""

    def __init__(
        self,
        dut: Any,
        chance: random.Random,
        gaps: bool = False,
        stall: Callable[[], int] = int,
        release: Event | None = None,
    ) -> None:
        """With `release`, nothing is taken from `o` until that is set."""
        self.source = Source(dut, "i", JOB["input"], pauses(chance, gaps), chance)
        self.sinks = {
            name: Sink(dut, name, fields, stall if name == "o" else int)
            for name, fields in JOB["outputs"].items()
        }
        self._start = get_sim_time("ps")
        self._dut = dut
        self._tasks = [
            cocotb.start_soon(sink.run(release if name == "o" else None)) for name, sink in self.sinks.items()
        ]

    def transfers(self) -> list[tuple[int, str]]:
        """The cycle of each word on `i` and `o` so far, in order."""
        ends: dict[str, Source | Sink] = {"i": self.source, "o": self.sinks["o"]}
        return sorted(
            (int(t - self._start + PERIOD_PS // 2) // PERIOD_PS, name)
            for name, end in ends.items()
            for t in end.times
        )

    def send(self, words: list[list[int]]) -> None:
        self._tasks.append(cocotb.start_soon(self.source.send(words)))

    async def check(self, case: dict[str, Any], longest_pause: int = LONGEST_PAUSE) -> None:
        """Send the case, wait until nothing moves, and compare."""
        self.send(case["i"])
        await self.compare(case, longest_pause)

    async def compare(self, case: dict[str, Any], longest_pause: int = LONGEST_PAUSE) -> None:
        words, expected, before = case["i"], case["expected"], -1
        while (
            before
            < (moved := self.source.sent + len(self.sinks["o"].words))
            <= len(words) + len(expected["o"])
        ):
            before = moved
            await cycles(JOB["latency"] + LONGEST_PAUSE + longest_pause)
        for name in reversed(expected):
            self.sinks[name].assert_equals(expected[name])
        assert self.source.sent == len(words), f"the core never took input {self.source.sent}"

    async def back_up(self, patience: int) -> None:
        """Wait until no input has been taken for so many cycles."""
        before = -1
        while before < self.source.sent:
            before = self.source.sent
            await cycles(patience)

    async def interrupt(self, *, scrambled: bool = False) -> None:
        """With a reset, wherever the core is, or else from a random state."""
        await RisingEdge(self._dut.clk)
        for task in self._tasks:
            task.cancel()
        self._dut.i_valid.value = self._dut.o_ready.value = 0
        if scrambled:
            await scramble(self._dut)
        await reset(self._dut)


async def _probe(dut: Any) -> list[tuple[int, str]]:
    """Gives its transfers. The core is left reset."""
    streams = Streams(dut, random.Random(0))
    await streams.check(JOB["probe"])
    await streams.interrupt()
    return streams.transfers()


@cocotb.test()
async def a_reset_at_any_time_is_as_good_as_power_up(dut: Any) -> None:
    """It comes first, since only the first test starts from power-up."""
    chance = random.Random(0)
    dut.rst.value = dut.i_valid.value = 0
    start_clock(dut)
    first = await _probe(dut)
    busy = first[-1][0] + JOB["latency"] // 8 + 1
    for n in range(RESETS):
        # Every other reset is likely to find a word waiting on `o`.
        streams = Streams(dut, chance, stall=lambda n=n: n % 2 * LONGEST_PAUSE)  # type: ignore[misc]
        words = chance.choice(list(JOB["cases"].values()))["i"]
        streams.send(words[chance.randrange(len(words)) :] + JOB["probe"]["i"])
        await cycles(chance.randint(n * busy // RESETS + 1, (n + 1) * busy // RESETS + 1))
        await streams.interrupt()
        assert await _probe(dut) == first, (
            f"after reset {n}, the words moved in other cycles than after power-up"
        )
    # This one finds every queue full, since nothing is taken from `o`.
    streams = Streams(dut, chance, stall=lambda: FOREVER)
    streams.send(JOB["probe"]["i"] * 4)
    await streams.back_up(min(JOB["latency"], busy))
    await streams.interrupt()
    assert await _probe(dut) == first, (
        "after a reset when full, the words moved in other cycles than after power-up"
    )
    # These fall within the work on the first few words, and check only the cycles in which they move.
    for n in range(QUICK_RESETS):
        streams, length = Streams(dut, chance), chance.randint(first[0][0], first[:QUICK_WORDS][-1][0]) + 1
        streams.send(JOB["probe"]["i"])
        await cycles(length)
        await streams.interrupt(scrambled=n % 3 == 0)
        seen, wanted = ([moved for moved in run if moved[0] < length] for run in (streams.transfers(), first))
        assert seen == wanted, f"after quick reset {n}, the words moved in other cycles than after power-up"


@cocotb.test()
async def a_stall_that_fills_every_queue_loses_nothing(dut: Any) -> None:
    cases = (case for name, case in JOB["cases"].items() if not name.startswith("scene"))
    case, release = max(cases, key=lambda case: len(case["i"])), Event()
    dut.i_valid.value = dut.o_ready.value = 0
    start_clock(dut)
    await reset(dut)
    streams = Streams(dut, random.Random(0), release=release)
    streams.send(case["i"])
    await streams.back_up(JOB["latency"] + 1)
    await RisingEdge(dut.clk)
    release.set()
    await streams.compare(case)


@cocotb.test()
@cocotb.parametrize((("case", "flow"), RUNS))
async def equals_the_model(dut: Any, case: str, flow: str) -> None:
    words, given = JOB["cases"][case]["i"], JOB["cases"][case]["expected"]["o"]
    chance = random.Random(f"{case} {flow}")
    gaps, stall = flow in ("gaps", "reset"), pauses(chance, flow in ("stalls", "reset"))
    dut.i_valid.value = 0
    start_clock(dut)
    await scramble(dut)
    await reset(dut)

    if flow == "reset":
        streams = Streams(dut, chance, gaps, stall)
        streams.send(words[::-1])
        await cycles(chance.randint(2, JOB["latency"] + min(len(words), JOB["latency"])))
        await streams.interrupt()

    # Where frames follow one another, the last word of the first one waits while the next comes in.
    fields = list(JOB["outputs"]["o"])
    ends = [n for n, word in enumerate(given[:-1]) if "last" in fields and word[fields.index("last")]]
    if flow == "stalls" and ends:
        stalls = iter([FRAME_PAUSE if n == ends[0] else stall() for n in range(len(given))])
        await Streams(dut, chance, gaps, lambda: next(stalls, 0)).check(JOB["cases"][case], FRAME_PAUSE)
    else:
        streams = Streams(dut, chance, gaps, stall)
        await streams.check(JOB["cases"][case])
        # Where the source pauses, only the wait for an output is the core's own.
        timed = {"steady": "io", "gaps": "o"}.get(flow, "")
        waits = [
            later - earlier for (earlier, _), (later, port) in pairwise(streams.transfers()) if port in timed
        ]
        quiet = max(waits, default=0)
        assert quiet <= JOB["latency"] + 1, f"quiet for {quiet} cycles, which is over its latency"
