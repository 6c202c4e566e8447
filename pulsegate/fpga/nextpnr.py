"""The open flow: Yosys, nextpnr and a packer."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pulsegate_hdl.boards.clocks import SERIAL_RATIO

from ..files import check_not_cut
from ..progress import Progress
from .project import TOP, Flow, Outcome, Project, Size, seeds
from .synthesis import Synthesis
from .yowasp import run_yowasp, version_of

_ROUTED = "routed.txt"


@dataclass(frozen=True, kw_only=True)
class Nextpnr(Flow):
    """`place` and `pack` are commands, which may hold {device}, {chip}, {pins}, {routed} and {bitstream}."""

    name = "nextpnr"

    synthesis: Synthesis
    chip: Callable[[str], str]
    """The tools' words for a part number."""
    place: str
    pack: str
    suffix: str

    @property
    def bitstream(self) -> str:
        return TOP + self.suffix

    def write(self, project: Project, folder: Path) -> None:
        for suffix, text in project.constraints.texts.items():
            (folder / (TOP + suffix)).write_text(text, encoding="utf-8")

    def run(self, project: Project, folder: Path, progress: Progress) -> Outcome:
        placer, *options = self._command(self.place, project)
        version_of(placer)  # a missing tool is told now, and not after synthesis
        options += ["--json", f"{TOP}.json", "--freq", f"{project.clock_mhz}", "--timing-allow-fail"]
        options += ["--quiet", "--log", "nextpnr.log", "--report", "nextpnr.json"]
        self.synthesis.run(project, folder, progress)

        for seed in seeds(progress):
            run_yowasp(placer, [*options, "--seed", seed], folder)
            size, clocks = self.read_report(folder / "nextpnr.json")
            serial = next((mhz for net, mhz in clocks.items() if "serial_clk" in net), None)
            fmax = min(size.fmax_mhz or 0, (serial or math.inf) / SERIAL_RATIO)
            if not project.another_seed_may_help(fmax):
                break
        if met := fmax >= project.clock_mhz:
            progress("Packing the bitstream", 0.95)
            packer, *options = self._command(self.pack, project)
            run_yowasp(packer, options, folder)
        check_not_cut(folder)  # before the next line makes room
        (folder / _ROUTED).unlink()
        return Outcome(size=size, figures_from=placer, timing_met=met, serial_fmax_mhz=serial)

    def read_report(self, path: Path) -> tuple[Size, dict[str, float]]:
        """The size, and each clock's Fmax by the name of its net."""
        report = json.loads(path.read_text())
        used = {name: count["used"] for name, count in report["utilization"].items()}
        clocks = {net: float(clock["achieved"]) for net, clock in report["fmax"].items()}
        return self.synthesis.cells.size(used, min(clocks.values(), default=None)), clocks

    def _command(self, form: str, project: Project) -> list[str]:
        files = {
            "pins": TOP + project.board.family.pins.suffix,
            "routed": _ROUTED,
            "bitstream": self.bitstream,
        }
        return form.format(device=project.device, chip=self.chip(project.device), **files).split()
