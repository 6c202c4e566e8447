"""One interface to the bus masters of cocotbext-axi, cocotbext-wishbone and cocotbext-avalon, with random stalls."""

import logging
import random
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, Lock
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp
from cocotbext.wishbone.driver import WBOp, WishboneMaster

from pulsegate_models.bus.register_map import REGISTER_BYTES

PAUSES = (0, 0, 0, 0, 1, 1, 2, 6)


@dataclass(frozen=True)
class Transfer:
    offset: int
    value: int | None = None
    """None for a read."""
    lanes: range = range(REGISTER_BYTES)
    """The bytes that are written."""

    @property
    def word_address(self) -> int:
        return self.offset // REGISTER_BYTES

    @property
    def strobes(self) -> int:
        return sum(1 << lane for lane in self.lanes)


def stalls(chance: random.Random) -> Iterator[bool]:
    """For each cycle, whether a channel stalls."""
    while True:
        yield from [True] * chance.choice(PAUSES)
        yield from [False] * chance.randint(1, 3)


class Master(ABC):
    def __init__(self, dut: Any, chance: random.Random) -> None:
        self._dut, self._chance, self._turn = dut, chance, Lock()
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        self._connect()

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    async def run(self, transfers: Sequence[Transfer]) -> list[int]:
        """Reads only or writes only, in order. Gives what was read. Two tasks may call it at once."""

    @abstractmethod
    def abandon(self) -> None:
        """Fall idle at once after a reset, when the tasks that called `run` have been cancelled."""


class AxiLite(Master):
    """Reads and writes overlap, and a request does not wait for the response to the one before."""

    def _connect(self) -> None:
        self._driver = AxiLiteMaster(AxiLiteBus.from_prefix(self._dut, "s_axi"), self._dut.clk, self._dut.rst)

    async def run(self, transfers: Sequence[Transfer]) -> list[int]:
        reads, writes = self._driver.read_if, self._driver.write_if
        reading = transfers[0].value is None
        channels = (
            (reads.ar_channel, reads.r_channel)
            if reading
            else (writes.aw_channel, writes.w_channel, writes.b_channel)
        )
        # A generator wakes the bench in every cycle, so it runs only while it matters.
        for channel in channels:
            channel.set_pause_generator(stalls(self._chance))
        tasks = [cocotb.start_soon(self._transfer(transfer)) for transfer in transfers]
        responses = [await task for task in tasks]
        for channel in channels:
            channel.clear_pause_generator()
            channel.pause = False
        assert all(response.resp == AxiResp.OKAY for response in responses), "a response was not OKAY"
        return [int.from_bytes(response.data, "little") for response in responses if reading]

    async def _transfer(self, transfer: Transfer) -> Any:
        if transfer.value is None:
            return await self._driver.read(transfer.offset, REGISTER_BYTES)
        lanes, data = transfer.lanes, transfer.value.to_bytes(REGISTER_BYTES, "little")
        return await self._driver.write(transfer.offset + lanes.start, data[lanes.start : lanes.stop])

    def abandon(self) -> None:
        """The driver watches `rst` itself."""


class Wishbone(Master):
    """The transfers of one call share a bus cycle, with or without gaps in `stb`."""

    def _connect(self) -> None:
        names = {name: name for name in ("cyc", "stb", "we", "adr", "ack")}
        names |= {"datwr": "dat_w", "datrd": "dat_r"}
        self._driver = WishboneMaster(self._dut, "wb", self._dut.clk, signals_dict=names)

    async def run(self, transfers: Sequence[Transfer]) -> list[int]:
        cycle = [WBOp(t.word_address, t.value, self._chance.choice(PAUSES), t.strobes) for t in transfers]
        async with self._turn:
            results = await self._driver.send_cycle(cycle)
        assert len(results) == len(cycle), f"{len(results)} acknowledgements for {len(cycle)} transfers"
        return [int(result.datrd) for result in results if cycle[0].dat is None]

    def abandon(self) -> None:
        self._driver.busy = False  # Ends its own tasks.
        self._dut.wb_cyc.value = self._dut.wb_stb.value = 0


class Avalon(Master):
    """Reads and writes of two tasks take turns."""

    def _connect(self) -> None:
        from cocotbext.avalon import AvalonMMMasterBFM  # It does not install on Python 3.14.

        self._driver = AvalonMMMasterBFM.from_prefix(self._dut, "avs", self._dut.clk)
        self._driver.start()

    async def run(self, transfers: Sequence[Transfer]) -> list[int]:
        values = []
        for transfer in transfers:
            await ClockCycles(self._dut.clk, self._chance.choice(PAUSES))
            async with self._turn:
                if transfer.value is None:
                    values.append(await self._driver.read(transfer.word_address))
                else:
                    await self._driver.write(transfer.word_address, transfer.value, transfer.strobes)
        return values

    def abandon(self) -> None:
        self._driver.start()


MASTERS: dict[str, type[Master]] = {"axi-lite": AxiLite, "wishbone": Wishbone, "avalon": Avalon}
