"""A design on a board, checked and ready for a toolchain, and what a toolchain makes of it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Protocol

from amaranth import Signal

from pulsegate_hdl.boards.top import BoardTop
from pulsegate_hdl.boards.xilinx import XadcPrimitive
from pulsegate_hdl.verilog import ports_of, rtlil_to_verilog, to_rtlil
from pulsegate_models.devices.xadc import XADC

from ..progress import Progress
from .constraints import Constraints
from .designs import Design, Fit
from .family import Board

TOP = "pulsegate"
"""The top module, and the stem of every file."""

_CORE = f"{TOP}_core"


@dataclass(frozen=True)
class Project:
    board: Board
    device: str
    constraints: Constraints
    fit: Fit
    netlists: dict[str, str]
    """RTLIL, by the name of the Verilog file that it becomes."""

    @property
    def clock_mhz(self) -> float:
        return self.fit.clock.hz / 1e6

    @property
    def divisor(self) -> int:
        """Of the oscillator's frequency, where the clock comes from a divider."""
        return round(self.constraints.osc_hz / self.fit.clock.hz)

    def another_seed_may_help(self, fmax_mhz: float) -> bool:
        """A seed moves Fmax by a few per cent, and takes minutes."""
        return 0.85 * self.clock_mhz <= fmax_mhz < self.clock_mhz

    def write_verilog(self, folder: Path) -> None:
        for name, netlist in self.netlists.items():
            (folder / name).write_text(rtlil_to_verilog(netlist))


@dataclass(frozen=True, kw_only=True)
class Size:
    """A figure is None where the tool that gives it did not run.

    The units depend on the tool and the chip. nextpnr counts logic cells and 16 x 16 multipliers on an iCE40, and LUT4
    sites and 18 x 18 multipliers on an ECP5 or a Gowin. The open tools count LUTs on a Cyclone V or a Xilinx, as Vivado
    does, and all of these count whole RAM blocks. Quartus counts the memory bits that are used, with logic elements and
    9-bit multiplier elements on a Cyclone II or IV, and ALMs and DSP blocks on a Cyclone V.

    `memory_bits` is block RAM alone. `spram_blocks` counts the iCE40's single-port RAMs of 262,144 bits, and is None on
    other chips.
    """

    logic_cells: int | None = None
    memory_bits: int | None = None
    spram_blocks: int | None = None
    multipliers: int | None = None
    fmax_mhz: float | None = None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    size: Size = field(default_factory=Size)
    figures_from: str | None = None
    timing_met: bool | None = None
    serial_fmax_mhz: float | None = None
    missing_tool: str | None = None
    missing_pull_ups: list[str] = field(default_factory=list)


class Flow(Protocol):
    """A toolchain, set up for one family."""

    name: ClassVar[str]
    product: ClassVar[str] = "Verilog, constraints and logs"
    by_hand: ClassVar[str] = ""
    """The command that compiles the product, for a user who installs the tool later."""
    other_bitstreams: ClassVar[tuple[str, ...]] = ()
    """What else the tools may leave that could be loaded into a chip."""

    @property
    def bitstream(self) -> str:
        """Its path in the project's folder."""

    def write(self, project: Project, folder: Path) -> None:
        """Write what a user may edit, beside the Verilog."""

    def run(self, project: Project, folder: Path, progress: Progress) -> Outcome:
        """Make the rest from those files, with the bitstream if timing is met."""


def seeds(progress: Progress) -> Iterator[str]:
    """For nextpnr: the first that meets timing is kept, so a build can be repeated."""
    for seed in (1, 2, 3, 4):
        progress(f"Placing and routing, seed {seed}", 0.4 + 0.1 * seed)
        yield str(seed)


def plan_project(
    board: Board,
    device: str,
    constraints: Constraints,
    design: Design,
    settings: Mapping[str, Any] | None = None,
) -> Project:
    """Raises `InputError` unless every port of the top has a pin, and every pin a port."""
    fit = design.fit(board.family, constraints, settings or {})
    entry = design.configured(fit, settings or {})
    core = entry.rtl(entry.params)
    xadc = XadcPrimitive(entry.params.sampler) if fit.adc == XADC else None
    top = BoardTop(_CORE, ports_of(core), fit.clock, constraints.ports, fit.video, xadc)
    netlists = {f"{TOP}.v": top.rtlil(TOP), f"{_CORE}.v": to_rtlil(core, _CORE)}
    constraints.require_exactly([bit for pin in top.pins for bit in _bits(pin)])
    return Project(board, device, constraints, fit, netlists)


def _bits(port: Signal) -> list[str]:
    return [port.name] if len(port) == 1 else [f"{port.name}[{bit}]" for bit in range(len(port))]
