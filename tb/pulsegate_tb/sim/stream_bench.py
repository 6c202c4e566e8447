"""The cocotb bench of every stream core: each case, crossed with gaps, stalls and a reset in mid-frame.

It runs inside the simulator, and reads its cases and the golden model's answers from the job file. Source
and sink sleep until the core's handshake changes, so a core that works for many cycles on a word is cheap.
"""

import random
from typing import Any

import cocotb
from cocotb.triggers import RisingEdge

from .bench_kit import Sink, Source, cycles, job, reset, start_clock

JOB = job()
FLOWS = ("steady", "gaps", "stalls", "reset")
LONGEST_PAUSE = 40


class _Streams:
    def __init__(self, dut: Any, flow: str, chance: random.Random) -> None:
        def pauses(active: bool) -> Any:
            return lambda: chance.choice((0, 0, 0, 1, 1, 2, 3, LONGEST_PAUSE)) if active else 0

        self.source = Source(dut, "i", JOB["input"], pauses(flow in ("gaps", "reset")), chance)
        self.sinks = {
            name: Sink(dut, name, fields, pauses(name == "o" and flow in ("stalls", "reset")))
            for name, fields in JOB["outputs"].items()
        }
        self._tasks = [cocotb.start_soon(sink.run()) for sink in self.sinks.values()]

    def send(self, words: list[list[int]]) -> None:
        self._tasks.append(cocotb.start_soon(self.source.send(words)))

    async def until_quiet(self, most_words: int) -> None:
        before = -1
        while before < (moved := self.source.sent + len(self.sinks["o"].words)) <= most_words:
            before = moved
            await cycles(JOB["latency"] + 2 * LONGEST_PAUSE)

    def stop(self) -> None:
        for task in self._tasks:
            task.cancel()


@cocotb.test()
@cocotb.parametrize(case=list(JOB["cases"]), flow=FLOWS)
async def equals_the_model(dut: Any, case: str, flow: str) -> None:
    words, expected = JOB["cases"][case]["i"], JOB["cases"][case]["expected"]
    chance = random.Random(f"{case} {flow}")
    dut.i_valid.value = 0
    start_clock(dut)
    await reset(dut)

    if flow == "reset":
        streams = _Streams(dut, flow, chance)
        streams.send(words[::-1])
        await cycles(chance.randint(2, JOB["latency"] + min(len(words), JOB["latency"])))
        await RisingEdge(dut.clk)
        streams.stop()
        dut.i_valid.value = 0
        await reset(dut)

    streams = _Streams(dut, flow, chance)
    streams.send(words)
    await streams.until_quiet(len(words) + len(expected["o"]))
    for name, sink in reversed(streams.sinks.items()):
        sink.assert_equals(expected[name])
    assert streams.source.sent == len(words), f"the core never took input {streams.source.sent}"
