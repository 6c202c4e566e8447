"""What a tool reports about a design."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Size:
    """A figure is None where the tool that gives it did not run."""

    logic_cells: int | None = None
    memory_bits: int | None = None
    multipliers: int | None = None
    fmax_mhz: float | None = None
