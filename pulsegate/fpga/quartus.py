"""Writes a Quartus project, runs Quartus if it is there, and reads its reports."""

from dataclasses import dataclass, replace
from pathlib import Path

from ..progress import Progress
from .pin_timing import DIVIDED, divided_clock, pin_timing
from .project import TOP, Flow, Outcome, Project, Size
from .synthesis import Synthesis
from .vendor_tool import figures_in, report_in, run_vendor_tool

_OUTPUTS = "output_files"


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

        divided, source = divided_clock(project, f"[get_registers {DIVIDED}]")
        clocks = project.constraints.texts[".sdc"] + divided + pin_timing(project, source)
        if self.derives_uncertainty:
            clocks += "\nderive_clock_uncertainty\n"

        (folder / f"{TOP}.qpf").write_text(f'PROJECT_REVISION = "{TOP}"\n')
        (folder / f"{TOP}.qsf").write_text(f"{header}\n{project.constraints.texts['.qsf']}", encoding="utf-8")
        (folder / f"{TOP}.sdc").write_text(clocks, encoding="utf-8")

    def run(self, project: Project, folder: Path, progress: Progress) -> Outcome:
        estimate = self.estimate.estimate(project, folder, progress) if self.estimate else Outcome()
        if not run_vendor_tool("Quartus", self.by_hand, folder, progress, databases=("db", "incremental_db")):
            return replace(estimate, missing_tool=self.by_hand.split()[0])
        return _read_reports(project, folder)


def _read_reports(project: Project, folder: Path) -> Outcome:
    fit, timing = _report(folder, "fit.summary"), _report(folder, "sta.summary")
    clock = DIVIDED if project.divisor > 1 else r"\S+"
    corners = figures_in(
        "Quartus",
        rf"^;\s*[\d.]+ MHz\s*;\s*([\d.]+) MHz\s*;\s*{clock}\s*;",
        _report(folder, "sta.rpt"),
        "Fmax",
    )
    size = Size(
        logic_cells=_count(r"Total logic elements|Logic utilization \(in ALMs\)", fit, "logic"),
        memory_bits=_count("Total (?:block )?memory bits", fit, "memory"),
        multipliers=_count("Embedded Multiplier 9-bit elements|Total DSP Blocks", fit, "multipliers"),
        fmax_mhz=min(map(float, corners)),
    )
    # Quartus exits with 0 whether or not timing is met.
    met = not any(
        slack.startswith("-") for slack in figures_in("Quartus", r"^Slack\s*:\s*(-?[\d.]+)", timing, "slack")
    )
    return Outcome(size=size, figures_from="Quartus", timing_met=met)


def _report(folder: Path, kind: str) -> str:
    return report_in("Quartus", folder, f"{_OUTPUTS}/{TOP}.{kind}")


def _count(label: str, report: str, what: str) -> int:
    return int(figures_in("Quartus", rf"^\s*(?:{label})\s*:\s*(\d[\d,]*)", report, what)[0].replace(",", ""))
