import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from amaranth import Module, Signal
from amaranth.lib.fifo import SyncFIFO

from pulsegate import CheckError, ToolError, find_core, open_handle, simulate
from pulsegate_hdl.streams import StreamCore, handshake
from pulsegate_tb.sim.benches import run_bench
from pulsegate_tb.sim.lockstep import MismatchError
from pulsegate_tb.toolchain.cache import cached

ROOT = find_core("square-root")


def broken(fault):
    class Broken(StreamCore):
        def elaborate(self, platform):
            m = Module()
            m.submodules.inner = inner = ROOT.rtl(self.params)
            handshake(m, self.i, inner.i)
            handshake(m, inner.o, self.o)
            m.d.comb += [inner.i.payload.eq(self.i.payload), self.o.payload.eq(inner.o.payload)]
            m.d.comb += fault(m, self, inner)
            return m

    return replace(ROOT, rtl=Broken)


def test_a_wrong_value_is_named():
    core = broken(lambda m, core, inner: core.o.payload.root.eq(inner.o.payload.root | 1))
    with pytest.raises(MismatchError, match=r"square-root: o_root\[2\] differs: the RTL gave 5, .* model 4"):
        simulate(core, [1, 9, 16])


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda m, core, inner: core.o.valid.eq(0), "RTL gave no word"),
        (lambda m, core, inner: core.o.valid.eq(1), "model no word"),
        (lambda m, core, inner: inner.i.valid.eq(0), "never took input 0"),
    ],
    ids=["silent", "endless", "stuck"],
)
def test_a_broken_handshake_ends_the_run(fault, message):
    with pytest.raises(CheckError, match=message):
        simulate(broken(fault), [0, 0])


def test_the_bench_catches_a_core_that_ignores_stalls():
    with pytest.raises(CheckError, match="withdrawn while stalled"):
        run_bench(broken(lambda m, core, inner: inner.o.ready.eq(1)))


def test_the_bench_catches_a_register_that_only_power_up_clears():
    def without_a_reset(m, core, inner):
        never_set = Signal(reset_less=True)
        m.d.sync += never_set.eq(never_set | (core.i.ready & ~core.i.valid))
        return core.o.payload.root.eq(inner.o.payload.root ^ never_set)

    with pytest.raises(CheckError, match=r"equals_the_model.*steady.*RTL"):
        run_bench(broken(without_a_reset))


def test_the_bench_catches_a_queue_that_overflows_in_a_long_stall():
    def leaky_queue(m, core, inner):
        m.submodules.queue = queue = SyncFIFO(width=len(core.o.payload.root), depth=12)
        return [
            *(queue.w_data.eq(inner.o.payload), queue.w_en.eq(inner.o.valid), inner.o.ready.eq(1)),
            *(core.o.payload.eq(queue.r_data), core.o.valid.eq(queue.r_rdy), queue.r_en.eq(core.o.ready)),
        ]

    with pytest.raises(CheckError, match=r": 1 of \d+ bench tests failed\na_stall_that_fills"):
        run_bench(broken(leaky_queue))


def test_runs_that_start_together_build_once(tmp_path, monkeypatch):
    monkeypatch.setenv("PULSEGATE_CACHE", str(tmp_path))
    builds = []

    def build(folder):
        builds.append(folder)
        time.sleep(0.2)
        (folder / "result").write_text("whole")

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: (cached("x", ["same"], build) / "result").read_text(), range(4)))
    assert (results, len(builds)) == (["whole"] * 4, 1)
    assert cached("x", ["other"], build) != cached("x", ["same"], build)


def test_a_failed_build_is_not_kept(tmp_path, monkeypatch):
    monkeypatch.setenv("PULSEGATE_CACHE", str(tmp_path))

    def fail(folder):
        raise ToolError("no")

    with pytest.raises(ToolError):
        cached("x", [], fail)
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]


def test_clock_by_clock_handle():
    sim = open_handle(ROOT)
    sim.io.i_radicand, sim.io.i_valid = 1234**2, 1
    for _ in range(ROOT.params.root_bits):
        assert not sim.io.o_valid
        sim.clock.tick()
    assert (sim.io.o_valid, sim.io.o_root) == (1, 1234)
    second = open_handle(ROOT)
    assert (second.io.o_valid, sim.io.o_valid) == (0, 1)
