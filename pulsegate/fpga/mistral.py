"""The open flow for the Cyclone V: Yosys, and then nextpnr-mistral if it is there.

The tests run a script in place of nextpnr-mistral. The only real routing is from outside this project, of commit
9d05bd7 with nextpnr 7c0c1c40 and mistral ebfc0dd2. There the fused monitor took 6,689 cells and 17 M10K of a
5CGXBC3B6F23C7, and reached 54.2 MHz.
"""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

from pulsegate_models.errors import ToolError
from pulsegate_tb.toolchain.tools import first_error, run_tool

from ..progress import Progress
from .figures import Size
from .project import SEEDS, TOP, Outcome, Project
from .yowasp import run_yowasp

SYNTHESIS = "synth_intel_alm -family cyclonev"
_M10K_BITS = 10240


def synthesis(*, dsp: bool) -> str:
    """The command for Yosys."""
    return SYNTHESIS if dsp else f"{SYNTHESIS} -nodsp"


def synthesise(project: Project, folder: Path, progress: Progress, *, dsp: bool) -> Outcome:
    progress("Synthesising", 0.1)
    script = (
        f"{project.read_sources}; {synthesis(dsp=dsp)} -top {TOP}; "
        f"tee -q -o yosys.json stat -json; write_json {TOP}.json"
    )
    run_yowasp("yosys", ["-q", "-l", "yosys.log", "-p", script], folder)
    cells = json.loads((folder / "yosys.json").read_text())["design"]["num_cells_by_type"]

    def count(*kinds: str) -> int:
        return sum(number for kind, number in cells.items() if kind.startswith(kinds))

    size = Size(
        logic_cells=count("MISTRAL_ALUT", "MISTRAL_NOT"),
        memory_bits=count("MISTRAL_M10K") * _M10K_BITS,
        multipliers=count("MISTRAL_MUL"),
    )
    return Outcome(size=size, figures_from="Yosys")


def missing_pull_ups(project: Project) -> list[str]:
    """The ports whose pull-ups only Quartus would set."""
    pulled = r"^[^#\n]*WEAK_PULL_UP_RESISTOR\s+ON\s+-to\s+[\"{]?(\w+)"
    return list(dict.fromkeys(re.findall(pulled, project.constraints.texts[".qsf"], re.MULTILINE)))


def run_mistral(project: Project, folder: Path, progress: Progress) -> Outcome:
    # nextpnr-mistral cannot place DSP blocks, and reads only a little of a Quartus settings file.
    synthesised = synthesise(project, folder, progress, dsp=False)
    pins = [
        f"set_location_assignment PIN_{pin} -to {port}\n" for port, pin in project.constraints.pins.items()
    ]
    (folder / "mistral.qsf").write_text("".join(pins))
    if not (tool := shutil.which("nextpnr-mistral")):
        return replace(synthesised, missing_tool="nextpnr-mistral")

    bitstream = f"{TOP}.rbf"
    command = [
        *(str(Path(tool).absolute()), "--device", project.device, "--json", f"{TOP}.json"),
        *(
            "--qsf",
            "mistral.qsf",
            "--rbf",
            bitstream,
            "--freq",
            f"{project.clock_mhz}",
            "--timing-allow-fail",
        ),
    ]
    for seed in SEEDS:
        progress(f"Placing and routing, seed {seed}", 0.4 + 0.1 * seed)
        result = run_tool([*command, "--seed", str(seed)], folder, check=False)
        (folder / "nextpnr.log").write_text(log := result.stdout, encoding="utf-8")
        if result.returncode:
            raise ToolError(f"nextpnr-mistral failed: {first_error(log)}")
        # Each clock is reported after placing and again after routing; the last figure stays.
        clocks = dict(re.findall(r"Max frequency for clock\s+'(.+)': ([\d.]+) MHz", log))
        used = dict(re.findall(r"(MISTRAL_\w+):\s*(\d+)/", log))
        if not clocks or "MISTRAL_COMB" not in used:
            raise ToolError("nextpnr-mistral's log gives no size or no Fmax")
        fmax = min(map(float, clocks.values()))
        if not project.another_seed_may_help(fmax):
            break
    met = fmax >= project.clock_mhz
    memory_bits = int(used.get("MISTRAL_M10K", 0)) * _M10K_BITS
    size = Size(logic_cells=int(used["MISTRAL_COMB"]), memory_bits=memory_bits, multipliers=0, fmax_mhz=fmax)
    return Outcome(
        size=size, figures_from="nextpnr-mistral", timing_met=met, bitstream=bitstream if met else None
    )
