"""Runs Yosys for a family, and turns any open tool's counts of cells into a size."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pulsegate_models.errors import CheckError

from ..progress import Progress
from .project import TOP, Outcome, Project, Size
from .yowasp import run_yowasp


@dataclass(frozen=True)
class Cells:
    """Patterns for the names that the tools give to a family's resources."""

    logic: str
    multiplier: str
    memory: str
    memory_bits: int
    spram: str | None = None
    double_memory: str = ""
    """Blocks that count as two."""

    def size(self, used: Mapping[str, int], fmax_mhz: float | None = None) -> Size:
        def count(kinds: str) -> int:
            return sum(number for kind, number in used.items() if re.fullmatch(kinds, kind))

        return Size(
            logic_cells=count(self.logic),
            memory_bits=(count(self.memory) + 2 * count(self.double_memory)) * self.memory_bits,
            spram_blocks=count(self.spram) if self.spram else None,
            multipliers=count(self.multiplier),
            fmax_mhz=fmax_mhz,
        )


@dataclass(frozen=True)
class Synthesis:
    command: str
    cells: Cells
    dsp_operands: Mapping[str, str] = field(default_factory=dict)
    """The ports that `check_dsp_blocks` looks at, by type of cell."""

    def run(self, project: Project, folder: Path, progress: Progress, report: str = "") -> None:
        """Writes the netlist as JSON, after the command `report`."""
        progress("Synthesising", 0.1)
        sources = " ".join(project.netlists)
        script = f"read_verilog {sources}; {self.command} -top {TOP}; {report}write_json {TOP}.json"
        run_yowasp("yosys", ["-q", "-l", "yosys.log", "-p", script], folder)
        self.check_dsp_blocks(folder / f"{TOP}.json")

    def estimate(self, project: Project, folder: Path, progress: Progress) -> Outcome:
        """The size before placing, for when no placer is installed."""
        self.run(project, folder, progress, "tee -q -o yosys.json stat -json; ")
        used = json.loads((folder / "yosys.json").read_text())["design"]["num_cells_by_type"]
        return Outcome(size=self.cells.size(used), figures_from="Yosys")

    def check_dsp_blocks(self, netlist: Path) -> None:
        """Yosys 0.71 can move one register into two DSP blocks. One of them is then dropped, without a word."""
        for module in json.loads(netlist.read_text())["modules"].values():
            for name, cell in module["cells"].items():
                if any("x" in cell["connections"][port] for port in self.dsp_operands.get(cell["type"], "")):
                    raise CheckError(
                        f"Yosys left an operand of the DSP block {name} undefined, so its netlist is wrong; "
                        "give the register that feeds it the attribute `keep`"
                    )
