"""Exported cores, in the tools that a user would give them to."""

import json
import re
from dataclasses import replace

import pytest

from pulsegate import InputError, ToolError
from pulsegate.export.bundle import export_core
from pulsegate_tb.catalogue import CORES, find_core
from pulsegate_tb.core import Core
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


@needs_icarus
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow if name not in ("fft", "rice", "fusion", "uart-tx") else ())
        for name in CORES
    ],
)
def test_every_core_passes_lint_and_its_bench(name, tmp_path):
    export = export_core(
        name, tmp_path, seconds=1 if isinstance(CORES[name], Core) else None, **adc_for(name)
    )
    assert "%Warning" not in lint(export.files[0], folder=tmp_path)
    assert_passes(export)


@needs_icarus
def test_the_verilog_also_starts_as_systemverilog(tmp_path):
    command = export_core("divider", tmp_path).bench_command.replace("-g2001", "-g2012")
    assert "-g2012" in command
    assert run_tool(["sh", "-c", command], tmp_path).stdout.startswith("PASS")


@pytest.mark.parametrize("name", [pytest.param("heart-rate", marks=pytest.mark.slow), "front-end"])
def test_the_flags_describe_the_adc(cli, name, tmp_path):
    flags = "--fs 500 --bits 12 --counts-per-mv 400 --unsigned"
    assert flags in cli("export", name, "-o", tmp_path, *flags.split(), "--seconds", 0.1).out
    page = next(tmp_path.glob("*.md")).read_text()
    assert (
        f"i_rate = {500 * 1024};" in page and "i_gain = 128849;" in page and "wire [11:0] i_sample;" in page
    )
    assert f"pulsegate export {name} {flags} -o DIR" in page


def test_python_needs_the_adc_too_and_takes_it_as_parameters(tmp_path):
    core = find_core("front-end").configured({"sample_hz": 250, "sample_bits": 24})
    with pytest.raises(InputError, match="give --counts-per-mv C,"):
        export_core(core, tmp_path)
    assert export_core(core, tmp_path, {"counts_per_mv": 1000}, seconds=0.1).files[0].exists()


def test_a_threshold_of_zero_passes_lint(tmp_path):
    export = export_core("adaptive-detector", tmp_path, {"quiet": 0}, seconds=0.1)
    assert "%Warning" not in lint(export.files[0], folder=tmp_path)


def test_lint_needs_the_waivers_and_they_end_with_the_file(tmp_path):
    verilog = export_core("divider", tmp_path).files[0]
    text = verilog.read_text()
    verilog.write_text(f"{text}module mine(input [3:0] a, output b);\n  assign b = a;\nendmodule\n")
    with pytest.raises(ToolError, match="Warning"):
        lint("--top-module", "mine", verilog, folder=tmp_path)
    verilog.write_text(text.replace("/* verilator lint_off UNUSEDSIGNAL */", ""))
    with pytest.raises(ToolError, match="UNUSEDSIGNAL"):
        lint(verilog, folder=tmp_path)


@needs_icarus
@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("divider", {"dividend_bits": 48, "divisor_bits": 1}),
        ("fft", {"size": 16, "data_bits": 12}),
        ("watch", {"hop": 1000}),
    ],
)
def test_other_parameters(name, settings, tmp_path):
    export = export_core(name, tmp_path, settings)
    assert all(f"//   {key} = {value}\n" in export.files[0].read_text() for key, value in settings.items())
    assert_passes(export)


@needs_icarus
def test_random_words_stand_in_for_cases_that_do_not_fit(tmp_path):
    def too_wide(params, *_):
        return params.i.words(radicand=1 << 60)

    export = export_core(replace(find_core("square-root"), cases=too_wide, from_ecg=too_wide), tmp_path)
    assert "The inputs are random (32 words)." in file_of(export, ".md").read_text()
    assert_passes(export)


@needs_icarus
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda export: flip_last_bit(file_of(export, ".o.hex")), "o_quotient is"),
        (lambda export: file_of(export, ".o.hex").unlink(), "not in this folder"),
        (lambda export: rewire(export, "o_valid", "0"), "time-out"),
        (lambda export: rewire(export, "o_valid", "1'bx"), "unknown"),
        (lambda export: rewire(export, "o_valid", "inner && o_ready"), "time-out"),
        (lambda export: rewire(export, "i_ready", "0"), "(too many|o_quotient is)"),
    ],
    ids=["wrong vector", "no vectors", "silent", "unknown", "valid waits for ready", "takes nothing"],
)
def test_the_stream_bench_can_fail(damage, cause, tmp_path):
    export = export_core("divider", tmp_path)
    damage(export)
    assert_fails(export, cause)


@needs_icarus
def test_outputs_without_ready_are_checked(tmp_path):
    export = export_core("beat-detector", tmp_path, seconds=0.1)
    rewire(export, "beat_valid", "!inner")
    assert_fails(export, "beat")


@needs_icarus
def test_the_pin_bench_can_fail_and_says_where_its_vectors_come_from(tmp_path):
    export = export_core("uart-tx", tmp_path)
    assert "recorded from this Verilog in Verilator" in file_of(export, ".md").read_text()
    flip_last_bit(file_of(export, ".pins.hex"))
    assert_fails(export, "cycle")


@needs_icarus
def test_fusesoc_runs_the_bench(tmp_path):
    export = export_core("square-root", tmp_path / "cores")
    assert "PASS" in run_fusesoc("square_root", tmp_path).stdout
    flip_last_bit(file_of(export, ".o.hex"))
    result = run_fusesoc("square_root", tmp_path)
    assert result.returncode
    assert "FAIL" in result.stdout


def test_two_configurations_share_a_design(tmp_path):
    exports = [
        export_core("fft", tmp_path, {"size": size}, name=name, seconds=0.1)
        for name, size in [("fft", 16), ("fft_core", 32)]
    ]
    verilog = "".join(export.files[0].read_text() for export in exports)
    modules = re.findall(r"^module ([^ (]+)", verilog, re.MULTILINE)
    assert len(set(modules)) == len(modules) > 4
    assert all(re.fullmatch(r"pulsegate_fft\w*", module) for module in modules)
    assert "(* top" not in verilog
    assert "%Warning" not in lint("-Wno-MULTITOP", *(export.files[0] for export in exports), folder=tmp_path)


def test_command_writes_the_files(cli, tmp_path):
    folder = tmp_path / "new" / "ip"
    result = json.loads(cli("export", "fft", "-o", folder, "--set", "size=16", "--json").out)
    assert (result["module"], result["parameters"]["size"]) == ("pulsegate_fft", 16)
    assert sorted(result["files"]) == sorted(map(str, folder.iterdir()))
    assert [port["name"] for port in result["ports"]][:5] == ["clk", "rst", "i_valid", "i_ready", "i_re"]
    field = find_core("fft").params.i["re"]
    assert (
        f"| `i_re` | input | {field.bits}, signed | {field.meaning} |"
        in (folder / "pulsegate_fft.md").read_text()
    )


def test_command_lists_cores_and_parameters(cli):
    assert list(json.loads(cli("export", "--json").out)["cores"]) == list(CORES)
    assert all(name in cli("export").out for name in CORES)
    shown = cli("export", "estimator", "--set", "tracker.taps=8").out
    assert re.search(r"tracker\.taps +8\b", shown)
    assert re.search(r"hop +200 +Samples at 200 Hz from one reading to the next", shown)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["ftt"], "no core named"),
        ([], "name the core"),
        (["fft", "--set", "size=48"], "power of two"),
        (["fft", "--name", "../up"], "letters, digits"),
        (["fft", "--name", "fft__0"], "letters, digits"),
        (["fft", "--name", "fft_tb"], "bench of fft"),
        (["fft", "--seconds", "nan"], "above 0"),
        (["uart-tx", "--seconds", "1"], "fixed length"),
        (["heart-rate"], "give --fs HZ --bits N --counts-per-mv C,"),
        (["front-end"], "give --fs HZ --bits N --counts-per-mv C,"),
        (["heart-rate", "--fs", "500", "--set", "counts_per_mv=400"], "give --bits N,"),
        (["heart-rate", "--fs", "50", "--bits", "12", "--counts-per-mv", "400"], "from 100.0 to 8000"),
        (["heart-rate", "--fs", "500", "--set", "sample_hz=250"], "both give sample_hz"),
        (["fft", "--bits", "12"], "leave out --bits"),
        (["ltc1282", "--set", "timeout_ns=0"], "timeout_ns must be"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, arguments, words):
    assert cli("export", *arguments, "-o", tmp_path / "out").refused(words)
    assert not list(tmp_path.iterdir())


def test_an_obstacle_leaves_the_folder_as_it_was(cli, tmp_path):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "pulsegate_divider.core").mkdir()
    assert cli("export", "divider", "-o", tmp_path / "file").refused("is a file")
    assert cli("export", "divider", "-o", tmp_path).refused("is a folder")
    assert len(list(tmp_path.iterdir())) == 2


def test_a_newline_in_a_description_breaks_neither_the_verilog_nor_its_table(tmp_path, monkeypatch):
    root = find_core("square-root")
    ((name, field),) = root.params.i.items()
    layout = type(root.params.i)(**{name: replace(field, meaning="what goes in,\r\n    over two lines")})
    monkeypatch.setattr(type(root.params), "i", layout)
    export = export_core("square-root", tmp_path)
    lint(export.files[0], folder=tmp_path)
    assert "| what goes in, over two lines |" in file_of(export, ".md").read_text()
