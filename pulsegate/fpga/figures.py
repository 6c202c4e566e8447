"""What a tool reports about a design."""

import json
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Size:
    """A figure is None where the tool that gives it did not run.

    The units depend on the tool and the chip. nextpnr counts logic cells and 16 x 16 multipliers on an iCE40, and LUT4
    sites and 18 x 18 multipliers on an ECP5. The open tools count LUTs on a Cyclone V, and whole RAM blocks on every
    chip. Quartus counts the memory bits that are used, with logic elements and 9-bit multiplier elements on a Cyclone
    II or IV, and ALMs and DSP blocks on a Cyclone V.

    `memory_bits` is block RAM alone. `spram_blocks` counts the iCE40's single-port RAMs of 262,144 bits, and is None on
    other chips.
    """

    logic_cells: int | None = None
    memory_bits: int | None = None
    spram_blocks: int | None = None
    multipliers: int | None = None
    fmax_mhz: float | None = None


@dataclass(frozen=True)
class Cells:
    """nextpnr's names for a family's resources."""

    logic: str
    multiplier: str
    memory: str
    memory_bits: int


ICE40_CELLS = Cells("ICESTORM_LC", "ICESTORM_DSP", "ICESTORM_RAM", 4096)
ECP5_CELLS = Cells("TRELLIS_COMB", "MULT18X18D", "DP16KD", 18432)


def read_clock_fmax(path: Path, name: str) -> float | None:
    """Of the clock with `name` in its net's, if nextpnr's report has one."""
    clocks = json.loads(path.read_text())["fmax"]
    return next((float(clock["achieved"]) for net, clock in clocks.items() if name in net), None)


def read_nextpnr_report(path: Path, cells: Cells) -> Size:
    report = json.loads(path.read_text())
    used = {name: count["used"] for name, count in report["utilization"].items()}
    return Size(
        logic_cells=used[cells.logic],
        memory_bits=used[cells.memory] * cells.memory_bits,
        spram_blocks=used.get("ICESTORM_SPRAM"),
        multipliers=used[cells.multiplier],
        fmax_mhz=min((clock["achieved"] for clock in report["fmax"].values()), default=None),
    )
