"""Each bus against drivers that others wrote: cocotbext-axi, cocotbext-wishbone and cocotbext-avalon."""

import sys
from dataclasses import dataclass

import numpy as np
import pytest
from amaranth import Module

from bench.verification.bus.jobs import BusJob
from pulsegate_hdl.streams import StreamCore, moves
from pulsegate_models.bus import BUSES
from pulsegate_models.bus.register_map import QUEUE_WORDS
from pulsegate_models.core import Model, StreamParams
from pulsegate_models.words import Field, Layout, flag
from pulsegate_tb.bus import on_bus
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.core import Core
from pulsegate_tb.sim.benches import run_cocotb
from pulsegate_tb.stimulus import ecg_samples, random_words

pytestmark = pytest.mark.slow

USUAL_OFFSET = -3


@dataclass(frozen=True)
class TallyParams(StreamParams):
    """No small core of the catalogue has state, a setting, a tap, `last`, and words that span registers."""

    i = Layout(
        step=Field(35, "is added to the total", signed=True),
        offset=Field(11, "is added with each step", signed=True, setting=USUAL_OFFSET),
        label=Field(5, "is passed on"),
        last=flag("ends a frame"),
    )
    o = Layout(label=i["label"], total=Field(45, "since reset", signed=True), last=i["last"])
    latency = 2

    @property
    def taps_out(self):
        return {"ending": Layout(label=self.i["label"])}

    def check(self):
        pass


class TallyModel(Model):
    def _advance(self, table):
        step, offset, label, last = table.T
        return {
            "o": self.params.o.words(label=label, total=np.cumsum(step + offset), last=last),
            "ending": label[last == 1],
        }


class Tally(StreamCore):
    def elaborate(self, platform):
        m, word, answer = Module(), self.i.payload, self.o.payload
        m.d.comb += [
            self.i.ready.eq(self.o.ready | ~self.o.valid),
            self.ending.valid.eq(moves(self.i) & word.last),
            self.ending.payload.label.eq(word.label),
        ]
        with m.If(self.i.ready):
            m.d.sync += self.o.valid.eq(self.i.valid)
        with m.If(moves(self.i)):
            m.d.sync += answer.total.eq(answer.total + word.step + word.offset)
            m.d.sync += [answer.label.eq(word.label), answer.last.eq(word.last)]
        return m


def tally_cases(params):
    """`words` goes once round the queues, with four settings."""
    words, flood = random_words(params.i, 80), random_words(params.i, 2 * QUEUE_WORDS + 5)
    words["offset"] = np.repeat([USUAL_OFFSET, params.i["offset"].low, params.i["offset"].high, 0], 20)
    words["last"][-1] = 1
    flood["offset"], flood["last"] = USUAL_OFFSET, 1
    return {"words": words, "flood": flood, "few": flood[:5]}


TALLY = Core(
    name="tally",
    summary="A running sum",
    params=TallyParams(),
    model=TallyModel,
    rtl=Tally,
    from_ecg=lambda params, samples: params.i.words(step=samples["code"]),
    cases=tally_cases,
)


def run_benches(core, bus, cases, *benches):
    """Gives the number of tests that passed."""
    block, modules = on_bus(core, bus), ",".join(f"bench.verification.bus.{bench}" for bench in benches)
    return len(run_cocotb(block.name, block.verilog(), modules, BusJob.of(core, bus, cases).packed()))


def test_axi_stream():
    assert run_benches(TALLY, "axi-stream", tally_cases(TALLY.params), "axi_stream_bench") == 4


@pytest.mark.parametrize("bus", [bus for bus in BUSES if bus != "axi-stream"])
def test_a_register_bus(bus):
    if bus == "avalon" and sys.version_info >= (3, 14):
        pytest.skip("cocotbext-avalon needs Python 3.13 or older")
    assert run_benches(TALLY, bus, tally_cases(TALLY.params), "register_bench", "corner_bench") == 13


def test_the_estimator_on_axi_lite():
    core = CORES["estimator"]
    words = core.from_ecg(core.params, ecg_samples(6))
    assert all(len(answers) for answers in core.model(core.params).run(words).values())
    assert run_benches(core, "axi-lite", {"words": words}, "register_bench") == 4
