"""The TMDS encoder, and the pins that a board top gives a picture, against a receiver written from DVI 1.0."""

import shutil
import subprocess

import numpy as np
import pytest

from pulsegate import InputError, find_core
from pulsegate_hdl.boards.clocks import Divider
from pulsegate_hdl.boards.ecp5 import Ecp5Pll, Ecp5Tmds
from pulsegate_hdl.boards.gowin import GowinPll, GowinTmds
from pulsegate_hdl.boards.ice40 import ice40_output
from pulsegate_hdl.boards.top import BoardTop
from pulsegate_hdl.boards.video import ParallelVideo
from pulsegate_hdl.verilog import Port, rtlil_to_verilog
from pulsegate_models.video.tmds import MAX_DISPARITY
from pulsegate_tb.sim.lockstep import simulate

ENCODER = find_core("tmds-encoder")
# In the order of sending, by (C1, C0).
CONTROLS = {"0010101011": 0, "1101010100": 1, "0010101010": 2, "1101010101": 3}
needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus: apt install iverilog")


def as_sent(symbol):
    return f"{symbol:010b}"[::-1]


def decoded(sent):
    if sent in CONTROLS:
        return "control", CONTROLS[sent]
    *data, by_xor, inverted = (bit == "1" for bit in sent)
    data = [bit != inverted for bit in data]
    bits = [data[0], *((data[n] != data[n - 1]) == by_xor for n in range(1, 8))]
    return "colour", sum(bit << n for n, bit in enumerate(bits))


def disparity(symbols):
    return sum(sent.count("1") - sent.count("0") for sent in map(as_sent, symbols))


def test_every_colour_from_every_disparity_is_decoded():
    # Colours that lead from blanking to each disparity. The search ends when no colour finds another.
    ways, runs = {0: []}, []
    for way in (waiting := [[]]):
        for run in ([*way, colour] for colour in range(256)):
            runs.append(run)
            reached = disparity(
                ENCODER.model(ENCODER.params).process(ENCODER.params.i.words(colour=run, visible=1))
            )
            assert abs(reached) <= MAX_DISPARITY
            if reached not in ways:
                ways[reached] = run
                waiting.append(run)
    assert sorted(ways) == list(range(-8, 9, 2))

    expected = [
        item for n, run in enumerate(runs) for item in [("control", n % 4), *(("colour", c) for c in run)]
    ]
    kinds, values = map(np.array, zip(*expected, strict=True))
    words = ENCODER.params.i.words(colour=values, control=values % 4, visible=kinds == "colour")
    sent = [as_sent(symbol) for symbol in simulate(ENCODER, words)["o"]]
    assert [decoded(symbol) for symbol in sent] == expected
    # A receiver finds the symbols' edges by the many transitions that only a control symbol has.
    for kind, symbol in zip(kinds, sent, strict=True):
        transitions = symbol.count("01") + symbol.count("10")
        assert transitions >= 7 if kind == "control" else transitions <= 5


PORTS = [Port(f"video_{name}", False, 1, False) for name in ("hsync", "vsync", "enable")]
PORTS += [Port(f"video_{name}", False, 4, False) for name in ("red", "green", "blue")]
SOURCE = """
`timescale 1ns / 1ps
module source(input clk, input rst, output reg video_hsync, video_vsync, video_enable,
              output reg [3:0] video_red, video_green, video_blue);
  initial {video_hsync, video_vsync, video_enable, video_red, video_green, video_blue} = 0;
  always @(posedge clk) if (!rst) begin
    {video_hsync, video_vsync, video_red, video_green, video_blue} <= $random;
    video_enable <= $random % 5 != 0;
    $strobe("pixel %0d %0d %0d %0d %0d %0d", video_hsync, video_vsync, video_enable,
            video_red, video_green, video_blue);
  end
endmodule
"""
SERIAL_BENCH = """
module EHXPLLL(input CLKI, CLKFB, RST, STDBY, output reg CLKOP, CLKOS, LOCK);
  parameter FEEDBK_PATH = "", CLKI_DIV = 1, CLKFB_DIV = 1, CLKOP_ENABLE = "", CLKOS_ENABLE = "",
            CLKOP_DIV = 1, CLKOS_DIV = 1, CLKOP_CPHASE = 0, CLKOS_CPHASE = 0;
  localparam real HALF = 20.0 * CLKI_DIV / CLKFB_DIV;
  reg steady = 0;
  initial {CLKOP, CLKOS, LOCK} = 0;
  always #(HALF) CLKOP = !CLKOP;
  always #(HALF * CLKOS_DIV / CLKOP_DIV) steady = !steady;
  always @(steady) CLKOS <= #(`PHASE + $random % 2 * 0.2) steady;
  initial #200 LOCK = 1;
endmodule
module ODDRX1F(input SCLK, RST, D0, D1, output reg Q);
  reg later;
  always @(posedge SCLK) {later, Q} <= {D1, D0};
  always @(negedge SCLK) Q <= later;
endmodule
module bench;
  wire [2:0] data;
  wire clock;
  realtime changed;
  top top(.osc(1'b0), .tmds_data(data), .tmds_clock(clock));
  always @(top.pll.CLKOP) #2 $display("bits %b %b %b %b", clock, data[2], data[1], data[0]);
  always @(posedge top.pll.CLKOS) changed = $realtime;
  always @(posedge top.pll.CLKOP) if (top.ring[4]) $display("load %f", $realtime - changed);
  initial #20000 $finish;
endmodule
"""
GOWIN_BENCH = """
module rPLL(input CLKIN, RESET, RESET_P, CLKFB, input [5:0] FBDSEL, IDSEL, ODSEL, input [3:0] PSDA, DUTYDA, FDLY,
            output reg CLKOUT, LOCK);
  parameter DEVICE = "", FCLKIN = "", CLKFB_SEL = "", IDIV_SEL = 0, FBDIV_SEL = 0, ODIV_SEL = 0;
  initial {CLKOUT, LOCK} = 0;
  always #(500.0 / 27 * (IDIV_SEL + 1) / (FBDIV_SEL + 1)) CLKOUT = !CLKOUT;
  initial #200 LOCK = 1;
endmodule
module CLKDIV(input HCLKIN, RESETN, output reg CLKOUT);
  parameter DIV_MODE = "";
  integer edges = 0;
  always @(HCLKIN) if (RESETN) begin
    CLKOUT <= edges < DIV_MODE - "0";
    edges <= (edges + 1) % (2 * (DIV_MODE - "0"));
  end
endmodule
module OSER10(input D0, D1, D2, D3, D4, D5, D6, D7, D8, D9, PCLK, FCLK, RESET, output Q);
  reg [9:0] bits = 0;
  always @(FCLK) bits <= bits >> 1;
  always @(posedge PCLK) bits <= RESET ? 0 : {D9, D8, D7, D6, D5, D4, D3, D2, D1, D0};
  assign Q = bits[0];
endmodule
module ELVDS_OBUF(input I, output O, OB);
  assign O = I, OB = !I;
endmodule
module bench;
  wire [3:0] plus, minus;
  top top(.osc(1'b0), .tmds_data(plus[2:0]), .tmds_clock(plus[3]), .tmds_data_n(minus[2:0]), .tmds_clock_n(minus[3]));
  always @(top.pll.CLKOUT) #2 if (plus === ~minus) $display("bits %b %b %b %b", plus[3], plus[2], plus[1], plus[0]);
  initial #21000 $finish;
endmodule
"""
PARALLEL_BENCH = """
module SB_IO(input OUTPUT_CLK, D_OUT_0, D_OUT_1, output PACKAGE_PIN);
  parameter PIN_TYPE = 0;
  reg first, second;
  always @(posedge OUTPUT_CLK) first <= D_OUT_0;
  always @(negedge OUTPUT_CLK) second <= D_OUT_1;
  assign PACKAGE_PIN = PIN_TYPE[5:2] == 4'b0101 ? first : PIN_TYPE[5:2] != 4'b0100 ? 1'bz : OUTPUT_CLK ? first : second;
endmodule
module bench;
  reg osc = 0;
  wire [9:0] red, green;
  wire [1:0] blue;
  always #20 osc = !osc;
  top top(.osc(osc), .vga_red(red), .vga_green(green), .vga_blue(blue), .vga_hsync(hsync), .vga_vsync(vsync),
          .vga_blank_n(shown), .vga_sync_n(pedestal), .vga_clock(clock));
  always @(posedge clock)
    $display("pins %0d %0d %0d %0d %0d %0d %0d %0d", hsync, vsync, shown, red, green, blue, pedestal, osc);
  initial #20000 $finish;
endmodule
"""


def printed(folder, top, bench, *options):
    """The lines of the bench's output, by their first word."""
    (folder / "all.v").write_text(SOURCE + bench + rtlil_to_verilog(top.rtlil("top")))
    subprocess.run(["iverilog", *options, "-o", "bench", "all.v"], cwd=folder, check=True)
    lines = {}
    for line in subprocess.check_output(["vvp", "bench"], cwd=folder, text=True).splitlines():
        lines.setdefault(line.split()[0], []).append(line.split()[1:])
    return lines


def holds_run(received, sent):
    assert len(sent) > 200
    return any(received[start : start + 200] == sent[10:210] for start in range(len(received)))


def check_lanes(lines):
    clock, *lanes = ("".join(lane) for lane in zip(*lines["bits"][2700:], strict=True))  # after reset
    starts = range(clock.index("01") + 1, len(clock) - 10, 10)
    assert {clock[at : at + 10] for at in starts} == {"1111100000"}
    received = [[decoded(lane[at : at + 10]) for lane in lanes] for at in starts]
    sent = [
        [("colour", 17 * colour) for colour in colours]
        if visible
        else [("control", 0), ("control", 0), ("control", hsync + 2 * vsync)]
        for hsync, vsync, visible, *colours in (map(int, pixel) for pixel in lines["pixel"])
    ]
    assert holds_run(received, sent)


@needs_icarus
def test_the_gowins_pairs_carry_the_pixels_and_syncs(tmp_path):
    pll = GowinPll(27_000_000)
    assert pll.hz == 25_200_000
    check_lanes(printed(tmp_path, BoardTop("source", PORTS, pll, set(), GowinTmds()), GOWIN_BENCH))


@needs_icarus
@pytest.mark.parametrize("phase_ns", [1, 4.5, 8])  # at 8 the jitter straddles an edge of the serial clock
def test_the_serial_lanes_carry_the_pixels_and_syncs(tmp_path, phase_ns):
    top = BoardTop("source", PORTS, Ecp5Pll(25_000_000), set(), Ecp5Tmds())
    check_lanes(lines := printed(tmp_path, top, SERIAL_BENCH, f"-DPHASE={phase_ns}"))
    # Each symbol is taken far from both of its changes, which are 40 ns apart.
    assert all(15.5 <= float(age) <= 24.5 for (age,) in lines["load"][-200:])


@needs_icarus
@pytest.mark.parametrize("output_cell", [None, ice40_output])
def test_parallel_pins_carry_them_at_any_depth(tmp_path, output_cell):
    video = ParallelVideo("vga_", (10, 10, 2), {"vga_clock", "vga_blank_n", "vga_sync_n"}, output_cell)
    lines = printed(tmp_path, BoardTop("source", PORTS, Divider(25_000_000), set(), video), PARALLEL_BENCH)
    sent = [
        [*levels, red * 0x111 >> 2, green * 0x111 >> 2, blue // 4, 0, 0]
        for *levels, red, green, blue in (map(int, pixel) for pixel in lines["pixel"])
    ]
    assert holds_run([list(map(int, pins)) for pins in lines["pins"][10:]], sent)


def test_the_ecp5_pll_comes_near_the_pixel_clock():
    assert [Ecp5Pll(mhz * 10**6).hz for mhz in (12, 25, 48, 100)] == [
        25_200_000,
        25_000_000,
        24_960_000,
        25_000_000,
    ]
    with pytest.raises(InputError, match="8 to 400 MHz"):
        Ecp5Pll(4_000_000)
