"""The cocotb bench of any core on AXI4-Stream, between the source and sink of cocotbext-axi."""

import logging
import random
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamMonitor, AxiStreamSink, AxiStreamSource

from pulsegate_tb.sim.bench_kit import PERIOD_PS, cycles, job, reset, start_clock

from .jobs import BusJob, Word
from .masters import stalls

JOB = BusJob.unpacked(job())
CASE = JOB.cases["words"]
LONGEST_CYCLES = len(CASE.words) * (JOB.latency + 50)


class _Streams:
    """A frame ends at `tlast`, so an input that has it must end with it."""

    def __init__(self, dut: Any, chance: random.Random) -> None:
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        kinds = {"i": AxiStreamSource, "o": AxiStreamSink}
        self.ends = {
            stream: kinds.get(stream, AxiStreamMonitor)(
                AxiStreamBus.from_prefix(dut, channel.prefix), dut.clk, dut.rst, byte_lanes=1
            )
            for stream, channel in JOB.channels.items()
        }
        self._chance = chance

    def send(self, words: list[Word]) -> None:
        """With noise in the spare bits, which the core must ignore."""
        channel, frame = JOB.channels["i"], []
        used = sum(
            ((1 << channel.layout[name].bits) - 1) << lane.start for name, lane in channel.lanes.items()
        )
        for word in words:
            frame.append(channel.pack(word) & used | self._chance.getrandbits(channel.bits) & ~used)
            if not channel.has_last or word["last"]:
                self.ends["i"].send_nowait(frame)
                frame = []

    def received(self, stream: str) -> list[Word]:
        end, words = self.ends[stream], []
        while not end.empty():
            frame = end.recv_nowait().tdata
            words += [JOB.channels[stream].unpack(data, n == len(frame)) for n, data in enumerate(frame, 1)]
        return words


@cocotb.test(timeout_time=LONGEST_CYCLES * PERIOD_PS, timeout_unit="ps")
@cocotb.parametrize(flow=["steady", "gaps", "stalls", "reset"])
async def equals_the_model(dut: Any, flow: str) -> None:
    chance = random.Random(flow)
    start_clock(dut)
    streams = _Streams(dut, chance)
    source, sink = streams.ends["i"], streams.ends["o"]
    await reset(dut)

    if flow == "reset":
        # Every register on the way holds a word when the reset comes.
        sink.pause = True
        streams.send(CASE.words)
        await RisingEdge(dut.m_axis_tvalid)
        await ClockCycles(dut.clk, 4 * JOB.latency + 8)
        assert dut.s_axis_tvalid.value and not dut.s_axis_tready.value
        await reset(dut)
        for end in streams.ends.values():
            end.clear()
    if flow in ("gaps", "reset"):
        source.set_pause_generator(stalls(chance))
    if flow in ("stalls", "reset"):
        sink.set_pause_generator(stalls(chance))

    streams.send(CASE.words)
    await source.wait()
    await cycles(8 * JOB.latency + 100)
    CASE.assert_gave({stream: streams.received(stream) for stream in CASE.expected})
    assert not sink.active, "words came after the last frame"
