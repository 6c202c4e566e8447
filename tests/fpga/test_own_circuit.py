"""A UP5K on a circuit of one's own: its other package, its own oscillator, a watch crystal, and parts left out."""

import json
import re

import pytest

from pulsegate import InputError
from pulsegate.fpga import shipped_folder
from pulsegate.fpga.boards import BOARDS
from pulsegate.fpga.constraints import constraints_for
from pulsegate.fpga.designs import DESIGNS
from pulsegate.fpga.project import plan_project
from pulsegate_models.devices.link import FrameDecoder

BOARD = BOARDS["icebreaker"]
PATCH_PINS = (shipped_folder() / "uwg30-patch.pcf").read_text()
CRYSTAL = "set_io osc B3\nset_frequency osc 0.032768\n"


def without(pattern, text):
    return re.sub(rf".*({pattern}).*", "", text)


@pytest.fixture
def fit(tmp_path):
    def fit(text, design="patch", adc="mcp3208", **settings):
        (own := tmp_path / "own.pcf").write_text(text)
        constraints, chosen = constraints_for(BOARD, own, adc=adc), DESIGNS[design]
        found = chosen.fit(BOARD.family, constraints, settings)
        chosen.configured(found, settings)
        return found

    return fit


@pytest.mark.parametrize(
    ("more", "choices", "hz"),
    [
        ("", {}, 46_875),
        ("", {"adc": "adc128s022"}, 3_000_000),
        ("", {"baud": 9600}, 187_500 * 2),
        ("set_frequency osc 5.888\n", {}, 46_000),
        ("set_frequency osc 47.104\n", {}, 46_000),
        (CRYSTAL, {}, 32_768),
        ("set_io osc B3\nset_frequency osc 16\n", {}, 62_500),
    ],
)
def test_the_patch_takes_the_lowest_clock_that_its_parts_allow(fit, more, choices, hz):
    assert fit(PATCH_PINS + more, **choices).clock.hz == hz


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        (PATCH_PINS + "set_frequency osc 0.01\n", {}, "10 kHz is too slow"),
        (PATCH_PINS + "set_frequency osc 16\n", {}, "give osc its pin"),
        (PATCH_PINS + "set_io osc B3\n", {}, "does not give the oscillator's frequency"),
        (PATCH_PINS + CRYSTAL, {"adc": "ad7476a"}, "AD7476A needs an SCLK"),
        (PATCH_PINS + CRYSTAL, {"baud": 9600}, "baud"),
        (without("uart", PATCH_PINS) + "set_io osc B3\nset_frequency osc 0.03\n", {}, "heart-rate needs"),
        (PATCH_PINS + CRYSTAL, {"design": "monitor"}, "--design patch"),
        (PATCH_PINS + CRYSTAL, {"design": "node", "adc": None}, "uart_rx"),
        (without("uart|rhythm", PATCH_PINS), {}, "uart_tx or rhythm_event"),
        (PATCH_PINS, {"adc": None}, "name one with --adc"),
    ],
)
def test_what_cannot_work_is_refused(fit, text, choices, cause):
    with pytest.raises(InputError, match=cause):
        fit(text, **choices)


def test_the_node_refuses_a_clock_that_is_too_slow(fit):
    text = without("set_frequency", constraints_for(BOARD, pin_set="node").texts[".pcf"])
    with pytest.raises(InputError, match="clock_hz must be a whole number from 1000000"):
        fit(text + "set_frequency osc 0.9\n", "node", None, baud=38_400)


def test_the_patch_goes_on_a_boards_own_pins(cli, tmp_path, stand_in):
    outcome = cli("build", "de0-nano", "-o", tmp_path, "--design", "patch", "--adc", "mcp3008", "--json")
    assert json.loads(outcome.out)["clock_mhz"] == pytest.approx(50 / 1024, rel=1e-4)
    assert "-divide_by 1024" in (tmp_path / "pulsegate.sdc").read_text()
    assert cli("build", "ulx3s", "-o", tmp_path, "--design", "patch", "--display", "dvi").refused(
        "no display"
    )


@pytest.mark.slow
def test_a_node_without_a_buzzer_or_a_charger_or_an_oscillator(tmp_path):
    text = constraints_for(BOARD, pin_set="node").texts[".pcf"]
    (own := tmp_path / "own.pcf").write_text(without("osc|buzzer|usb_n|charge|hot_n", text))
    project = plan_project(BOARD, BOARD.device, constraints_for(BOARD, own), DESIGNS["node"])
    assert [name for name, there in project.fit.peripherals.items() if not there] == [
        "slow words",
        "buzzer",
        "charger",
    ]
    project.write_verilog(tmp_path)
    top = (tmp_path / "pulsegate.v").read_text()
    assert project.clock_mhz == 12 and '.CLKHF_DIV("0b10")' in top
    assert ".usb_n(1'h1)" in top and ".battery_hot_n(1'h1)" in top and ".battery_low_n(battery_low_n)" in top


@pytest.mark.parametrize(("more", "mhz"), [("", 24), ("set_io osc B3\nset_frequency osc 12\n", 25.125)])
def test_a_monitor_routes_in_the_small_package(cli, tmp_path, small_designs, more, mhz):
    (own := tmp_path / "own.pcf").write_text(without("rhythm", PATCH_PINS) + more)
    options = ["--device", "iCE40UP5K-UWG30", "--constraints", own, "--adc", "mcp3008", "--json"]
    facts = json.loads(cli("build", "icebreaker", "-o", tmp_path / "out", *options).out)
    assert (facts["timing_met"], facts["clock_mhz"], facts["internal_clock"]) == (True, mhz, not more)


@pytest.mark.slow
def test_the_patch_routes_on_a_uwg30_with_no_outside_clock(cli, tmp_path):
    options = ["--device", "iCE40UP5K-UWG30", "--constraints", shipped_folder() / "uwg30-patch.pcf"]
    outcome = cli("build", "icebreaker", "-o", tmp_path, "--design", "patch", "--adc", "mcp3208", *options)
    assert outcome.status == 0 and "at 46.875 kHz" in outcome.out and "may be 10 % off" in outcome.out
    assert (tmp_path / "pulsegate.bin").stat().st_size > 100_000


def test_version_1_of_the_patchs_frames_is_read():
    greeting, reading, flags = FrameDecoder().feed(bytes.fromhex("81000144 80497c04 8900001c"))
    assert (greeting.greeting, greeting.bpm, greeting.quality, greeting.state) == (1, 1, 2, 1)
    assert (reading.bpm / 16, reading.state) == (72, 1)
    assert {name for name, value in flags.finding[1].items() if value} == {"asystole", "pause"}
