"""Writes a Quartus project, runs Quartus if it is there, and reads its reports."""

import re
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from pulsegate_models.errors import ToolError
from pulsegate_tb.toolchain.tools import first_error, run_tool

from ..progress import Progress
from .pin_timing import pin_timing
from .project import TOP, Flow, Outcome, Project, Size
from .synthesis import Synthesis

_OUTPUTS = "output_files"
_DIVIDED = "clk"  # the top's register, and the clock that it makes


@dataclass(frozen=True, kw_only=True)
class Quartus(Flow):
    name, product, by_hand = "quartus", "a Quartus project", f"quartus_sh --flow compile {TOP}"
    other_bitstreams = (f"{_OUTPUTS}/{TOP}.sof", f"{_OUTPUTS}/{TOP}.pof")

    suffix: str = ".rbf"
    unused_pins: str = "RESERVE_ALL_UNUSED_PINS_WEAK_PULLUP"
    derives_uncertainty: bool = True
    estimate: Synthesis | None = None
    """Gives a size without Quartus, if Yosys knows the family."""

    @property
    def bitstream(self) -> str:
        return f"{_OUTPUTS}/{TOP}{self.suffix}"

    def write(self, project: Project, folder: Path) -> None:
        settings = [
            f'FAMILY "{project.board.family.name}"',
            f"DEVICE {project.device}",
            f"TOP_LEVEL_ENTITY {TOP}",
            f"PROJECT_OUTPUT_DIRECTORY {_OUTPUTS}",
            "VERILOG_INPUT_VERSION VERILOG_2001",
            *(f"VERILOG_FILE {name}" for name in project.netlists),
            f"SDC_FILE {TOP}.sdc",
            # The board's other chips drive some of them.
            f'{self.unused_pins} "AS INPUT TRI-STATED"',
        ]
        if self.suffix == ".rbf":
            # openFPGALoader takes a raw bitstream that is not compressed.
            settings += ["GENERATE_RBF_FILE ON", "ON_CHIP_BITSTREAM_DECOMPRESSION OFF"]
        header = "".join(f"set_global_assignment -name {setting}\n" for setting in settings)

        clocks, source = project.constraints.texts[".sdc"], "[get_ports osc]"
        if (divisor := _divisor(project)) > 1:
            osc, source = source, f"[get_registers {_DIVIDED}]"
            clocks += f"create_generated_clock -name {_DIVIDED} -source {osc} -divide_by {divisor} {source}\n"
        clocks += pin_timing(project, source)
        if self.derives_uncertainty:
            clocks += "\nderive_clock_uncertainty\n"

        (folder / f"{TOP}.qpf").write_text(f'PROJECT_REVISION = "{TOP}"\n')
        (folder / f"{TOP}.qsf").write_text(f"{header}\n{project.constraints.texts['.qsf']}", encoding="utf-8")
        (folder / f"{TOP}.sdc").write_text(clocks, encoding="utf-8")

    def run(self, project: Project, folder: Path, progress: Progress) -> Outcome:
        estimate = self.estimate.estimate(project, folder, progress) if self.estimate else Outcome()
        tool, *options = self.by_hand.split()
        if not (found := shutil.which(tool)):
            return replace(estimate, missing_tool=tool)
        progress("Compiling in Quartus", 0.4)
        result = run_tool([Path(found).absolute(), *options], folder, check=False)
        (folder / "quartus.log").write_text(result.stdout, encoding="utf-8")
        for database in ("db", "incremental_db"):
            shutil.rmtree(folder / database, ignore_errors=True)
        if result.returncode:
            # Each stage that passes ends with a line about "0 errors".
            errors = re.findall(r"^\s*(Error.*)", result.stdout, re.MULTILINE)
            raise ToolError(f"Quartus failed: {errors[0] if errors else first_error(result.stdout)}")
        return _read_reports(project, folder)


def _divisor(project: Project) -> int:
    return round(project.constraints.osc_hz / project.fit.clock.hz)


def _read_reports(project: Project, folder: Path) -> Outcome:
    fit, timing = _report(folder, "fit.summary"), _report(folder, "sta.summary")
    clock = _DIVIDED if _divisor(project) > 1 else r"\S+"
    corners = _find(
        rf"^;\s*[\d.]+ MHz\s*;\s*([\d.]+) MHz\s*;\s*{clock}\s*;", _report(folder, "sta.rpt"), "Fmax"
    )
    size = Size(
        logic_cells=_count(r"Total logic elements|Logic utilization \(in ALMs\)", fit, "logic"),
        memory_bits=_count("Total (?:block )?memory bits", fit, "memory"),
        multipliers=_count("Embedded Multiplier 9-bit elements|Total DSP Blocks", fit, "multipliers"),
        fmax_mhz=min(map(float, corners)),
    )
    # Quartus exits with 0 whether or not timing is met.
    met = not any(slack.startswith("-") for slack in _find(r"^Slack\s*:\s*(-?[\d.]+)", timing, "slack"))
    return Outcome(size=size, figures_from="Quartus", timing_met=met)


def _report(folder: Path, kind: str) -> str:
    path = folder / _OUTPUTS / f"{TOP}.{kind}"
    if not path.is_file():
        raise ToolError(f"Quartus wrote no {_OUTPUTS}/{path.name}")
    return path.read_text(encoding="latin-1")


def _find(pattern: str, report: str, what: str) -> list[str]:
    if not (found := re.findall(pattern, report, re.MULTILINE)):
        raise ToolError(f"Quartus's reports give no figure for {what}")
    return found


def _count(label: str, report: str, what: str) -> int:
    return int(_find(rf"^\s*(?:{label})\s*:\s*(\d[\d,]*)", report, what)[0].replace(",", ""))
