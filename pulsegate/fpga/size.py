"""The size and speed of any core on the iCE40 UP5K, from nextpnr's reports."""

import json
from dataclasses import replace
from pathlib import Path

from pulsegate_tb.core import Block
from pulsegate_tb.toolchain.cache import cached

from .boards import ICE40_FLOW, ICE40_WITHOUT_SPRAM
from .project import Size
from .yowasp import run_yowasp, version_of

_CHIP = ["--up5k", "--package", "sg48", "--quiet", "--report", "report.json", "--log", "nextpnr.log"]


def measure_size(core: Block, *, place: bool, spram: bool = True) -> Size:
    """Cells, memory and multipliers of the packed core. With `place`, also its Fmax when routed.

    Without `spram`, every memory is block RAM, as on other chips.
    """
    verilog, synthesis = core.verilog(), ICE40_FLOW.synthesis.command if spram else ICE40_WITHOUT_SPRAM
    script = f"read_verilog top.v; {synthesis} -top top -json top.json"

    def pack(folder: Path) -> None:
        (folder / "top.v").write_text(verilog)
        run_yowasp("yosys", ["-q", "-l", "yosys.log", "-p", script], folder)
        run_yowasp("nextpnr-ice40", [*_CHIP, "--json", "top.json", "--pack-only"], folder)

    tools = [version_of("yosys"), version_of("nextpnr-ice40")]
    packed = cached("size", [verilog, script, *tools], pack)
    shell = _shell(packed / "top.json")

    def route(folder: Path) -> None:
        (folder / "shell.v").write_text(shell)
        (folder / "top.json").write_bytes((packed / "top.json").read_bytes())
        script = (
            "read_json top.json; read_verilog shell.v; hierarchy -top shell; flatten; write_json shell.json"
        )
        run_yowasp("yosys", ["-q", "-p", script], folder)
        options = "--json shell.json --top shell --freq 25 --seed 1 --timing-allow-fail"
        run_yowasp("nextpnr-ice40", [*_CHIP, *options.split()], folder)

    ICE40_FLOW.synthesis.check_dsp_blocks(packed / "top.json")
    size, _ = ICE40_FLOW.read_report(packed / "report.json")
    if not place:
        return size
    routed, _ = ICE40_FLOW.read_report(cached("fmax", [packed.name, shell], route) / "report.json")
    return replace(size, fmax_mhz=routed.fmax_mhz)


def _shell(netlist: Path) -> str:
    """Three pins for any core: a shift register drives its inputs, and another folds its outputs in.

    It is written in the chip's own cells, so that the core is placed exactly as it was counted.
    """
    ports = json.loads(netlist.read_text())["modules"]["top"]["ports"]
    joins, given, taken = [], 0, 0
    for name, port in ports.items():
        bits = len(port["bits"])
        if name == "clk":
            joins.append(".clk(clk)")
        elif port["direction"] == "input":
            joins.append(f".{name}(given[{given + bits}:{given + 1}])")
            given += bits
        else:
            joins.append(f".{name}(taken[{taken + bits - 1}:{taken}])")
            taken += bits
    return f"""\
module shell(input clk, input serial_in, output serial_out);
  wire [{given}:0] given;
  wire [{taken - 1}:0] taken, mixed;
  wire [{taken}:0] folded;
  assign given[0] = serial_in, folded[0] = given[{given}], serial_out = folded[{taken}];
  top core({", ".join(joins)});
  genvar n;
  for (n = 0; n < {given}; n = n + 1) SB_DFF shift(.C(clk), .D(given[n]), .Q(given[n + 1]));
  for (n = 0; n < {taken}; n = n + 1) begin
    SB_LUT4 #(.LUT_INIT(16'h0ff0)) mix(.I0(1'b0), .I1(1'b0), .I2(folded[n]), .I3(taken[n]), .O(mixed[n]));
    SB_DFF fold(.C(clk), .D(mixed[n]), .Q(folded[n + 1]));
  end
endmodule
"""
