"""The Basys 3's project: its script in a stand-in for Vivado, and its Verilog from the electrodes to the VGA pins."""

import json
import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth.lib import wiring

from pulsegate import CheckError, InputError, SyntheticEcg
from pulsegate.fpga.boards import BOARDS
from pulsegate.fpga.constraints import constraints_for
from pulsegate.fpga.designs import DESIGNS
from pulsegate.fpga.project import plan_project
from pulsegate_hdl.boards.xilinx import Mmcm
from pulsegate_models.devices.ad8232 import Ad8232
from pulsegate_models.devices.xadc import XadcParams
from pulsegate_models.video.screen import FRAME_CLOCKS, LINE_CLOCKS
from pulsegate_tb.devices.seven_segment.digits import read_digits
from pulsegate_tb.devices.xadc.chip import XadcChip
from pulsegate_tb.sim.pins import PinHarness
from pulsegate_tb.video.screen.display import decode_frames
from tests.video.frame_reader import read_rate

VIVADO = """
import tkinter
tcl = tkinter.Tcl()
log = open("calls.txt", "w", buffering=1)
for name in "open_project create_project add_files set_property current_fileset synth_design opt_design place_design \
        route_design report_timing_summary all_clocks".split():
    tcl.createcommand(name, lambda *words, name=name: print(name, *words, file=log) or "found")
tcl.createcommand("get_timing_paths", lambda *words: "clocked" if "-from" in words else words[0])
tcl.createcommand("get_property", lambda name, path: {{"-setup": {setup}, "-hold": {hold}, "clocked": 19.706}}[path])
tcl.createcommand("write_bitstream", lambda name: pathlib.Path(name).write_text("bits"))
tcl.createcommand("report_utilization", lambda _, name: pathlib.Path(name).write_text(
    "| Slice LUTs*   | 3210 | 0 | 20800 |\\n| Block RAM Tile | 11.5 | 0 | 50 |\\n| DSPs  |  5 | 0 | 90 |\\n"))
assert sys.argv[1:4] == ["-mode", "batch", "-source"]
tcl.eval(pathlib.Path(sys.argv[4]).read_text())
"""


def test_without_vivado_the_project_is_the_product(cli, tmp_path, stand_in, small_designs):
    outcome = cli("build", "basys3", "-o", tmp_path, "--adc", "onboard", "--display", "vga")
    assert outcome.status == 0 and "vivado -mode batch -source pulsegate.tcl" in outcome.out
    assert re.search(r"ADC +xadc\s+Display +vga", outcome.out) and "(from Yosys)" in outcome.out
    assert {"pulsegate.tcl", "pulsegate.xdc", "pulsegate.v"} <= {path.name for path in tmp_path.iterdir()}
    assert cli("build", "basys3", "-o", tmp_path, "--toolchain", "vivado").refused(
        "vivado is not on the PATH"
    )


@pytest.mark.parametrize(("setup", "hold"), [(4.1, 0.02), (-0.3, 0.02), (4.1, -0.01)])
def test_the_script_writes_a_bitstream_only_if_timing_is_met(
    cli, tmp_path, stand_in, small_designs, setup, hold
):
    pytest.importorskip("tkinter", reason="needs a Python with Tcl: apt install python3-tk")
    stand_in("vivado", VIVADO.format(setup=setup, hold=hold))
    outcome, met = cli("build", "basys3", "-o", tmp_path / "out", "--json"), min(setup, hold) > 0
    facts = json.loads(outcome.out)
    assert (outcome.status, facts["timing_met"], bool(facts["bitstream"])) == (not met, met, met)
    assert (facts["logic_cells"], facts["memory_bits"], facts["multipliers"]) == (3210, 23 * 18432, 5)
    assert facts["fmax_mhz"] == pytest.approx(50, abs=0.1)
    calls = (tmp_path / "out" / "calls.txt").read_text()
    assert (
        "create_project pulsegate vivado -part xc7a35tcpg236-1\nadd_files pulsegate.v pulsegate_core.v"
        in calls
    )


def test_an_error_of_vivados_is_passed_on(cli, tmp_path, stand_in, small_designs):
    stand_in("vivado", "print('INFO: 0 Errors'); print('ERROR: [Place 30-58] no such pin'); sys.exit(1)")
    assert cli("build", "basys3", "-o", tmp_path / "out").refused("Vivado failed: ERROR: [Place 30-58]")


def test_digilents_own_forms_of_a_pin_file_are_read(tmp_path):
    (own := tmp_path / "own.xdc").write_text(
        "set_property -dict { PACKAGE_PIN E3    IOSTANDARD LVCMOS33 } [get_ports { osc }]; #IO_L12P Sch=clk100mhz\n"
        "create_clock -add -name sys_clk_pin -period 10.00 -waveform {0 5} [get_ports { osc }];\n"
        "#set_property PACKAGE_PIN V17 [get_ports {sw[0]}]\n"
        "set_property PACKAGE_PIN W7 [get_ports {segments_n[0]}]\t\n"
    )
    constraints = constraints_for(BOARDS["basys3"], own)
    assert (constraints.pins, constraints.osc_hz) == ({"osc": "E3", "segments_n[0]": "W7"}, 100_000_000)


def test_the_mmcm_comes_within_the_video_modes_tolerance():
    for mhz in (12, 50, 100, 125, 200):
        assert Mmcm(mhz * 10**6).hz == pytest.approx(25_175_000, rel=0.005)
    with pytest.raises(InputError, match="at least 10 MHz"):
        Mmcm(8_000_000)


REGISTERS = XadcParams().registers


@pytest.mark.parametrize(
    ("changes", "dclk_hz", "steps", "cause"),
    [
        ({}, 4e6, [], "DCLK"),
        ({"INIT_42": 0xFF00}, 25e6, [], "ADCCLK"),
        ({"INIT_40": 0x0217}, 25e6, [], "another channel"),
        ({"INIT_40": 0x0016}, 25e6, [], "event-driven"),
        ({"INIT_40": 0x0616}, 25e6, [], "unipolar"),
        ({"INIT_41": 0x2000}, 25e6, [], "sequencer"),
        ({}, 25e6, [(5, 1, 0)], "before it has found DCLK"),
        ({}, 25e6, [(30, 1, 0), (31, 0, 0), (200, 1, 0)], "acquired"),
        ({}, 25e6, [(30, 0, 1), (31, 0, 1)], "DEN lasts"),
        ({}, 25e6, [(30, 0, 1), (31, 0, 0), (34, 0, 1)], "before DRDY has fallen"),
    ],
)
def test_the_xadcs_model_refuses_to_be_used_wrongly(changes, dclk_hz, steps, cause):
    with pytest.raises(CheckError, match=cause):
        chip = XadcChip([0], 6, REGISTERS | changes, dclk_hz)
        for cycle, convst, den in steps:
            chip.drive(cycle, convst, den, 0x16)


INPUTS = {"eoc": 1, "drdy": 1, "result": 16}
OUTPUTS = {
    "convst": 1,
    "den": 1,
    "daddr": 7,
    "input_is_wired": 1,
    "vga_enable": 1,
    "led_shown": 1,
    "led_fault": 1,
    "digit_n": 4,
}
OUTPUTS |= {"segments_n": 7, "vga_hsync": 1, "vga_vsync": 1, "vga_red": 4, "vga_green": 4, "vga_blue": 4}
PORTS = ", ".join(
    f"{way} [{bits - 1}:0] {name}"
    for way, ports in (("input", INPUTS), ("output", OUTPUTS))
    for name, bits in ports.items()
)
# The clock stands for the MMCM's output. The XADC's ports lead to its model, and a level marks the analogue pair.
BOARD = f"""
module top(input clk, input rst, {PORTS});
  pulsegate board(.osc(clk), .reset(1'b0), .uart_rx(1'b1), .uart_tx(), .freeze(1'b0), .adc_lead_off(2'b0),
                  .vauxp6(1'b1), .vauxn6(1'b0), {", ".join(f".{name}({name})" for name in [*OUTPUTS][5:])});
  assign vga_enable = board.core.video_enable;  // The socket has no such pin, but the decoder checks it.
endmodule
module MMCME2_BASE #(parameter CLKIN1_PERIOD = 0.0, CLKFBOUT_MULT_F = 0.0, CLKOUT0_DIVIDE_F = 0.0, DIVCLK_DIVIDE = 0)
    (input CLKIN1, RST, PWRDWN, CLKFBIN, output CLKFBOUT, CLKOUT0, LOCKED);
  assign CLKOUT0 = CLKIN1, CLKFBOUT = 0, LOCKED = !RST && !PWRDWN;
endmodule
module BUFG(input I, output O);
  assign O = I;
endmodule
module XADC #(parameter INIT_40 = 0, INIT_41 = 0, INIT_42 = 0) (
    input DCLK, RESET, CONVST, CONVSTCLK, DEN, DWE, VP, VN, input [6:0] DADDR, input [15:0] DI, VAUXP, VAUXN,
    output EOC, DRDY, output [15:0] DO);
  assign top.convst = CONVST, top.den = DEN, top.daddr = DADDR, EOC = top.eoc, DRDY = top.drdy, DO = top.result;
  assign top.input_is_wired = VAUXP == 1 << 6 && VAUXN == 0 && !RESET && !DWE && !CONVSTCLK;
endmodule
"""
DIVIDER = 10 / (24 + 10)


def parameter(verilog, name):
    value = re.search(rf"\.{name}\((?:\d+'([hd]))?([\w.]+)\)", verilog)
    return int(value[2], 16) if value[1] == "h" else float(value[2])


@pytest.mark.slow
def test_from_the_electrodes_to_the_vga_pins(tmp_path):
    """The design is told that its clock is the XADC's slowest, so that seconds of ECG take a third of the cycles."""

    def slowed(*arguments):
        fit = DESIGNS["monitor"].fit(*arguments)
        return replace(fit, settings=fit.settings | {"clock_hz": clock_hz})

    clock_hz = XadcParams.CLOCKS_HZ[0]
    board = BOARDS["basys3"]
    constraints = constraints_for(board, adc="onboard", display="vga")
    plan_project(board, board.device, constraints, replace(DESIGNS["monitor"], fit=slowed)).write_verilog(
        tmp_path
    )
    top, core = ((tmp_path / name).read_text() for name in ("pulsegate.v", "pulsegate_core.v"))
    vco_hz = (
        1e9
        / parameter(top, "CLKIN1_PERIOD")
        * parameter(top, "CLKFBOUT_MULT_F")
        / parameter(top, "DIVCLK_DIVIDE")
    )
    assert vco_hz / parameter(top, "CLKOUT0_DIVIDE_F") == pytest.approx(Mmcm(constraints.osc_hz).hz)
    assert 600e6 <= vco_hz <= 1200e6

    millivolts, _ = SyntheticEcg(seconds=9, bpm=96, noise_mv=0.02).generate()
    analogue = Ad8232(hum_mv=0.1).output(millivolts, 360)
    registers = {name: parameter(top, name) for name in REGISTERS}
    chip = XadcChip(lambda seconds: DIVIDER * analogue.volts_at(seconds), 6, registers, clock_hz)
    members = {name: wiring.In(bits) for name, bits in INPUTS.items()}
    members |= {name: wiring.Out(bits) for name, bits in OUTPUTS.items()}
    design = SimpleNamespace(
        params=None, rtl=lambda _: wiring.Component(members), verilog=lambda: BOARD + top + core
    )

    with PinHarness(design) as pins:

        def run(step, until):
            pieces = []
            while pins.cycle < until:
                chip.drive(pins.cycle, pins["convst"], pins["den"], pins["daddr"])
                pins["eoc"], pins["drdy"], pins["result"] = chip.outputs(pins.cycle)
                cycles = (
                    min(chip.next_change(pins.cycle), until, pins.cycle + FRAME_CLOCKS // 16) - pins.cycle
                )
                pieces.append(step(cycles, pins.watch(["convst", "den"])))
            return pieces

        run(pins.run, round(7.3 * clock_hz))
        pieces = run(pins.record, pins.cycle + 2 * FRAME_CLOCKS + LINE_CLOCKS)
    seen = {name: np.concatenate([piece[name] for piece in pieces]) for name in OUTPUTS}
    assert seen["input_is_wired"].all() and seen["led_shown"].all() and not seen["led_fault"].any()
    assert set(np.diff(chip.starts)) == {clock_hz // 1000}
    assert int(read_digits(seen, 4)) == pytest.approx(96, abs=2)
    video = {name.replace("vga", "video"): levels for name, levels in seen.items()}
    assert read_rate(decode_frames(video)[0]) == int(read_digits(seen, 4))
