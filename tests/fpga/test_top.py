import re
import shutil
import subprocess

import pytest

from pulsegate import InputError
from pulsegate_hdl.boards.clocks import Divider
from pulsegate_hdl.boards.ice40 import Ice40Pll
from pulsegate_hdl.boards.top import BoardTop
from pulsegate_hdl.verilog import Port, rtlil_to_verilog

PORTS = [Port("led_reset", False, 1, False), Port("lcd_data", False, 1, False)]
BENCH = """
module probe(input clk, input rst, output led_reset, output lcd_data);
  assign led_reset = rst, lcd_data = clk;
endmodule
module bench;
  reg osc = 0, pressed = 0;
  wire led, clk, dclk;
  integer edges = 0;
  top top(.osc(osc), .{button}({level}pressed), .{led}(led), .lcd_data(clk), .lcd_dclk(dclk));
  always #10 osc = !osc;
  always @(posedge clk) edges = edges + 1;
  task show; $display("%0d %b %b", edges, {level}led, clk ^ dclk); endtask
  initial begin
    #4005 show;
    #36000 show;
    pressed = 1; #400 show;
    pressed = 0; #4000 show;
    #36000 show;
    $finish;
  end
endmodule
"""


@pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus: apt install iverilog")
@pytest.mark.parametrize(("osc_mhz", "low"), [(25, False), (50, True), (100, False)])
def test_clock_reset_and_polarity(tmp_path, osc_mhz, low):
    button, led, level = ("reset_n", "led_reset_n", "!") if low else ("reset", "led_reset", "")
    top = BoardTop("probe", PORTS, Divider(osc_mhz * 10**6), {button, led})
    (tmp_path / "top.v").write_text(rtlil_to_verilog(top.rtlil("top")))
    (tmp_path / "bench.v").write_text(BENCH.format(button=button, led=led, level=level))
    subprocess.run(["iverilog", "-g2001", "-o", "bench", "top.v", "bench.v"], cwd=tmp_path, check=True)
    printed = subprocess.check_output(["vvp", "bench"], cwd=tmp_path, text=True)
    edges, in_reset, inverted = zip(*re.findall(r"^(\d+) (\w) (\w)$", printed, re.MULTILINE), strict=True)
    assert int(edges[1]) - int(edges[0]) == 1800 * 25 // osc_mhz
    assert "".join(in_reset) == "10110"
    assert "".join(inverted) == "11111"


@pytest.mark.parametrize(("osc_mhz", "hz"), [(12, 25_125_000), (16, 25_000_000), (100, 25_000_000)])
def test_pll_comes_near_the_panels_clock(osc_mhz, hz):
    assert Ice40Pll(osc_mhz * 10**6, on_pll_pad=False).hz == hz


def test_pll_refuses_a_slow_oscillator():
    with pytest.raises(InputError, match="10 to 133 MHz"):
        Ice40Pll(8_000_000, on_pll_pad=False)
