"""The open flow for the Cyclone V: Yosys, and then nextpnr-mistral if it is there.

The tests run a script in place of nextpnr-mistral. The only real routing is from outside this project, of commit
9d05bd7 with nextpnr 7c0c1c40 and mistral ebfc0dd2. There the fused monitor took 6,689 cells and 17 M10K of a
5CGXBC3B6F23C7, and reached 54.2 MHz.
"""

import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from pulsegate_models.errors import ToolError
from pulsegate_tb.toolchain.tools import first_error, run_tool

from ..progress import Progress
from .project import TOP, Flow, Outcome, Project, seeds
from .quartus import Quartus
from .synthesis import Synthesis

_PLACER, _PLACED_LOGIC = "nextpnr-mistral", "MISTRAL_COMB"
_PULLED_UP = re.compile(r"^[^#\n]*WEAK_PULL_UP_RESISTOR\s+ON\s+-to\s+[\"{]?(\w+)", re.MULTILINE)


@dataclass(frozen=True)
class Mistral(Flow):
    """It writes a Quartus project too, to fall back on."""

    name, product, by_hand = "mistral", Quartus.product, Quartus.by_hand
    bitstream = f"{TOP}.rbf"

    synthesis: Synthesis

    def write(self, project: Project, folder: Path) -> None:
        Quartus().write(project, folder)
        # nextpnr-mistral reads only a little of a Quartus settings file.
        pins = project.constraints.pins.items()
        lines = [f"set_location_assignment PIN_{pin} -to {port}\n" for port, pin in pins]
        (folder / "mistral.qsf").write_text("".join(lines))

    def run(self, project: Project, folder: Path, progress: Progress) -> Outcome:
        pulled_up = list(dict.fromkeys(_PULLED_UP.findall(project.constraints.texts[".qsf"])))
        estimate = replace(self.synthesis.estimate(project, folder, progress), missing_pull_ups=pulled_up)
        if not (tool := shutil.which(_PLACER)):
            return replace(estimate, missing_tool=_PLACER)

        command = [str(Path(tool).absolute()), "--device", project.device, "--json", f"{TOP}.json"]
        command += ["--qsf", "mistral.qsf", "--rbf", self.bitstream]
        command += ["--freq", f"{project.clock_mhz}", "--timing-allow-fail"]
        for seed in seeds(progress):
            result = run_tool([*command, "--seed", seed], folder, check=False)
            (folder / "nextpnr.log").write_text(log := result.stdout, encoding="utf-8")
            if result.returncode:
                raise ToolError(f"{_PLACER} failed: {first_error(log)}")
            # Each clock is reported after placing and again after routing; the last figure stays.
            clocks = dict(re.findall(r"Max frequency for clock\s+'(.+)': ([\d.]+) MHz", log))
            used = {kind: int(count) for kind, count in re.findall(r"(MISTRAL_\w+):\s*(\d+)/", log)}
            if not clocks or _PLACED_LOGIC not in used:
                raise ToolError(f"{_PLACER}'s log gives no size or no Fmax")
            fmax = min(map(float, clocks.values()))
            if not project.another_seed_may_help(fmax):
                break
        size = replace(self.synthesis.cells, logic=_PLACED_LOGIC).size(used, fmax)
        return replace(estimate, size=size, figures_from=_PLACER, timing_met=fmax >= project.clock_mhz)
