"""Synthesis for the iCE40 UP5K, shared by bitstreams and size measurements."""

import json
from pathlib import Path

from pulsegate_hdl.parts import SINGLE_PORT
from pulsegate_models.errors import CheckError

WITHOUT_SPRAM = "synth_ice40 -dsp"
SYNTHESIS = (
    f'proc; memory_collect; setattr -set ram_style "huge" a:{SINGLE_PORT}; '
    f"setparam -set INIT 1'bx a:{SINGLE_PORT}; {WITHOUT_SPRAM}"
)
"""Each single-port memory goes into an SPRAM, which can have no initial contents.

The Verilog cannot ask for that itself, since `ram_style = "huge"` is an error on a chip without such RAM.
"""
UP5K = ["--up5k", "--package", "sg48"]


def check_dsp_blocks(netlist: Path) -> None:
    """Yosys 0.71 can move one register into two DSP blocks. One of them is then dropped, without a word."""
    for module in json.loads(netlist.read_text())["modules"].values():
        for name, cell in module["cells"].items():
            if cell["type"] == "SB_MAC16" and any("x" in cell["connections"][port] for port in "ABCD"):
                raise CheckError(
                    f"Yosys left an operand of the DSP block {name} undefined, so its netlist is wrong; "
                    "give the register that feeds it the attribute `keep`"
                )
