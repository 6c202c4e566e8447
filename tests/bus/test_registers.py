"""The rules of docs/reference/buses.md, on a core that has one of everything that a register map can hold."""

import random
from dataclasses import dataclass

import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from pulsegate_hdl.bus.wrappers import on_bus
from pulsegate_hdl.streams import StreamCore, moves
from pulsegate_models.bus.register_map import QUEUE_WORDS, RegisterMap
from pulsegate_models.bus.stream_map import stream_map
from pulsegate_models.core import StreamParams
from pulsegate_models.errors import InputError
from pulsegate_models.words import Field, Layout, flag
from pulsegate_tb import bus
from pulsegate_tb.catalogue import find_core

STEP = 3
TRANSIT = 20
"""Cycles for a word to pass the queues of an idle bus: 13 rows of the RAM, and 7 between them."""


@dataclass(frozen=True)
class AdderParams(StreamParams):
    i = Layout(value=Field(40, "", signed=True), step=Field(5, "", setting=STEP), last=flag(""))
    o = Layout(total=Field(41, "", signed=True), last=flag(""))
    latency = 1

    def check(self):
        """It has no parameters."""

    @property
    def taps_out(self):
        return {"low": Layout(bits=Field(7, "")), "echo": Layout(value=self.i["value"])}


class Adder(StreamCore):
    """It has no registers, so it works on the word on offer, and both taps depend on `o.ready`."""

    def __init__(self, params):
        super().__init__(params)
        self.stalled, self.chatter = Signal(), Signal(2)

    def elaborate(self, platform):
        m, word = Module(), self.i.payload
        m.d.comb += [
            self.o.valid.eq(self.i.valid & ~self.stalled),
            self.o.payload.total.eq(word.value + word.step),
            self.o.payload.last.eq(word.last),
            self.i.ready.eq(moves(self.o)),
        ]
        for tap, chatter in zip((self.low, self.echo), self.chatter, strict=True):
            m.d.comb += [tap.valid.eq(moves(self.o) | chatter), tap.payload.eq(word.value ^ chatter)]
        return m


MAP = RegisterMap(AdderParams())


class Host:
    """A Wishbone master. The other adapters are benched against drivers that others wrote."""

    def __init__(self, sim, slave, core):
        self.sim, self.slave, self.core = sim, slave, core
        self.map = RegisterMap(core.params)

    def set(self, **pins):
        for name, value in pins.items():
            self.sim.set(getattr(self.slave, name), value)

    async def wait(self, cycles):
        for _ in range(cycles):
            await self.sim.tick()

    async def access(self, offset, value=None, sel=15):
        self.set(wb_cyc=1, wb_stb=1, wb_we=value is not None, wb_adr=offset // 4, wb_sel=sel)
        self.set(wb_dat_w=value or 0)
        await self.wait(2)
        assert self.sim.get(self.slave.wb_ack)
        data = self.sim.get(self.slave.wb_dat_r)
        await self.wait(1)
        self.set(wb_cyc=0, wb_stb=0)
        return data

    async def read(self, register):
        return await self.access(register.offset)

    async def write(self, register, value, sel=15):
        await self.access(register.offset, value, sel)

    async def put(self, value, **others):
        queue = self.map.queues["i"]
        word = dict.fromkeys(queue.layout, 0) | {"value": value, **others}
        for register, part in zip(queue.data, queue.pack(word), strict=True):
            await self.write(register, part)

    async def get(self, stream):
        queue = self.map.queues[stream]
        return queue.unpack([await self.read(register) for register in queue.data])

    async def levels(self):
        return {name: await self.read(queue.level) for name, queue in self.map.queues.items()}

    async def events(self):
        status = await self.read(self.map.status)
        return {part.name for part in self.map.status.parts if status & part.mask}

    async def strobe_port(self, value):
        """Offer a word for one cycle, as a source that cannot wait does."""
        self.sim.set(self.slave.i.payload.value, value)
        self.sim.set(self.slave.i.valid, 1)
        await self.wait(1)
        self.sim.set(self.slave.i.valid, 0)


def simulate(design, *benches):
    simulator = Simulator(design)
    simulator.add_clock(1e-6)
    for bench in benches:
        simulator.add_testbench(bench)
    simulator.run()


def on_wishbone(script, make_core=lambda: Adder(AdderParams())):
    def test():
        slave = on_bus(core := make_core(), "wishbone")

        async def bench(sim):
            await script(Host(sim, slave, core))

        simulate(slave, bench)

    return test


@on_wishbone
async def test_every_address_reads_its_reset_value(host):
    values = [await host.access(offset) for offset in range(0, 1 << MAP.address_bits, 4)]
    assert len(values) > len(MAP.registers)
    assert values == [r.reset for r in MAP.registers] + [0] * (len(values) - len(MAP.registers))


@on_wishbone
async def test_a_write_to_what_cannot_be_written_changes_nothing(host):
    fixed = [r.offset for r in MAP.registers if r.access == "read"]
    for offset in [*fixed, *range(4 * len(MAP.registers), 1 << MAP.address_bits, 4)]:
        await host.access(offset, 0xFFFF_FFFF)
    assert [await host.read(r) for r in MAP.registers] == [r.reset for r in MAP.registers]


@on_wishbone
async def test_words_of_several_registers_come_through_in_order(host):
    rng = random.Random(1)
    for count in (1, QUEUE_WORDS, QUEUE_WORDS // 2):
        values = [rng.randrange(-(1 << 39), 1 << 39) for _ in range(count)]
        for value in values:
            await host.put(value, last=value & 1)
        await host.wait(count * TRANSIT)
        assert await host.levels() == {"i": 0, "o": count, "low": count, "echo": count}
        for value in values:
            assert await host.get("o") == {"total": value + STEP, "last": value & 1}
            assert await host.get("echo") == {"value": value}
            assert await host.get("low") == {"bits": value % 128}
    assert await host.events() == {"i_empty"}


@on_wishbone
async def test_frames_wait_for_room_while_full_taps_keep_their_newest_words(host):
    for value in range(2 * QUEUE_WORDS):
        await host.put(value)
        await host.wait(TRANSIT)
    assert await host.levels() == dict.fromkeys(MAP.queues, QUEUE_WORDS)
    assert await host.events() == {"o_waiting", "low_waiting", "echo_waiting"}
    await host.put(-1)
    totals = []
    for _ in range(2 * QUEUE_WORDS + 1):
        totals.append((await host.get("o"))["total"])
        await host.wait(TRANSIT)
    assert totals == [*range(STEP, 2 * QUEUE_WORDS + STEP), 0]
    assert await host.events() >= {"i_overrun", "low_overrun", "echo_overrun"}
    newest = list(range(QUEUE_WORDS, 2 * QUEUE_WORDS))
    assert [(await host.get("low"))["bits"] for _ in range(QUEUE_WORDS)] == newest
    assert [(await host.get("echo"))["value"] for _ in range(QUEUE_WORDS)] == newest


@on_wishbone
async def test_taps_that_take_the_ram_delay_the_words_of_o_but_do_not_harm_them(host):
    rng = random.Random(3)
    host.sim.set(host.core.stalled, 1)
    for value in range(QUEUE_WORDS):
        await host.put(value)
    host.sim.set(host.core.stalled, 0)
    for _ in range(2 * TRANSIT * QUEUE_WORDS):
        host.sim.set(host.core.chatter, rng.choice([0, 0, 0, 1, 2, 3]))
        await host.wait(1)
    assert [(await host.get("o"))["total"] - STEP for _ in range(QUEUE_WORDS)] == list(range(QUEUE_WORDS))


@on_wishbone
async def test_reads_without_a_pause_lose_no_word_and_see_each_write_at_once(host):
    host.sim.set(host.core.stalled, 1)
    values = [-3 * value << 30 | value for value in range(1, 9)]
    for count, value in enumerate(values, 1):
        await host.put(value)
        assert await host.read(MAP.queues["i"].level) == count
    host.sim.set(host.core.stalled, 0)
    echoes = [(await host.get("echo"))["value"] for _ in range(TRANSIT * len(values) // 2)]
    assert [value for value in echoes if value] == values
    assert await host.events() == {"i_empty", "o_waiting", "low_waiting"}


@on_wishbone
async def test_a_tap_word_that_comes_before_the_last_is_stored_is_lost_and_harms_none(host):
    host.sim.set(host.core.stalled, 1)
    await host.put(value := -0x12_3456_789A)
    await host.wait(TRANSIT)
    host.sim.set(host.core.chatter, 2)
    await host.wait(2)
    host.sim.set(host.core.chatter, 0)
    await host.wait(TRANSIT)
    assert await host.events() == {"echo_waiting", "echo_overrun"}
    assert [(await host.get("echo"))["value"] for _ in range(2)] == [value ^ 1, 0]


@on_wishbone
async def test_a_word_that_comes_during_a_read_is_read_whole_or_not_at_all(host):
    await host.write(MAP.control, 1)
    first_tries = []
    for delay in range(TRANSIT):
        await host.strobe_port(value := -5 - delay)
        await host.wait(delay)
        first_tries.append(total := (await host.get("o"))["total"])
        await host.wait(TRANSIT)
        assert {total, (await host.get("o"))["total"]} == {0, value + STEP}
    assert first_tries[0] == 0 and first_tries[-1] != 0


@on_wishbone
async def test_a_write_of_some_bytes_is_ignored_and_flagged(host):
    step = MAP.settings["step"]
    await host.write(step, 9, sel=0)
    assert await host.events() == {"i_empty"}
    await host.write(step, 9, sel=1)
    await host.write(MAP.queues["i"].data[-1], 9, sel=7)
    assert await host.read(step) == STEP
    assert await host.events() == {"i_empty", "partial_write"}


@on_wishbone
async def test_a_write_that_is_given_up_does_nothing(host):
    host.set(wb_cyc=1, wb_stb=1, wb_we=1, wb_sel=15, wb_adr=MAP.settings["step"].offset // 4, wb_dat_w=9)
    await host.wait(1)
    host.set(wb_cyc=0, wb_stb=0)
    await host.wait(1)
    assert await host.read(MAP.settings["step"]) == STEP


@on_wishbone
async def test_a_setting_spares_the_word_on_offer_and_reaches_those_behind_it(host):
    host.sim.set(host.core.stalled, 1)
    await host.put(100)
    await host.put(200)
    await host.write(MAP.settings["step"], 20)
    assert await host.read(MAP.settings["step"]) == 20
    host.sim.set(host.core.stalled, 0)
    await host.wait(2 * TRANSIT)
    assert [(await host.get("o"))["total"] for _ in range(2)] == [100 + STEP, 220]


@on_wishbone
async def test_soft_reset_empties_and_clears_but_keeps_the_configuration(host):
    await host.put(1)
    await host.wait(TRANSIT)
    host.sim.set(host.core.stalled, 1)
    await host.put(2)
    kept = {MAP.control: 1, MAP.irq_enable: 6, MAP.settings["step"]: 9}
    for register, value in kept.items():
        await host.write(register, value)
    await host.put(3)
    await host.write(MAP.reset, 0)
    assert await host.levels() == dict.fromkeys(MAP.queues, 1) and "i_overrun" in await host.events()
    await host.write(MAP.reset, 1)
    assert [await host.read(r) for r in MAP.registers] == [kept.get(r, r.reset) for r in MAP.registers]


@on_wishbone
async def test_irq_follows_the_enabled_events(host):
    async def irq():
        await host.wait(TRANSIT)
        return host.sim.get(host.slave.irq)

    await host.write(MAP.irq_enable, MAP.status["o_waiting"].mask)
    assert not await irq()
    await host.put(1)
    assert await irq()
    await host.write(MAP.status, 0xFFFF_FFFF)
    assert await irq()
    await host.get("o")
    assert not await irq()


@on_wishbone
async def test_the_port_waits_without_a_fault_and_flags_a_word_that_is_taken_back(host):
    port = host.slave.i
    await host.strobe_port(1)
    assert await host.events() == {"i_empty"} and not host.sim.get(port.ready)
    host.sim.set(host.core.stalled, 1)
    await host.write(MAP.control, 1)
    host.sim.set(port.valid, 1)
    await host.wait(4 * QUEUE_WORDS + 5)
    assert await host.events() == set() and not host.sim.get(port.ready)
    host.sim.set(port.valid, 0)
    assert await host.events() == {"i_overrun"}
    assert (await host.levels())["i"] == QUEUE_WORDS


@on_wishbone
async def test_an_overrun_in_the_cycle_of_its_clearing_stays(host):
    overrun = MAP.status["echo_overrun"].mask
    host.sim.set(host.core.chatter, 3)
    await host.wait(QUEUE_WORDS + 1)
    assert await host.events() == {"i_empty", "echo_waiting", "low_waiting", "echo_overrun", "low_overrun"}
    host.set(wb_cyc=1, wb_stb=1, wb_we=1, wb_adr=MAP.status.offset // 4, wb_dat_w=overrun)
    await host.wait(2)
    host.sim.set(host.core.chatter, 0)
    await host.wait(1)
    assert "echo_overrun" in await host.events()
    await host.write(MAP.status, overrun)
    assert await host.events() & {"echo_overrun", "low_overrun"} == {"low_overrun"}


def test_fields_take_whole_bytes_of_tdata_and_last_is_tlast():
    channels = stream_map(AdderParams())
    assert channels["i"].lanes == {"value": range(40), "step": range(40, 48)}
    assert channels["i"].pack({"value": -2, "step": 5, "last": 1}) == 0x05_FF_FFFF_FFFE
    assert channels["o"].unpack(0xFFFF_FFFF_FFFE, 1) == {"total": -2, "last": 1}


def test_axi_stream_extends_signs_and_loses_nothing_in_stalls():
    wrapper, channels, rng = (
        on_bus(Adder(AdderParams()), "axi-stream"),
        stream_map(AdderParams()),
        random.Random(2),
    )
    words = [{"value": rng.randrange(-999, 999), "step": n % 32, "last": int(n % 3 == 0)} for n in range(60)]
    given = []

    async def source(sim):
        for word in words:
            sim.set(wrapper.s_axis_tdata, channels["i"].pack(word))
            sim.set(wrapper.s_axis_tlast, word["last"])
            sim.set(wrapper.s_axis_tvalid, 1)
            await sim.tick().until(wrapper.s_axis_tready)
        sim.set(wrapper.s_axis_tvalid, 0)

    async def sink(sim):
        for _ in range(400):
            sim.set(wrapper.m_axis_tready, ready := rng.random() < 0.4)
            if ready and sim.get(wrapper.m_axis_tvalid):
                given.append(
                    channels["o"].unpack(sim.get(wrapper.m_axis_tdata), sim.get(wrapper.m_axis_tlast))
                )
            await sim.tick()

    simulate(wrapper, source, sink)
    assert given == [{"total": word["value"] + word["step"], "last": word["last"]} for word in words]


@pytest.mark.parametrize(
    ("core", "name", "cause"), [("lcd", "avalon", "only a stream core"), ("fft", "apb", "no bus named 'apb'")]
)
def test_what_cannot_go_on_a_bus_is_refused(core, name, cause):
    with pytest.raises(InputError, match=cause):
        bus.on_bus(find_core(core), name)
