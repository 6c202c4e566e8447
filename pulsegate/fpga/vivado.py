"""Writes a Vivado project as a batch script, runs Vivado if it is there, and reads its reports."""

from dataclasses import dataclass, replace
from pathlib import Path

from pulsegate_hdl.boards.xilinx import MMCM_OUTPUT, Mmcm

from ..progress import Progress
from .pin_timing import DIVIDED, divided_clock, pin_timing
from .project import TOP, Flow, Outcome, Project, Size
from .synthesis import Synthesis
from .vendor_tool import figures_in, report_in, run_vendor_tool

_PROJECT = "vivado"
_TILE_BITS = 36_864
_SCRIPT = """\
# Makes the project in {project}/, or opens it again, and builds {bitstream}. In this folder, run
#     {command}
if {{[file exists {project}/{top}.xpr]}} {{
    open_project {project}/{top}.xpr
}} else {{
    create_project {top} {project} -part {part}
    add_files {{{sources}}}
    add_files -fileset constrs_1 {top}.xdc
    set_property top {top} [current_fileset]
}}
file delete {bitstream}
synth_design -top {top}
opt_design
place_design
route_design
report_utilization -file utilization.rpt
report_timing_summary -file timing.rpt

proc worst_slack {{args}} {{
    return [get_property SLACK [lindex [get_timing_paths {{*}}$args] 0]]
}}
set setup [worst_slack -setup]
set hold [worst_slack -hold]
set slacks [open slack.rpt w]
puts $slacks "setup $setup\\nhold $hold\\nclocked [worst_slack -setup -from [all_clocks] -to [all_clocks]]"
close $slacks
# Vivado would write a bitstream that misses timing, with only a warning.
if {{$setup >= 0 && $hold >= 0}} {{
    write_bitstream {bitstream}
}}
"""


@dataclass(frozen=True, kw_only=True)
class Vivado(Flow):
    name, product, by_hand = "vivado", "a Vivado project", f"vivado -mode batch -source {TOP}.tcl"

    estimate: Synthesis
    """Gives a size without Vivado."""

    @property
    def bitstream(self) -> str:
        return f"{TOP}.bit"

    def write(self, project: Project, folder: Path) -> None:
        if isinstance(project.fit.clock, Mmcm):
            clocks, source = "", f"[get_pins {MMCM_OUTPUT}]"  # Vivado derives this clock by itself.
        else:
            clocks, source = divided_clock(project, f"[get_pins {DIVIDED}_reg/Q]")
        constraints = project.constraints.texts[".xdc"] + clocks + pin_timing(project, source)
        (folder / f"{TOP}.xdc").write_text(constraints, encoding="utf-8")
        script = _SCRIPT.format(
            project=_PROJECT,
            top=TOP,
            part=project.device.lower(),
            sources=" ".join(project.netlists),
            bitstream=self.bitstream,
            command=self.by_hand,
        )
        (folder / f"{TOP}.tcl").write_text(script)

    def run(self, project: Project, folder: Path, progress: Progress) -> Outcome:
        estimate = self.estimate.estimate(project, folder, progress)
        if not run_vendor_tool("Vivado", self.by_hand, folder, progress, databases=(_PROJECT, ".Xil")):
            return replace(estimate, missing_tool=self.by_hand.split()[0])
        used, slacks = (report_in("Vivado", folder, name) for name in ("utilization.rpt", "slack.rpt"))

        def count(label: str) -> float:
            return float(figures_in("Vivado", rf"^\|\s*{label}\*?\s*\|\s*([\d.]+)", used, label)[0])

        setup, hold, clocked = (
            float(figures_in("Vivado", rf"^{kind} (-?[\d.]+)", slacks, "slack")[0])
            for kind in ("setup", "hold", "clocked")
        )
        size = Size(
            logic_cells=round(count("Slice LUTs")),
            memory_bits=round(count("Block RAM Tile") * _TILE_BITS),
            multipliers=round(count("DSPs")),
            fmax_mhz=1000 / (1000 / project.clock_mhz - clocked),
        )
        return Outcome(size=size, figures_from="Vivado", timing_met=min(setup, hold) >= 0)
