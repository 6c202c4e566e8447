"""Large memories become block RAM and wide products DSP blocks. Synthesis stops once both are decided."""

import json
import re

import pytest

from pulsegate import find_core
from pulsegate.fpga.boards import CYCLONE_V_SYNTHESIS, ECP5_FLOW, ICE40_FLOW
from pulsegate.fpga.yowasp import run_yowasp

pytestmark = pytest.mark.slow

LARGE_BITS, WIDE_BITS = 1024, 5
FAMILIES = {
    "ice40": (ICE40_FLOW.synthesis.command, "map_ram", "SB_RAM40_4K|SB_SPRAM256KA", "SB_MAC16"),
    "ecp5": (ECP5_FLOW.synthesis.command, "map_ram", "DP16KD", "MULT18X18D"),
    "cyclone-v": (CYCLONE_V_SYNTHESIS.command, "map_bram", "MISTRAL_M10K", "MISTRAL_MUL"),
}


def number(bits):
    return int(bits, 2)


def products(cell):
    """The narrower operand's width, for each product that a cell makes out of logic."""
    given = cell["parameters"]
    if cell["type"] in ("$mul", "$__soft_mul"):
        return [min(number(given["A_WIDTH"]), number(given["B_WIDTH"]))]
    if cell["type"] == "$macc_v2" and number(given["NPRODUCTS"]):
        widths = [map(number, re.findall(".{16}", given[name])) for name in ("A_WIDTHS", "B_WIDTHS")]
        return list(map(min, *widths))
    return []


def mapped(verilog, family, folder, options=""):
    """The large memories in and out of block RAM, the number of DSP blocks, and the wide products left."""
    synthesis, ram_step, ram, dsp = FAMILIES[family]
    synthesis = f"{synthesis} {options} -top top"
    (folder / "top.v").write_text(verilog)
    script = (
        f"read_verilog top.v; {synthesis} -run :{ram_step}; json -o before.json top; "
        f"{synthesis} -run {ram_step}:map_ffram; json -o after.json top"
    )
    run_yowasp("yosys", ["-q", "-p", script], folder)
    before, after = (
        json.loads((folder / name).read_text())["modules"]["top"]["cells"]
        for name in ("before.json", "after.json")
    )
    in_blocks, elsewhere = [], []
    for name, cell in before.items():
        given = cell["parameters"]
        if cell["type"] == "$mem_v2" and number(given["SIZE"]) * number(given["WIDTH"]) >= LARGE_BITS:
            blocks = [
                part for part, made in after.items() if re.search(ram, made["type"]) and f"{name}." in part
            ]
            (in_blocks if blocks else elsewhere).append(name)
    blocks = sum(cell["type"].startswith(dsp) for cell in after.values())
    return (
        in_blocks,
        elsewhere,
        blocks,
        [w for cell in after.values() for w in products(cell) if w >= WIDE_BITS],
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_the_monitor_uses_the_chips_blocks(family, tmp_path):
    in_blocks, elsewhere, dsp_blocks, soft_products = mapped(find_core("monitor").verilog(), family, tmp_path)
    assert (elsewhere, soft_products) == ([], [])
    assert len(in_blocks) >= 8
    assert dsp_blocks >= 4


def test_the_check_sees_memories_and_products_made_of_logic(tmp_path):
    verilog = """
    module top(input clk, input [7:0] a, b, output reg [15:0] q);
      reg [15:0] words [0:255];
      always @(posedge clk) begin words[a] <= a * b; q <= words[b]; end
    endmodule"""
    assert mapped(verilog, "ecp5", tmp_path, "-nobram -nodsp") == ([], ["words"], 0, [8])
