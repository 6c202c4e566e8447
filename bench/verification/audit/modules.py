"""The modules of a core's generated Verilog, and which of them are its own."""

import re
from dataclasses import dataclass

SUB_CORES = frozenset(
    {
        *("estimator", "tracker", "envelope", "detector", "fusion", "correlator", "peaks", "watch"),
        *("divider", "norm", "reciprocal", "converter", "screen", "digits", "receiver", "transmitter"),
        *("logic", "supervisor", "conditioner", "front_end", "packetiser", "coder"),
    }
)
"""Instance names of the cores that have benches of their own."""
WAKE_UP = "$auto$verilog_backend"
"""Yosys starts each `always @*` with an empty `if` on a register of this name. It is not logic."""


@dataclass(frozen=True)
class Module:
    name: str
    lines: dict[int, str]
    """By index in the file."""

    @property
    def is_sub_core(self) -> bool:
        return not SUB_CORES.isdisjoint(self.name.split("."))

    @property
    def is_own(self) -> bool:
        """The outermost module only renames ports."""
        return "." in self.name and not self.is_sub_core


def modules_of(verilog: str) -> list[Module]:
    modules: list[Module] = []
    for index, line in enumerate(verilog.splitlines()):
        if header := re.match(r"module \\?([^\s(]+)", line):
            modules.append(Module(header[1], {}))
        if modules:
            modules[-1].lines[index] = line
    return modules
