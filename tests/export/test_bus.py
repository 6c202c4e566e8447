"""Cores exported on a bus, in the tools that a user would give them to."""

import json
import re
import shutil
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth import Module
from amaranth.sim import Simulator
from markdown_it import MarkdownIt
from markdown_it.common.utils import escapeHtml

from bench.verification.manual import ROOT, blocks
from pulsegate.export.bundle import export_core
from pulsegate.export.interface import top_of
from pulsegate.export.page import TRANSFERS, diagram
from pulsegate.export.testbench import icarus_command
from pulsegate_hdl.streams import StreamCore, handshake
from pulsegate_models.bus import BUSES
from pulsegate_models.core import Model, StreamParams
from pulsegate_models.words import Field, Layout, flag
from pulsegate_tb.core import Core
from pulsegate_tb.stimulus import random_words
from pulsegate_tb.toolchain.tools import run_tool
from tests.export.exported import (
    adc_for,
    assert_fails,
    assert_passes,
    file_of,
    flip_last_bit,
    lint,
    needs_icarus,
    rewire,
    run_fusesoc,
)

SUMMARY = '# Costs $5 [net], "at {most" <b>*now*</b> \\ in µV\nover two lines'
MEANING = "verilator reads | this <i>too</i>, [a](b) &amp; _c_ \\"


class OffsetParams(StreamParams):
    """It has a setting, a signed field that spans two registers, `last` and a tap."""

    i = Layout(
        value=Field(35, MEANING, True), offset=Field(5, "is added", True, setting=-3), last=flag("ends")
    )
    o = Layout(sum=Field(36, "of both", True), last=flag("ends"))
    taps_out = {"used": Layout(offset=Field(5, "was added", True))}  # noqa: RUF012
    latency = 1

    def check(self):
        pass


class OffsetModel(Model):
    def _advance(self, table):
        value, offset, last = table.T
        return {"o": self.params.o.words(sum=value + offset, last=last), "used": offset}


class Offset(StreamCore):
    def elaborate(self, platform):
        m, word = Module(), self.i.payload
        handshake(m, self.i, self.o)
        m.d.comb += [self.o.payload.sum.eq(word.value + word.offset), self.o.payload.last.eq(word.last)]
        m.d.sync += [
            self.used.valid.eq(self.i.valid & self.i.ready),
            self.used.payload.offset.eq(word.offset),
        ]
        return m


def offset_words(params, *_):
    words = random_words(params.i, 80)
    words["offset"] = words["offset"][::10].repeat(10)
    return words


OFFSET = Core(
    name="offset",
    summary=SUMMARY,
    params=OffsetParams(),
    model=OffsetModel,
    rtl=Offset,
    from_ecg=offset_words,
    cases=lambda params: {},
)


@pytest.fixture(scope="module", params=BUSES)
def original(request, tmp_path_factory):
    return export_core(OFFSET, tmp_path_factory.mktemp(request.param), bus=request.param)


@pytest.fixture
def export(original, tmp_path):
    """A copy that a test may damage."""
    return replace(original, files=[Path(shutil.copy(file, tmp_path)) for file in original.files])


def slang_errors(*files):
    return run_tool(
        [sys.executable, Path(__file__).with_name("slang_errors.py"), *files], files[0].parent
    ).stdout


def assert_clean(export):
    assert "%Warning" not in lint(export.files[0], folder=export.files[0].parent)
    assert slang_errors(*(file for file in export.files if file.suffix == ".v")) == ""


@needs_icarus
def test_it_is_clean_and_passes_its_bench(export):
    assert_clean(export)
    assert_passes(export)


def test_slang_finds_an_error(tmp_path):
    (tmp_path / "bad.v").write_text("module bad; missing u(); endmodule\n")
    assert "missing" in slang_errors(tmp_path / "bad.v")


@needs_icarus
@pytest.mark.parametrize("stream", ["i", "o", "used"])
def test_a_wrong_word_fails(export, stream):
    flip_last_bit(file_of(export, f".{stream}.hex"))
    assert_fails(export, "word 79")


@needs_icarus
@pytest.mark.slow
@pytest.mark.parametrize(
    ("bus", "port", "fault", "cause"),
    [
        ("wishbone", "irq", "0", "time-out"),
        ("wishbone", "irq", "1", "irq is high with no event"),
        ("wishbone", "wb_ack", "0", "time-out"),
        ("wishbone", "i_ready", "0", "time-out"),
        ("avalon", "avs_readdata", "1", "ID is 00000001"),
        ("axi-lite", "s_axi_bresp", "2", "not OKAY"),
        ("axi-stream", "m_axis_tlast", "0", "o_last is"),
    ],
)
def test_a_broken_port_fails(bus, port, fault, cause, tmp_path):
    export = export_core(OFFSET, tmp_path, bus=bus)
    rewire(export, port, fault)
    assert_fails(export, cause)


@needs_icarus
def test_the_spare_bits_of_tdata_are_checked(tmp_path):
    export = export_core(OFFSET, tmp_path, bus="axi-stream")
    rewire(export, "m_axis_tdata", "inner[35:0]")
    assert_fails(export, "o_sum is")


@needs_icarus
def test_the_instantiation_on_the_page_compiles(export, tmp_path):
    ((_, pasted),) = blocks(file_of(export, ".md"), "verilog")
    clock, reset = (port.name for port in export.ports[:2])
    (tmp_path / "mine.v").write_text(
        f"`default_nettype none\nmodule mine(input wire {clock}, input wire {reset});\n{pasted}\nendmodule\n"
    )
    result = run_tool(["iverilog", "-g2001", "-Wportbind", "-s", "mine", export.files[0], "mine.v"], tmp_path)
    assert result.stdout == ""


def test_the_plain_instantiation_ties_each_setting_to_its_default(tmp_path):
    page = file_of(export_core(OFFSET, tmp_path), ".md").read_text()
    assert re.search(r"wire .* i_offset = -3;", page) and "The default is -3" in page


def test_the_page_shows_a_cores_text_as_it_is(export):
    shown = MarkdownIt().enable("table").render(file_of(export, ".md").read_text())
    assert escapeHtml(" ".join(SUMMARY.split())) in shown
    assert f"<td>{escapeHtml(MEANING)}</td>" in shown


def test_the_page_places_every_field(export):
    page = file_of(export, ".md").read_text()
    if export.top.bus == "axi-stream":
        assert "| `s_axis_tdata[44:40]` | `offset` | -16 to 15 | is added; by default -3 |" in page
        assert "| `m_axis_tlast` | `last` |" in page
    else:
        assert "| `OFFSET` | 4:0, signed | `offset` | -3 | is added |" in page
        assert "| `O_DATA1` | 3:0, signed | `sum[35:32]` |" in page
        assert all(f"| 0x{r.offset:02X} | `{r.name}` |" in page for r in export.top.registers.registers)


def test_a_diagram_has_a_column_for_each_cycle():
    assert diagram("clk", {"valid": "0 1 1 0", "data": ". A A ."}).splitlines()[2:-1] == [
        "clk    /‾‾\\__/‾‾\\__/‾‾\\__/‾‾\\__",
        "valid  ______/‾‾‾‾‾‾‾‾‾‾‾\\_____",
        "data   ......X==A=====A==X.....",
    ]


@pytest.mark.parametrize("bus", TRANSFERS)
def test_the_diagram_of_a_transfer_is_what_the_rtl_does(bus):
    top = top_of(OFFSET, bus)
    rtl, inputs = top.block.rtl(OFFSET.params), {port.name for port in top.ports if port.is_input}
    address = top.registers.settings["offset"].offset // (1 if bus == "axi-lite" else 4)
    values = {"0": 0, "1": 1, "A": address, "B": address, "W": 9, "R": 9}
    cycles = list(zip(*(words.split() for words in TRANSFERS[bus].values()), strict=True))

    async def play(ctx):
        ctx.set(getattr(rtl, next(name for name in inputs if name.endswith(("strb", "sel", "enable")))), 15)
        for cycle in cycles:
            drawn = {
                name: values[word] for name, word in zip(TRANSFERS[bus], cycle, strict=True) if word != "."
            }
            for name in drawn.keys() & inputs:
                ctx.set(getattr(rtl, name), drawn[name])
            assert {name: ctx.get(getattr(rtl, name)) for name in drawn} == drawn
            await ctx.tick()

    simulator = Simulator(rtl)
    simulator.add_clock(1e-6)
    simulator.add_testbench(play)
    simulator.run()


def run_hw_tcl(export):
    """The calls that it makes. Any command but these is an error."""
    tkinter = pytest.importorskip("tkinter", reason="needs a Python with Tcl: apt install python3-tk")
    tcl, calls = tkinter.Tcl(), defaultdict(list)
    commands = "set_module_property add_fileset set_fileset_property add_fileset_file"
    for name in f"{commands} add_interface set_interface_property add_interface_port".split():
        tcl.createcommand(name, lambda *words, name=name: calls[name].append(words))
    tcl.eval("package provide qsys 12.1")  # The DE2's Quartus 13.0 has it, and so do later ones.
    tcl.eval(file_of(export, "_hw.tcl").read_text(encoding="ascii"))
    return calls


def test_platform_designer_is_told_of_every_port_once(export, tmp_path):
    if export.top.bus == "wishbone":
        assert not list(tmp_path.glob("*.tcl"))
        return
    calls = run_hw_tcl(export)
    assert dict(calls["set_module_property"])["DESCRIPTION"] == " ".join(SUMMARY.split())
    (top_level,) = {words[2] for words in calls["set_fileset_property"]}
    files = sorted({words[3] for words in calls["add_fileset_file"]})
    assert "%Warning" not in lint("--top-module", top_level, *files, folder=tmp_path)

    head = (tmp_path / f"{top_level}.v").read_text().partition("\n);")[0]
    in_verilog = re.findall(
        r"^  (input|output) +wire +(?:signed )?(?:\[(\d+):0\])? +(\w+)", head, re.MULTILINE
    )
    assert sorted(
        (port, way.lower(), int(bits)) for _, port, _, way, bits in calls["add_interface_port"]
    ) == sorted((port, way, int(high or 0) + 1) for way, high, port in in_verilog)
    interfaces = {words[0] for words in calls["add_interface"]}
    assert {words[0] for words in calls["add_interface_port"]} == interfaces
    assert {
        to for _, key, to in calls["set_interface_property"] if key.startswith("associated")
    } <= interfaces


@needs_icarus
@pytest.mark.slow
def test_fusesoc_runs_the_bench_of_a_bus(tmp_path):
    export_core(OFFSET, tmp_path / "cores", bus="axi-lite")
    assert "PASS" in run_fusesoc("offset", tmp_path).stdout


@needs_icarus
def test_command_puts_a_file_of_your_own_on_a_bus(cli, tmp_path):
    (tmp_path / "peak_hold.py").write_text(blocks(ROOT / "docs" / "start" / "add-a-core.md", "python")[0][1])
    result = json.loads(
        cli("export", tmp_path / "peak_hold.py", "-o", tmp_path, "--bus", "avalon", "--json").out
    )
    assert (result["module"], result["bus"]) == ("pulsegate_peak_hold", "avalon")
    data = next(register for register in result["registers"] if register["name"] == "O_DATA")
    assert [(field["name"], field["bits"]) for field in data["fields"]] == [("peak", 12)]
    assert run_tool(["sh", "-c", icarus_command(result["module"])], tmp_path).stdout.startswith("PASS")
    assert "%Warning" not in lint(result["files"][0], folder=tmp_path)


def test_command_shows_ports_and_registers(cli):
    shown = cli("export", "divider", "--bus", "axi-lite").out
    assert re.search(
        r"aresetn +input .*s_axi_wdata +input +\[31:0\].*0x00 +ID .*magic\[31:16\]", shown, re.DOTALL
    )
    plain = json.loads(cli("export", "divider", "--json").out)
    assert (plain["bus"], plain["registers"]) == (None, [])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["uart-tx", "--bus", "avalon"], "only a stream core"),
        (["divider", "--bus", "apb"], "no bus named 'apb'"),
        (["--bus", "avalon"], "name the core"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, words):
    assert cli("export", *arguments).refused(words)
    assert cli("export", *arguments, "-o", tmp_path / "out").refused(words)
    assert not list(tmp_path.iterdir())


@needs_icarus
@pytest.mark.slow
def test_the_estimator_passes_behind_registers(tmp_path):
    export = export_core("estimator", tmp_path, seconds=1, bus="axi-lite")
    assert_clean(export)
    assert_passes(export)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "bus"),
    [
        ("estimator", None),
        ("fft", "axi-stream"),
        ("rice", "wishbone"),
        ("heart-rate", "avalon"),
        ("beat-detector", "axi-stream"),
    ],
)
def test_more_cores_are_clean(name, bus, tmp_path):
    assert_clean(export_core(name, tmp_path, seconds=0.1, bus=bus, **adc_for(name)))
