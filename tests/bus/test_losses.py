"""What is lost when firmware falls behind: the oldest results, never the pace of the samples, and never in silence."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import pytest
from amaranth import Module, Signal

from pulsegate_hdl.bus.wrappers import on_bus
from pulsegate_hdl.streams import StreamCore, moves
from pulsegate_models.bus.register_map import QUEUE_WORDS
from pulsegate_models.core import StreamParams
from pulsegate_models.words import Field, Layout, flag
from tests.bus.test_registers import TRANSIT, Host, on_wishbone, simulate

ROW = Field(16, "")


@dataclass(frozen=True)
class CopierParams(StreamParams):
    """Every row of an output holds the value, so a word that is torn from two shows it."""

    i = Layout(value=ROW, lead_off=flag(""))
    o = Layout(a=ROW, b=ROW, c=ROW, lead_off=flag(""))
    latency = 1

    def check(self):
        """It has no parameters."""

    @property
    def taps_out(self):
        return {"narrow": Layout(a=ROW), "full": Layout(a=ROW, b=ROW), "long": Layout(a=ROW, b=ROW, c=ROW)}


class Copier(StreamCore):
    def __init__(self):
        super().__init__(CopierParams())
        self.stalled = Signal()

    def elaborate(self, platform):
        m, word = Module(), self.i.payload
        m.d.comb += [self.o.valid.eq(self.i.valid & ~self.stalled), self.i.ready.eq(moves(self.o))]
        m.d.comb += [getattr(self, tap).valid.eq(moves(self.o)) for tap in self.params.taps_out]
        for stream, layout in self.params.outputs.items():
            payload = getattr(self, stream).payload
            m.d.comb += [payload[name].eq(word[name if name == "lead_off" else "value"]) for name in layout]
        return m


OUTPUTS = list(CopierParams().outputs)
on_a_copier = partial(on_wishbone, make_core=Copier)


def value_of(word):
    copies = {value for name, value in word.items() if name != "lead_off"}
    assert len(copies) == 1, f"torn: {word}"
    return copies.pop()


async def put_all(host, values):
    for value in values:
        await host.put(value)
        await host.wait(TRANSIT)


async def take(host, stream):
    return [await host.get(stream) for _ in range(await host.read(host.map.queues[stream].level))]


async def overruns(host):
    return {event.removesuffix("_overrun") for event in await host.events() if event.endswith("_overrun")}


@on_a_copier
async def test_unread_queues_keep_their_newest_words_say_so_and_stall_nothing(host):
    await put_all(host, range(QUEUE_WORDS))
    assert await overruns(host) == set()
    await put_all(host, range(QUEUE_WORDS, 70))
    assert await overruns(host) == set(OUTPUTS)
    for stream in OUTPUTS:
        assert list(map(value_of, await take(host, stream))) == list(range(70 - QUEUE_WORDS, 70))


@on_a_copier
async def test_a_word_that_is_half_read_stays_and_stalls_nothing(host):
    await put_all(host, range(1, QUEUE_WORDS + 1))
    queues = [host.map.queues[stream] for stream in ("o", "long")]
    firsts = [await host.read(queue.data[0]) for queue in queues]
    await put_all(host, range(100, 103))
    assert await overruns(host) == set(OUTPUTS) and (await host.levels())["i"] == 0
    for queue, first in zip(queues, firsts, strict=True):
        assert value_of(queue.unpack([first, await host.read(queue.data[1])])) == 1
    await put_all(host, [200, 201])
    for queue in queues:
        assert list(map(value_of, await take(host, queue.stream))) == [*range(3, QUEUE_WORDS + 1), 200, 201]


@on_a_copier
async def test_a_read_at_any_moment_of_a_drop_is_whole_and_each_loss_is_flagged(host):
    await host.write(host.map.control, 1)
    sent, got = 0, {stream: [] for stream in OUTPUTS}

    async def send():
        nonlocal sent
        await host.strobe_port(sent := sent + 1)

    for stream in OUTPUTS:
        for delay in range(TRANSIT):
            for _ in range(QUEUE_WORDS - (await host.levels())[stream]):
                await send()
                await host.wait(TRANSIT)
            await host.write(host.map.status, 0xFFFF_FFFF)
            await send()
            await host.wait(delay)
            got[stream].append(value_of(await host.get(stream)))
            await host.wait(TRANSIT)
            lost = QUEUE_WORDS - (await host.levels())[stream]
            assert (lost, stream in await overruns(host)) in {(0, False), (1, True)}
        got[stream] += map(value_of, await take(host, stream))
        assert all(before < after for before, after in pairwise(got[stream]))


@on_a_copier
async def test_the_word_after_a_lost_one_has_lead_off(host):
    async def marked():
        host.sim.set(host.core.stalled, 0)
        await host.wait(TRANSIT * (await host.levels())["i"] + TRANSIT)
        return [word["a"] for word in await take(host, "o") if word["lead_off"]]

    for from_port, send in enumerate((host.put, host.strobe_port)):
        await host.write(host.map.control, from_port)
        host.sim.set(host.core.stalled, 1)
        for value in range(QUEUE_WORDS + 2):
            await send(value)
            await host.wait(3)
        assert await marked() == []
        for value in (100, 101):
            await send(value)
            await host.wait(TRANSIT)
        assert await marked() == [100]

    await host.put(1)  # It is lost, since the port is chosen.
    await host.write(host.map.reset, 1)
    await host.wait(1)
    await host.strobe_port(2)
    await host.wait(TRANSIT)
    assert await take(host, "o") == [{"a": 2, "b": 2, "c": 2, "lead_off": 0}]


class AvalonHost(Host):
    async def access(self, offset, value=None, sel=15):
        self.set(avs_read=value is None, avs_write=value is not None, avs_address=offset // 4)
        self.set(avs_byteenable=sel, avs_writedata=value or 0)
        await self.wait(2)
        assert not self.sim.get(self.slave.avs_waitrequest)
        data = self.sim.get(self.slave.avs_readdata)
        await self.wait(1)
        self.set(avs_read=0, avs_write=0)
        return data


@pytest.mark.parametrize(("bus", "kind", "left"), [("avalon", AvalonHost, [1, 2]), ("wishbone", Host, [2])])
def test_a_read_with_no_byte_enabled_takes_a_word_only_on_wishbone(bus, kind, left):
    """PicoRV32 reads like that."""
    slave = on_bus(core := Copier(), bus)

    async def bench(sim):
        host = kind(sim, slave, core)
        await put_all(host, [1, 2])
        for stream in OUTPUTS:
            for register in host.map.queues[stream].data:
                await host.access(register.offset, sel=0)
            assert list(map(value_of, await take(host, stream))) == left

    simulate(slave, bench)
