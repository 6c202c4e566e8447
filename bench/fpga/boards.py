"""Whole designs, placed and routed for their boards, and the size of `heart-rate` in each family of chips."""

import json
import tempfile
from pathlib import Path
from typing import Any

from pulsegate.fpga import shipped_folder
from pulsegate.fpga.boards import CYCLONE_V_SYNTHESIS, GOWIN_FLOW, XILINX_SYNTHESIS
from pulsegate.fpga.build import build_board
from pulsegate.fpga.synthesis import Synthesis
from pulsegate.fpga.yowasp import run_yowasp
from pulsegate_tb.catalogue import find_core

from ..figures import Figures

BUILDS: dict[str, dict[str, Any]] = {
    "Tang Nano 9K: monitor with rhythm, MCP3008, DVI": {
        "board": "tang-nano-9k",
        "adc": "mcp3008",
        "display": "dvi",
    },
    "ULX3S: monitor with rhythm, MAX11125, DVI": {"board": "ulx3s", "adc": "onboard", "display": "dvi"},
    "iCEBreaker: monitor, AD7476A, DVI": {"board": "icebreaker", "adc": "ad7476a", "display": "dvi"},
    "UP5K-UWG30: patch, MCP3208, internal clock": {
        "board": "icebreaker",
        "design": "patch",
        "adc": "mcp3208",
        "device": "iCE40UP5K-UWG30",
        "constraints": shipped_folder() / "uwg30-patch.pcf",
    },
}
FAMILIES = {
    "Gowin GW1N-9C": GOWIN_FLOW.synthesis,
    "Xilinx 7-series": XILINX_SYNTHESIS,
    "Cyclone V": CYCLONE_V_SYNTHESIS,
}


def _synthesised(synthesis: Synthesis, folder: Path) -> list[int | None]:
    (folder / "top.v").write_text(find_core("heart-rate").verilog())
    script = f"read_verilog top.v; {synthesis.command} -top top; tee -q -o cells.json stat -json"
    run_yowasp("yosys", ["-q", "-p", script], folder)
    size = synthesis.cells.size(
        json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"]
    )
    return [size.logic_cells, (size.memory_bits or 0) // synthesis.cells.memory_bits, size.multipliers]


def measure(figures: Figures) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        families = [[name, *_synthesised(synthesis, Path(scratch))] for name, synthesis in FAMILIES.items()]
        results = {
            name: build_board(folder=Path(scratch) / str(n), **choices)
            for n, (name, choices) in enumerate(BUILDS.items())
        }
    figures.table(["Family", "LUTs", "Block RAMs", "Multipliers"], families, name="families")
    figures.table(
        ["Design", "Logic cells", "Memory bits", "Multipliers", "Clock, kHz", "Fmax, MHz"],
        [
            [
                name,
                r.size.logic_cells,
                r.size.memory_bits,
                r.size.multipliers,
                round(1000 * r.clock_mhz),
                r.size.fmax_mhz,
            ]
            for name, r in results.items()
        ],
    )
    for name, result in results.items():
        figures.check(f"{name}: Fmax in MHz", result.size.fmax_mhz or 0, least=result.clock_mhz)
