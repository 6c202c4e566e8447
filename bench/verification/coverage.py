"""`make coverage`: the line and toggle coverage of each core under its bench, and that of the programs."""

import sys

from pulsegate_tb.catalogue import CORES
from pulsegate_tb.core import Core
from pulsegate_tb.programs.interpreter import Interpreter
from pulsegate_tb.sim.benches import bench_cases

from ..figures import Figures
from .audit.coverage import Coverage, measure_coverage
from .command import on_each, run_audit
from .programs.coverage import count_branches, untried


def _coverage(name: str) -> Coverage:
    return measure_coverage(CORES[name].as_benched())


def measure(figures: Figures, cores: list[str]) -> None:
    measured = on_each(_coverage, cores)
    for name, coverage in measured.items():
        for point in coverage.lines.missed:
            print(f"never reached in {name}: {point}")
    rows = [
        [name, c.lines.total, c.lines.percent, c.toggles.total, c.toggles.percent]
        for name, c in measured.items()
    ]
    figures.table(["Core", "Line points", "Lines, %", "Toggle points", "Toggles, %"], rows)
    figures.check(
        "Lowest line coverage of a core, %", min(c.lines.percent for c in measured.values()), least=95
    )

    for core in (CORES[name] for name in cores):
        if isinstance(core, Core) and core.program:
            program = Interpreter(core)
            image, missed = program.image, untried(program.image, program.profile(bench_cases(core).values()))
            print(*missed, sep="\n")
            sizes = f"{image.instructions:,} instructions and {count_branches(image)} branches"
            figures.check(f"Of the {sizes} of `{core.name}`, those not fully covered", len(missed), most=0)


if __name__ == "__main__":
    sys.exit(run_audit("coverage", measure, sys.argv[1:]))
