"""Pulsegate uses some parts of Amaranth that its manual does not promise. A failure here names the one that changed."""

import re
from pathlib import Path
from pkgutil import resolve_name

import pytest
from amaranth import Elaboratable, Fragment, Module, Signal
from amaranth.back import rtlil
from amaranth.lib.memory import Memory

from pulsegate_hdl.netlist import merge_duplicates
from pulsegate_hdl.origins import origins_of
from pulsegate_tb.catalogue import find_core

pytestmark = pytest.mark.filterwarnings("ignore:.*created but never used")

ROOT = Path(__file__).parents[1]
PROOFS, LISTING = "tb/pulsegate_tb/proofs/design.py", "pulsegate/export/listing.py"
SEQUENCER, NETLIST = "hdl/pulsegate_hdl/sequencer/program.py", "hdl/pulsegate_hdl/netlist.py"
ORIGINS = "hdl/pulsegate_hdl/origins.py"
PRIVATE = re.compile(
    r"amaranth(\.\w+)*\.(_|tracer)|from amaranth.* import .*\b(_\w|tracer)|\bFragment\b|\.fragment\b|\._lhs_signals"
)


class Example(Elaboratable):
    def __init__(self):
        self.ram = Memory(shape=8, depth=4, init=[])
        self.write, self.read = self.ram.write_port(granularity=4), self.ram.read_port()
        self.flag = Signal()

    def elaborate(self, platform):
        m = Module()
        m.submodules.ram = self.ram
        with m.FSM():
            with m.State("FIRST"):
                m.next = "SECOND"
            with m.State("SECOND"):
                m.d.comb += self.flag.eq(1)
        return m


def same_ports(private, public):
    (port,) = private
    return all(getattr(port, f"_{name}") is getattr(public, name) for name in ("addr", "data", "en"))


def replaces_a_submodule(core, top, ram):
    m = Module()
    m.d.comb += core.read.data.eq(core.read.addr * core.write.addr)
    top.subfragments = [(Fragment.get(m, None), *rest) for _, *rest in top.subfragments]
    text = rtlil.convert(top, ports=[core.read.data], emit_src=False)
    return "$mul" in text and "$memrd" not in text


def finds_a_variables_name(*_):
    def declare():
        return resolve_name("amaranth.tracer:get_var_name")(depth=2, default="none")

    chosen = declare()
    return (chosen, [declare()]) == ("chosen", ["none"])


def merges_copies(*_):
    m, (a, b, c) = Module(), (Signal(4, name=name) for name in "abc")
    m.d.comb += [b.eq(~(a * a)), c.eq(-(a * a))]
    return merge_duplicates(rtlil.convert(m, ports=[a, b, c], emit_src=False)).count("cell $mul") == 1


def finds_origins(*_):
    core = find_core("watch")
    origin = origins_of(core.rtl(core.params), "top")["top.core"]
    variables = [name for name, _ in origin.variables.values()]
    return (
        "Watch" in origin.description and origin.states["fsm_state"][1] == "JUDGE" and "steady" in variables
    )


# What is used, by which files, and whether it works on an `Example`, its fragment and that of its RAM.
PARTS = {
    "Fragment.origins": ([PROOFS, LISTING], lambda core, top, ram: top.origins[0] is core),
    "Fragment.subfragments": (
        [PROOFS, LISTING],
        lambda core, top, ram: [(inner, name) for inner, name, _ in top.subfragments] == [(ram, "ram")],
    ),
    "assigning Fragment.subfragments": ([PROOFS], replaces_a_submodule),
    "Fragment.statements and Statement._lhs_signals": (
        [PROOFS],
        lambda core, top, ram: any(
            signal is core.flag for statement in top.statements["comb"] for signal in statement._lhs_signals()
        ),
    ),
    "Fragment.generated, FSM.state and FSM.encoding": (
        [PROOFS],
        lambda core, top, ram: (
            (len(top.generated["fsm"].state), top.generated["fsm"].encoding) == (1, {"FIRST": 0, "SECOND": 1})
        ),
    ),
    "hdl._mem.MemoryInstance and its _data": (
        [PROOFS],
        lambda core, top, ram: (
            isinstance(ram, resolve_name("amaranth.hdl._mem:MemoryInstance")) and ram._data is core.ram.data
        ),
    ),
    "MemoryInstance._write_ports": (
        [PROOFS],
        lambda core, top, ram: same_ports(ram._write_ports, core.write),
    ),
    "MemoryInstance._read_ports": (
        [PROOFS],
        lambda core, top, ram: (
            same_ports(ram._read_ports, core.read) and ram._read_ports[0]._domain == "sync"
        ),
    ),
    "tracer.get_var_name": ([SEQUENCER], finds_a_variables_name),
    "the layout of a cell in its RTLIL": ([NETLIST], merges_copies),
    "Fragment.prepare, Module._generated or rtlil.convert_fragment": ([ORIGINS], finds_origins),
}


@pytest.mark.parametrize("part", PARTS)
def test_a_private_part_still_works(part):
    users, works = PARTS[part]
    message = f"Amaranth has changed {part}: mend {' and '.join(users)}"
    try:
        top = Fragment.get(core := Example(), None)
        still_works = works(core, top, top.find_subfragment("ram"))
    except Exception as error:
        raise AssertionError(message) from error
    assert still_works, message


def test_no_other_file_uses_one():
    folders = ("pulsegate", "hdl", "tb", "bench", "examples")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    users = {path.relative_to(ROOT).as_posix() for path in files if PRIVATE.search(path.read_text())}
    assert users == {PROOFS, LISTING, SEQUENCER, ORIGINS}
