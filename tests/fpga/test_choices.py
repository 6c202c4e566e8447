"""`--adc` and `--display`: what each choice builds, and the timing constraints that it gets."""

import json
import re
import shutil
import subprocess

import pytest

from pulsegate.fpga.boards import BOARDS
from pulsegate.fpga.constraints import constraints_for
from pulsegate.fpga.designs import DESIGNS
from pulsegate.fpga.project import plan_project

TIMED_AT_THE_PINS = [name for name, board in BOARDS.items() if board.flow(None).name in ("quartus", "vivado")]
SPI_CHIPS = ["mcp3008", "mcp3208", "ad7476a"]


def planned(name, design="monitor", **choices):
    board, chosen = BOARDS[name], DESIGNS[design]
    return plan_project(
        board, board.device, constraints_for(board, pin_set=chosen.pin_set, **choices), chosen
    )


def check_sdc(project, folder):
    """Runs it in Tcl. Every port that it names must exist, and every port must be named."""
    tkinter = pytest.importorskip("tkinter", reason="needs a Python with Tcl: apt install python3-tk")

    project.board.flow(None).write(project, folder)
    tcl, calls = tkinter.Tcl(), []
    commands = "get_ports get_registers get_pins create_clock create_generated_clock derive_clock_uncertainty"
    for name in f"{commands} set_output_delay set_max_delay set_false_path".split():
        tcl.createcommand(name, lambda *words, name=name: calls.append((name, *words)) or "found")
    text = (folder / f"pulsegate{project.board.family.pins.clock_suffix}").read_text()
    tcl.eval(re.sub("set_property.*", "", text))
    named = {port for name, *words in calls if name == "get_ports" for port in words[0].split()}
    ports = {re.sub(r"\[\d+\]", "[*]", bit) for bit in project.constraints.pins}
    assert named == ports - {"vga_sync_n", "vauxp6", "vauxn6"}  # a constant, and an analogue pair
    clocks = {words[words.index("-name") + 1] for words in calls if "-name" in words}
    assert {words[2] for words in calls if words[0] == "set_output_delay"} <= clocks
    return calls


@pytest.mark.parametrize("name", BOARDS)
def test_every_combination_gives_a_checked_project(name, tmp_path, small_designs):
    """Planning fails unless each port has a pin of its own, and each pin a port."""
    board = BOARDS[name]
    for display in board.displays:
        has_room = not board.usual_adc and (name != "icebreaker" or display == "none")
        for adc in SPI_CHIPS + ["ltc1282"] * has_room + ["onboard"] * bool(board.adc):
            project = planned(name, adc=adc, display=display)
            assert (project.fit.adc, project.fit.display) == (board.adc if adc == "onboard" else adc, display)
            if name in TIMED_AT_THE_PINS:
                check_sdc(project, tmp_path)


def test_the_vga_dac_is_timed_against_its_own_clock(tmp_path, small_designs):
    calls = check_sdc(planned("de2", display="vga"), tmp_path)
    assert [words[1:5] for words in calls if words[0] == "set_output_delay"] == [
        ("-clock", "vga_clock", "-max", "1.5"),
        ("-clock", "vga_clock", "-min", "-2.5"),
    ]
    assert any("vga_clock" in words and "-invert" in words for words in calls)


@pytest.mark.slow
def test_the_nodes_pins_are_constrained(tmp_path):
    check_sdc(planned("de0-nano", "node"), tmp_path)


@pytest.mark.parametrize(
    ("name", "choices", "built"),
    [
        ("de2", {"display": "vga"}, ("ltc1282", "vga", True)),
        ("de0-nano", {"adc": "onboard"}, ("adc128s022", "lcd", True)),
        ("tang-nano-9k", {}, ("mcp3008", "dvi", False)),
        ("basys3", {}, ("xadc", "vga", True)),
        ("basys3", {"adc": "ad7476a", "display": "none"}, ("ad7476a", "none", True)),
        ("icebreaker", {"adc": "mcp3008"}, ("mcp3008", "none", False)),
        ("icebreaker", {"display": "dvi"}, ("none", "dvi", False)),
        ("icebreaker", {"display": "lcd"}, ("none", "lcd", False)),
        ("icebreaker", {"adc": "mcp3008", "peripheral": "digits"}, ("mcp3008", "none", True)),
    ],
)
def test_one_choice_leaves_the_other_parts_if_they_fit(name, choices, built, small_designs):
    fit = planned(name, **choices).fit
    assert (fit.adc, fit.display, fit.peripherals["digits"]) == built


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tang-nano-9k --adc ltc1282", "no pins for the ltc1282"),
        ("tang-nano-9k --adc onboard", "it takes mcp3008"),
        ("basys3 --display lcd", "offers vga, none"),
        ("ulx3s --adc xadc", "has no XADC"),
    ],
)
def test_a_part_that_a_board_cannot_take_is_refused(cli, tmp_path, arguments, cause):
    assert cli("build", *arguments.split(), "-o", tmp_path).refused(cause)


@pytest.mark.slow
def test_the_tang_nanos_top_is_routed_and_packed(cli, tmp_path, small_designs):
    facts = json.loads(cli("build", "tang-nano-9k", "-o", tmp_path, "--json").out)
    assert (facts["timing_met"], facts["clock_mhz"], facts["display"]) == (True, 25.2, "dvi")
    assert (tmp_path / "pulsegate.fs").stat().st_size > 1_000_000


def test_a_composed_file_is_a_start_for_your_own(cli, tmp_path, stand_in, small_designs):
    text = constraints_for(BOARDS["de2"], adc="mcp3008", display="vga").texts[".qsf"]
    pins = tmp_path / "own.qsf"
    pins.write_text(re.sub(r".*(freeze|lead_off).*", "", text))
    pins.with_suffix(".sdc").write_text(
        "create_clock -period 20 [get_ports osc]\nset_max_delay -from [get_ports adc_dout] 9"
    )
    arguments = ["build", "de2", "-o", tmp_path / "out", "--constraints", pins]
    assert cli(*arguments).refused("name the chip with --adc")
    assert cli(*arguments, "--adc", "ad7476a").refused("places adc_din")
    assert re.search(r"ADC +ltc2308\s+Display +vga", cli(*arguments, "--adc", "ltc2308").out)
    assert ".freeze(1'h0)" in (tmp_path / "out" / "pulsegate.v").read_text()
    assert (tmp_path / "out" / "pulsegate.sdc").read_text().count("adc_dout") == 1
    for old, new, words in [
        ("vga_clock", "lcd_dclk", "keep one display"),
        ("vga_", "tmds_", "no serialisers"),
    ]:
        pins.write_text(text.replace(old, new))
        assert cli(*arguments, "--adc", "mcp3008").refused(words)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus: apt install iverilog")
def test_the_de2s_vga_project_is_plain_verilog(cli, tmp_path):
    assert cli("build", "de2", "-o", tmp_path, "--adc", "mcp3008", "--display", "vga").status == 0
    command = ["iverilog", "-g2001", "-s", "pulsegate", "-tnull", "pulsegate.v", "pulsegate_core.v"]
    subprocess.run(command, cwd=tmp_path, check=True)


@pytest.mark.slow
def test_a_cyclone_v_with_an_spi_adc_and_vga_is_synthesised(cli, tmp_path, stand_in):
    outcome = cli("build", "de0-cv", "-o", tmp_path, "--adc", "mcp3208", "--display", "vga", "--json")
    facts = json.loads(outcome.out)
    assert (outcome.status, facts["figures_from"], facts["adc"]) == (0, "Yosys", "mcp3208")
    assert facts["logic_cells"] > 2000 and facts["memory_bits"] > 0
