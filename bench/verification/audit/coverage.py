"""Verilator's line and toggle coverage of a core's own modules, under its cocotb bench."""

import re
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from pulsegate_tb.core import Core, PinCore
from pulsegate_tb.sim.benches import bench_of, build_bench, run_cocotb

from .modules import WAKE_UP, modules_of


@dataclass(frozen=True)
class Points:
    total: int
    missed: list[str]

    @property
    def percent(self) -> float:
        return 100 * (1 - len(self.missed) / self.total)


@dataclass(frozen=True)
class Coverage:
    lines: Points
    """Each block, each arm of an `if` whether written or not, and each item of a `case`."""
    toggles: Points
    """Each bit of each signal, rising and falling."""


def measure_coverage(core: Core | PinCore) -> Coverage:
    """Raises `CheckError` if the bench fails."""
    verilog = core.verilog()
    lines = verilog.splitlines()
    counted = list(lines)
    for module in modules_of(verilog):
        header = min(module.lines)
        counted[header] = f"/*verilator coverage_{'on' if module.is_own else 'off'}*/ {lines[header]}"
    with tempfile.TemporaryDirectory(prefix="pulsegate-") as folder:
        counts = Path(folder, "coverage.dat")
        program = build_bench("\n".join(counted) + "\n", coverage=True)
        run_cocotb(core.name, program, *bench_of(core), [f"+verilator+coverage+file+{counts}"])
        report = counts.read_text()

    own = {index for module in modules_of(verilog) if module.is_own for index in module.lines}
    totals: Counter[bool] = Counter()
    missed: dict[bool, list[str]] = {False: [], True: []}
    for key, count in re.findall(r"^C '(.*)' (\d+)$", report, re.MULTILINE):
        point = dict(field.split("\x02") for field in key.split("\x01")[1:])
        index, is_toggle = int(point["l"]) - 1, point["page"].startswith("v_toggle")
        if index in own and WAKE_UP not in lines[index]:
            totals[is_toggle] += 1
            if count == "0":
                missed[is_toggle].append(f"line {index + 1}: {point['o']} of `{lines[index].strip()}`")
    return Coverage(Points(totals[False], missed[False]), Points(totals[True], missed[True]))
