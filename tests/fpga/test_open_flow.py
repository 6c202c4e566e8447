"""Yosys and nextpnr, really run."""

import json
import re
import resource
from importlib import metadata

import pytest

from pulsegate import CheckError, find_core
from pulsegate.fpga import nextpnr, shipped_folder
from pulsegate.fpga.boards import ICE40_FLOW
from pulsegate.fpga.size import measure_size

pytestmark = pytest.mark.slow

ICE40_PREAMBLE = bytes.fromhex("7eaa997e")


def test_the_monitor_becomes_an_icebreaker_bitstream(cli, tmp_path):
    outcome = cli("build", "icebreaker", "-o", tmp_path, "--json")
    assert outcome.status == 0, outcome
    facts = json.loads(outcome.out)
    assert facts["bitstream"] == str(tmp_path / "pulsegate.bin")
    assert ICE40_PREAMBLE in (tmp_path / "pulsegate.bin").read_bytes()[:32]
    assert facts["timing_met"] is True
    assert facts["fmax_mhz"] >= facts["clock_mhz"] == 25.125
    assert facts["left_out"] == ["lcd", "digits"]
    log = (tmp_path / "nextpnr.log").read_text()
    assert re.search(rf"ICESTORM_LC: +{facts['logic_cells']}/", log)
    assert re.search(rf"ICESTORM_SPRAM: +{facts['spram_blocks']}/", log) and facts["spram_blocks"] == 3
    # nextpnr works the clock out for itself, from the PLL's settings.
    assert "Derived frequency constraint of 25.1 MHz" in log


def test_the_icebreaker_meets_timing_with_an_spi_adc_and_dvi(cli, tmp_path):
    outcome = cli("build", "icebreaker", "-o", tmp_path, "--adc", "ad7476a", "--display", "dvi", "--json")
    facts = json.loads(outcome.out)
    assert (outcome.status, facts["adc"], facts["display"]) == (0, "ad7476a", "dvi")
    assert facts["fmax_mhz"] >= facts["clock_mhz"] == 25.125
    assert ICE40_PREAMBLE in (tmp_path / "pulsegate.bin").read_bytes()[:32]


def test_the_ulx3s_meets_both_clocks_with_its_own_adc_and_dvi(cli, tmp_path):
    outcome = cli("build", "ulx3s", "-o", tmp_path, "--adc", "onboard", "--display", "dvi", "--json")
    facts = json.loads(outcome.out)
    assert (outcome.status, facts["adc"], facts["display"]) == (0, "max11125", "dvi")
    assert facts["fmax_mhz"] >= 25 and facts["serial_fmax_mhz"] >= 125
    report = json.loads((tmp_path / "nextpnr.json").read_text())
    assert sorted(round(clock["constraint"]) for clock in report["fmax"].values()) == [25, 125]
    # The symbols have 16 ns to cross from the pixel clock to the serial one.
    (crossing,) = (p for p in report["critical_paths"] if "serial" in p["to"] and "serial" not in p["from"])
    assert sum(step["delay"] for step in crossing["path"]) < 8


def test_the_classic_monitor_is_smaller_than_the_thesis():
    size = measure_size(find_core("monitor").configured({"method": "classic"}), place=False, spram=False)
    assert 0 < size.logic_cells <= 2632
    assert 0 < size.memory_bits <= 61_440
    assert 0 < size.multipliers <= 4
    assert size.spram_blocks == 0
    assert size.fmax_mhz is None


def test_a_single_port_memory_goes_into_spram_and_is_counted():
    size = measure_size(find_core("envelope"), place=False)
    assert (size.memory_bits, size.spram_blocks) == (0, 1)


def test_fmax_of_a_core_with_more_ports_than_the_chip_has_pins():
    assert 10 < measure_size(find_core("divider"), place=True).fmax_mhz < 200


def test_ecp5_bitstream_for_another_part(cli, tmp_path, small_designs):
    folder = tmp_path / "my board"
    outcome = cli("build", "ulx3s", "-o", folder, "--device", "lfe5u-12f")
    assert outcome.status == 0, outcome
    assert b"Part: LFE5U-12F-6CABGA381" in (folder / "pulsegate.bit").read_bytes()[:64]
    assert f"openFPGALoader -b ulx3s '{folder / 'pulsegate.bit'}'" in outcome.out
    assert "Left out" not in outcome.out


def test_a_bitstream_that_the_packer_cut_is_not_published(cli, tmp_path, small_designs, monkeypatch):
    real, limits = nextpnr.run_yowasp, resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_the_disk_before_packing(tool, *arguments):
        if tool == "icepack":
            real(tool, *arguments)
            size = (arguments[1] / "pulsegate.bin").stat().st_size
            resource.setrlimit(resource.RLIMIT_FSIZE, (size - 100, limits[1]))
        return real(tool, *arguments)

    monkeypatch.setattr(nextpnr, "run_yowasp", fill_the_disk_before_packing)
    (good := tmp_path / "pulsegate.bin").write_text("of an earlier build")
    try:
        outcome = cli("build", "icebreaker", "-o", tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert outcome.refused(f"cannot write {tmp_path}")
    assert list(tmp_path.iterdir()) == [good] and good.read_text() == "of an earlier build"


def test_missed_timing_exits_1_and_leaves_no_bitstream(cli, tmp_path, small_designs):
    # Another board, whose oscillator is not on the PLL's pad, and which has no button and no LEDs.
    (pins := tmp_path / "own.pcf").write_text(
        "set_frequency osc 16\nset_io osc 20\nset_io uart_rx 6\nset_io uart_tx 9\n"
    )
    (tmp_path / "pulsegate.bin").write_text("of an earlier build")
    outcome = cli("build", "icebreaker", "-o", tmp_path, "--design", "slow", "--constraints", pins, "--json")
    facts = json.loads(outcome.out)
    assert outcome.status == 1
    assert "timing was missed at 25 MHz" in outcome.err
    assert (facts["timing_met"], facts["bitstream"], facts["program"]) == (False, None, None)
    assert facts["fmax_mhz"] < 25
    assert facts["removed"] == ["pulsegate.bin"]
    assert not (tmp_path / "pulsegate.bin").exists()


def test_a_dsp_block_that_lost_an_operand_is_caught(tmp_path):
    block = {"type": "SB_MAC16", "connections": {"A": [2, "0"], "B": [3, 4], "C": [5, 6], "D": ["x", "x"]}}
    (netlist := tmp_path / "top.json").write_text(json.dumps({"modules": {"top": {"cells": {"mac": block}}}}))
    with pytest.raises(CheckError, match="mac undefined"):
        ICE40_FLOW.synthesis.check_dsp_blocks(netlist)


def test_a_missing_extra_is_named(cli, tmp_path, small_designs, monkeypatch):
    others = [
        script for script in metadata.entry_points(group="console_scripts") if "yowasp" not in script.name
    ]
    monkeypatch.setattr(metadata, "entry_points", metadata.EntryPoints(others).select)
    assert cli("build", "icebreaker", "-o", tmp_path).refused("pulsegate[fpga]")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("set_io uart_tx 9", "", "no pin for uart_tx"),
        ("set_io uart_tx 9", "set_io uart_tx 6", "pin 6 to both uart_rx and uart_tx"),
        ("set_io uart_tx 9", "set_io uart_tx 9\nset_io uart_tx 18", "uart_tx twice"),
        ("led_shown_n", "led_shwon_n", "led_shwon_n"),
        ("set_io adc_cs_n", "# set_io adc_cs_n", "no pin for adc_cs_n"),
        ("set_frequency osc 12", "", "set_frequency osc 12"),
    ],
)
def test_faulty_constraints_are_refused(cli, tmp_path, small_designs, old, new, words):
    (pins := tmp_path / "own.pcf").write_text(
        (shipped_folder() / "icebreaker.pcf").read_text().replace(old, new)
    )
    assert cli("build", "icebreaker", "-o", tmp_path / "out", "--constraints", pins).refused(words)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("arty", "icebreaker, ulx3s"),
        ("ulx3s --design toaster", "monitor, classic"),
        ("de2 --toolchain mistral", "is quartus"),
        ("de2 --device 5CEBA4F23C7", "Cyclone II"),
        ("de2 --device EP2C35F672C6;[x]", "Cyclone II"),
        ("ulx3s --device LFE5UM-12F", "ECP5"),
        ("ulx3s --peripheral lcd", "leave out --peripheral"),
        ("icebreaker --peripheral vga", "adc, lcd, digits"),
        ("de2 --adc onboard", "no ADC of its own; it takes ltc1282, mcp3008"),
        ("de2 --adc mcp3002", "onboard, ltc1282, mcp3008"),
        ("de0-nano --display vga", "offers lcd, none"),
        ("ulx3s --display vga", "offers lcd, dvi, none"),
        ("icebreaker --adc ltc1282 --display dvi", "room for mcp3008"),
        ("icebreaker --adc ltc1282 --peripheral digits", "too few pins"),
        ("icebreaker --peripheral lcd --display dvi", "leave out --peripheral"),
        ("ulx3s --design node --adc onboard", "leave out --adc"),
        ("ulx3s --constraints own.lpf --display dvi", "leave out --display"),
        ("ulx3s --constraints pins.pcf", ".lpf"),
        ("ulx3s --constraints absent.lpf", "cannot read"),
    ],
)
def test_bad_options_are_refused(cli, tmp_path, arguments, words):
    assert cli("build", *arguments.split(), "-o", tmp_path / "out").refused(words)
    assert not (tmp_path / "out").exists()


def test_the_output_must_be_a_folder(cli, tmp_path, small_designs):
    (tmp_path / "file").write_text("mine")
    assert cli("build", "de2", "-o", tmp_path / "file").refused("is a file")


def test_the_node_becomes_an_icebreaker_bitstream(cli, tmp_path):
    facts = json.loads(cli("build", "icebreaker", "-o", tmp_path, "--design", "node", "--json").out)
    assert facts["timing_met"] and facts["clock_mhz"] == 12 and facts["logic_cells"] <= 5280
    assert (tmp_path / "pulsegate.bin").stat().st_size > 100_000
