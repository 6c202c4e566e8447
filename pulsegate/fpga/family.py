"""All that the tools may know about a family of chips and about a board. `boards.py` fills these records."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pulsegate_hdl.boards.clocks import ClockSource, Divider
from pulsegate_hdl.boards.video import OutputCell, VideoOutput
from pulsegate_models.errors import InputError

if TYPE_CHECKING:
    from .project import Flow

PORT = r"[\"{]?\s*(?P<port>\w+(?:\[\d+\])?)[\"}]?"
DECIMAL = r"\d+(?:\.\d*)?"


@dataclass(frozen=True, kw_only=True)
class PinSyntax:
    """How constraint files place the ports and give the oscillator's frequency."""

    suffix: str
    pin_lines: tuple[str, ...]
    """Patterns with the groups `port` and `pin`."""
    clock_suffix: str
    """If it is not `suffix`, the clock has a file of its own."""
    clock_line: str
    """A pattern with one group, `mhz` or `period_ns`."""
    clock_example: str
    comment: str = "#"
    set_by_the_build: str | None = None
    """A pattern for what the pin file must leave out. Its first group names the setting."""


@dataclass(frozen=True, kw_only=True)
class Family:
    name: str
    parts: str
    """A pattern for the part numbers. It also keeps anything else out of the tools' scripts."""
    pins: PinSyntax
    flows: tuple["Flow", ...]
    """Each has its tools' commands, their names for the cells, and its bitstream. The first is the default."""
    pixel_clock: Callable[[int, Mapping[str, str]], ClockSource] = lambda osc_hz, pins: Divider(osc_hz)
    internal_clock: tuple[int, Callable[[int, int], ClockSource]] | None = None
    """For a pin file without `osc`: the chip's own oscillator's frequency, and a clock from it near a wanted one."""
    has_xadc: bool = False
    holds_rhythm: bool = True
    """Whether its chips have the block RAM for the `rhythm` core beside a monitor or a node."""
    output_cell: OutputCell | None = None
    """For parallel video, if plain outputs will not do."""
    tmds: tuple[Callable[[int], ClockSource], VideoOutput] | None = None
    """The PLL and the serialisers, if the chip's own pins can send DVI."""


@dataclass(frozen=True)
class Board:
    name: str
    family: Family
    device: str
    loader: str
    """The command that programs the board, with `{}` for the bitstream."""
    choices: tuple[str, ...] = ()
    """The peripherals of a board that has pins for only one. The first is the default."""
    adc: str | None = None
    """The chip that is on the board."""
    video: str | None = None
    """`vga` or `dvi`, if it has the socket or takes a Pmod with one."""
    usual_adc: str | None = None
    """For a board without pins for the LTC1282 and the LCD. It gets this chip and its `video` by default."""

    @property
    def displays(self) -> tuple[str, ...]:
        return tuple(filter(None, (None if self.usual_adc else "lcd", self.video, "none")))

    def checked_device(self, device: str | None) -> str:
        part = (self.device if device is None else device).upper()
        if not re.fullmatch(self.family.parts, part):
            raise InputError(
                f"{device!r} is not a supported {self.family.name} part; write it like {self.device}, "
                "or name a board of the part's family"
            )
        return part

    def flow(self, toolchain: str | None) -> "Flow":
        known = {flow.name: flow for flow in self.family.flows}
        if toolchain is not None and toolchain not in known:
            raise InputError(f"the toolchain for {self.name} is {' or '.join(known)}, not {toolchain!r}")
        return known[toolchain] if toolchain else self.family.flows[0]
