"""The exported Verilog: a readable top module, then the generated ones under names of its own."""

from collections.abc import Iterator, Mapping
from importlib import metadata

from pulsegate_hdl.origins import origins_of
from pulsegate_hdl.readable import readable_modules
from pulsegate_tb.core import Block
from pulsegate_tb.toolchain.verilator import LINT_WAIVERS, TOP

from .interface import DescribedPort, Top, described_parameters
from .quoting import for_verilog_comment, one_line


def comment(text: str) -> str:
    return "\n".join(f"// {line}".rstrip() for line in text.splitlines())


def instance(module: str, name: str, wiring: Mapping[str, str]) -> str:
    """`wiring` gives the signal that is joined to each port."""
    return f"  {module} {name} (\n" + ",\n".join(f"    .{p}({to})" for p, to in wiring.items()) + "\n  );"


def verilog_source(top: Top, module: str) -> str:
    waivers = [f"/* verilator lint_off {name} */ // {reason}" for name, reason in LINT_WAIVERS.items()]
    parts = [
        comment(_header(top, module)),
        _top(module, top.ports),
        "\n".join(["/* verilator lint_save */", *waivers]),
        *inner_modules(top.block, module),
        "/* verilator lint_restore */\n",
    ]
    return "\n\n".join(parts)


def _header(top: Top, module: str) -> str:
    core, package = top.core, metadata.distribution("pulsegate")
    settings = [f"  {p.name} = {p.text}" for p in described_parameters(core.params)]
    return "\n".join(
        [
            f"{module}: {one_line(core.summary)}",
            f"Written by `{top.command}`, version {package.version}. Not a medical device.",
            "",
            *(
                ["The parameters are built in. To change one, export again with --set NAME=VALUE."]
                * bool(settings)
            ),
            *settings,
            "",
            f"SPDX-License-Identifier: {package.metadata['License-Expression']}",
            "",
            package.read_text("licenses/LICENSE") or "",
        ]
    )


def module_head(module: str, ports: list[DescribedPort]) -> str:
    shape, name = max(len(p.shape) for p in ports), max(len(p.name) for p in ports) + 1
    lines = [
        f"  {p.direction:<6} wire {p.shape:<{shape}} "
        f"{p.name + ',' * (p is not ports[-1]):<{name}} // {for_verilog_comment(p.meaning)}"
        for p in ports
    ]
    return "\n".join([f"module {module} (", *lines, ");"])


def _top(module: str, ports: list[DescribedPort]) -> str:
    clock, reset, *others = (port.name for port in ports)
    wiring = {"clk": clock, "rst": "!aresetn" if reset == "aresetn" else reset} | {n: n for n in others}
    return "\n".join([module_head(module, ports), instance(f"{module}__0", "u", wiring), "endmodule"])


def inner_modules(block: Block, module: str) -> Iterator[str]:
    """Each generated module, under a name that starts with `module`. No exported top has `__` in its name."""
    origins = origins_of(block.rtl(block.params), TOP)
    for path, text in readable_modules(block.verilog(), TOP, module, origins).items():
        lines = origins[path].description.splitlines()
        quoted = (line if (safe := for_verilog_comment(line)) == one_line(line) else safe for line in lines)
        yield comment("\n".join(quoted)) + f"\n{text}"
