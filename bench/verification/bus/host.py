"""What a processor does with a core's registers, whichever bus they are on."""

import random
from itertools import groupby
from typing import Any, Self

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge

from pulsegate_models.bus.register_map import Register
from pulsegate_tb.sim.bench_kit import Source, cycles, fields_of, reset, start_clock

from .jobs import BusJob, Case, Word
from .masters import MASTERS, PAUSES, Transfer

POLLS_IN_A_LATENCY = 12
"""Often enough that the estimator's trace does not fill its queue."""
QUEUE_CYCLES = 24
"""Enough for a word to pass the queues, 16 bits at a time."""


class Host:
    def __init__(self, dut: Any, job: BusJob, chance: random.Random) -> None:
        self.dut, self.map, self._job, self._chance = dut, job.registers, job, chance
        self.master = MASTERS[job.bus](dut, chance)
        self._port = Source(
            dut, "i", fields_of(self.map.queues["i"].layout), lambda: chance.choice(PAUSES), chance
        )

    @classmethod
    async def after_reset(cls, dut: Any, job: BusJob, seed: str) -> Self:
        dut.i_valid.value = 0
        start_clock(dut)
        host = cls(dut, job, random.Random(seed))
        await reset(dut)
        return host

    async def read(self, register: Register) -> int:
        (value,) = await self.master.run([Transfer(register.offset)])
        return value

    async def write(self, register: Register, value: int) -> None:
        await self.master.run([Transfer(register.offset, value)])

    async def read_all(self) -> dict[str, int]:
        values = await self.master.run([Transfer(register.offset) for register in self.map.registers])
        return {register.name: value for register, value in zip(self.map.registers, values, strict=True)}

    async def events(self) -> set[str]:
        status = await self.read(self.map.status)
        return {part.name for part in self.map.status.parts if status & part.mask}

    def mask(self, *events: str) -> int:
        return sum(self.map.status[event].mask for event in events)

    async def level(self, stream: str) -> int:
        return await self.read(self.map.queues[stream].level)

    async def put(self, words: list[Word]) -> None:
        """Whether or not there is room."""
        queue = self.map.queues["i"]
        values = [pair for word in words for pair in zip(queue.data, queue.pack(word), strict=True)]
        await self.master.run([Transfer(register.offset, value) for register, value in values])

    async def offer(self, words: list[Word]) -> None:
        """On the stream port."""
        await self._port.send([[word[name] for name in self.map.queues["i"].layout] for word in words])

    async def take(self, stream: str) -> list[Word]:
        """The words that wait."""
        queue, count = self.map.queues[stream], await self.level(stream)
        if not count:
            return []
        values = await self.master.run([Transfer(register.offset) for register in queue.data] * count)
        size = len(queue.data)
        return [queue.unpack(values[start : start + size]) for start in range(0, len(values), size)]

    async def settle(self) -> None:
        await cycles(2 * self._job.latency + QUEUE_CYCLES)
        await RisingEdge(self.dut.clk)

    async def _rest(self) -> None:
        await cycles(self._chance.randint(1, self._job.latency // POLLS_IN_A_LATENCY + 4))
        await RisingEdge(self.dut.clk)

    async def feed(self, words: list[Word], from_port: bool) -> None:
        """Without overrun. A setting is written when the words before it have gone into the core."""
        await self.write(self.map.control, self.map.control["from_port"].mask * from_port)
        for values, group in groupby(words, lambda word: [word[name] for name in self.map.settings]):
            while await self.level("i"):
                await self._rest()
            for (name, register), value in zip(self.map.settings.items(), values, strict=True):
                await self.write(register, value & register[name].mask)
            await (self.offer if from_port else self._put_as_room_allows)(list(group))

    async def _put_as_room_allows(self, words: list[Word]) -> None:
        while words:
            room = self.map.queues["i"].depth - await self.level("i")
            if count := min(room, self._chance.randint(1, 6)):
                await self.put(words[:count])
                words = words[count:]
            else:
                await self._rest()

    async def collect(self, case: Case, by_interrupt: bool) -> dict[str, list[Word]]:
        """Until there are as many words as the model gave."""
        outputs: dict[str, list[Word]] = {stream: [] for stream in case.expected}
        waiting = {f"{stream}_waiting": stream for stream in outputs}
        while any(len(outputs[stream]) < len(words) for stream, words in case.expected.items()):
            if not by_interrupt:
                await self._rest()
            elif not self.dut.irq.value:
                await RisingEdge(self.dut.irq)
            events = await self.events() & waiting.keys()
            assert events or not by_interrupt, "irq is high, but no word waits"
            for event in sorted(events):
                outputs[waiting[event]] += await self.take(waiting[event])
            await ClockCycles(self.dut.clk, 2)  # For `irq` to fall.
        return outputs

    async def check(self, case: Case, *, from_port: bool = False, by_interrupt: bool = False) -> None:
        """Feed and collect at once. The core must give the model's words, and no more."""
        waiting = self.mask(*(f"{stream}_waiting" for stream in case.expected))
        await self.write(self.map.irq_enable, waiting * by_interrupt)
        feeding = cocotb.start_soon(self.feed(case.words, from_port))
        case.assert_gave(await self.collect(case, by_interrupt))
        await feeding
        while await self.level("i"):
            await self._rest()
        await self.settle()
        assert await self.events() == {"i_empty"}
        assert not self.dut.irq.value, "irq is high, but no word waits"
