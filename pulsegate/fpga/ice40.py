"""Synthesis for the iCE40 UP5K, shared by bitstreams and size measurements."""

import json
from pathlib import Path

from pulsegate_models.errors import CheckError

SYNTHESIS = "synth_ice40 -dsp"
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
