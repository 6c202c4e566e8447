"""The cocotb bench of the registers' corners, on AXI4-Lite, Wishbone or Avalon.

It needs a core with a setting and frames, whose words span registers, and that answers every word on every output.
The case `flood` has the default settings and more words than the queues hold; `few` is its start.
"""

from typing import Any

import cocotb
from cocotb.triggers import ClockCycles, RisingEdge

from pulsegate_models.bus.register_map import REGISTER_BITS, REGISTER_BYTES, Access
from pulsegate_tb.sim.bench_kit import PERIOD_PS, job, reset

from .host import Host
from .jobs import BusJob
from .masters import Transfer

JOB = BusJob.unpacked(job())
MAP, FLOOD, FEW = JOB.registers, JOB.cases["flood"], JOB.cases["few"]
DEPTH = MAP.queues["i"].depth
TAPS = [stream for stream in FLOOD.expected if stream != "o"]
AT_RESET = {register.name: register.reset for register in MAP.registers}
ONES = (1 << REGISTER_BITS) - 1
RESET_MOMENTS = range(1, 13)
"""Cycles into a run of transfers, which is long enough to meet each step of one."""

bench_test = cocotb.test(timeout_time=20_000 * PERIOD_PS, timeout_unit="ps")


@bench_test
async def registers_keep_only_their_own_bits(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "bits")
    expected = dict(AT_RESET)
    for register in MAP.registers:
        if register.access in (Access.READ, Access.READ_WRITE):
            await host.write(register, ONES)
            if register.access == Access.READ_WRITE:
                expected[register.name] = sum(part.mask for part in register.parts)
            assert await host.read_all() == expected, f"after a write to {register.name}"


@bench_test
async def no_register_reads_as_0_and_ignores_writes(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "no register")
    unused = range(len(MAP.registers) * REGISTER_BYTES, 1 << MAP.address_bits, REGISTER_BYTES)
    await host.master.run([Transfer(offset, ONES) for offset in unused])
    assert set(await host.master.run([Transfer(offset) for offset in unused])) == {0}
    assert await host.read_all() == AT_RESET


@bench_test
async def a_write_of_some_bytes_is_ignored_and_flagged(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "bytes")
    for register in (*MAP.settings.values(), MAP.queues["i"].data[-1]):
        for lanes in (range(1), range(2, 4), range(3), range(1, 4)):
            await host.master.run([Transfer(register.offset, ONES, lanes)])
            assert await host.events() == {"i_empty", "partial_write"}
            await host.write(MAP.status, host.mask("partial_write"))
        assert await host.read_all() == AT_RESET


@bench_test
async def an_empty_queue_reads_as_0_and_stays_empty(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "empty")
    await host.check(FEW)
    for _ in range(2):
        assert await host.read_all() == AT_RESET


@bench_test
async def a_word_that_spans_registers_moves_whole(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "span")
    inward, outward = MAP.queues["i"], MAP.queues["o"]
    *first_parts, last_part = zip(inward.data, inward.pack(FEW.words[0]), strict=True)
    for part in first_parts:
        await host.write(*part)
    await host.settle()
    assert await host.events() == {"i_empty"}, "part of a word was queued"

    # The answer comes between the reads of an empty queue's parts.
    values = [await host.read(outward.data[0])]
    await host.write(*last_part)
    await host.settle()
    values += [await host.read(register) for register in outward.data[1:]]
    assert set(values) == {0}, "the end of a word was given without its start"

    await host.read(outward.data[0])
    assert await host.take("o") == FEW.expected["o"][:1]


@bench_test
async def full_queues_say_what_they_drop(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "full")
    await host.write(MAP.irq_enable, host.mask("i_overrun"))
    for word in FLOOD.words[: 2 * DEPTH]:
        await host.put([word])
        await host.settle()
    assert "i_overrun" not in await host.events() and not dut.irq.value
    await host.put(FLOOD.words[2 * DEPTH :])
    assert [await host.level(stream) for stream in MAP.queues] == [DEPTH] * len(MAP.queues)
    assert dut.irq.value, "no interrupt for the overrun"

    given = []
    while words := await host.take("o"):
        given += words
        await host.settle()
    # The core itself holds one word.
    assert given == FLOOD.expected["o"][: 2 * DEPTH + 1]
    for tap in TAPS:
        assert await host.take(tap) == FLOOD.expected[tap][: len(given)][-DEPTH:]

    faults = [f"{stream}_overrun" for stream in ("i", *TAPS)]
    while faults:
        assert await host.events() == {"i_empty", *faults}
        await host.write(MAP.status, host.mask(faults.pop(0)))
    assert await host.events() == {"i_empty"} and not dut.irq.value


@bench_test
async def a_full_queue_stalls_the_stream_port(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "stall")
    feeding = cocotb.start_soon(host.feed(FLOOD.words, from_port=True))
    while min([await host.level("i"), await host.level("o")]) < DEPTH:
        await host.settle()
    await host.settle()
    assert not dut.i_ready.value and "i_overrun" not in await host.events()
    feeding.cancel()
    dut.i_valid.value = 0
    await host.settle()
    assert "i_overrun" in await host.events(), "a word that was taken back is lost"


@bench_test
async def a_soft_reset_clears_the_core_and_keeps_the_settings(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "soft reset")
    await host.put(FLOOD.words[::-1])
    for register in MAP.settings.values():
        await host.write(register, register.reset ^ 1)
    await host.write(MAP.reset, 0)
    assert "i_overrun" in await host.events()
    await host.write(MAP.reset, MAP.reset["core"].mask)
    assert await host.read_all() == AT_RESET | {r.name: r.reset ^ 1 for r in MAP.settings.values()}
    await host.check(FEW)


@bench_test
async def a_reset_in_mid_transfer_leaves_nothing_behind(dut: Any) -> None:
    host = await Host.after_reset(dut, JOB, "reset")
    for moment in RESET_MOMENTS:
        await host.write(MAP.irq_enable, ONES)
        await host.put(FEW.words[-2:])
        kinds = [host.put(FEW.words), host.read_all()]
        tasks = [cocotb.start_soon(kind) for kind in (kinds if moment % 2 else kinds[::-1])]
        await ClockCycles(dut.clk, moment)
        assert not any(task.done() for task in tasks)
        for task in tasks:
            task.cancel()
        await reset(dut)
        host.master.abandon()
        await RisingEdge(dut.clk)
        assert not dut.irq.value
        assert await host.read_all() == AT_RESET, f"after a reset in cycle {moment}"
    await host.check(FEW)
