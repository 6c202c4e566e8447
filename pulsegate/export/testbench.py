"""The self-checking Verilog bench, and its FuseSoC file. The bench's own names start with `tb_`, unlike any port's.

It is Verilog-2001 but for `$fatal`, with which a failure gives the exit status 1. An unknown output is a difference.
"""

from functools import partial

from pulsegate_models.bus.register_map import Register
from pulsegate_models.bus.stream_map import stream_map
from pulsegate_tb.core import Core

from .interface import DescribedPort, Top
from .render import render
from .vectors import Vectors


def icarus_command(module: str) -> str:
    return f"iverilog -g2001 -o {module}.vvp {module}_tb.v {module}.v && vvp {module}.vvp"


def fusesoc_name(module: str) -> str:
    return f"pulsegate:cores:{module.removeprefix('pulsegate_')}"


def bench_files(top: Top, module: str, vectors: Vectors) -> dict[str, str]:
    files = {name: f"{module}.{name}.hex" for name in vectors.tables}
    return {
        f"{module}.core": render(
            "fusesoc.core", top=top, module=module, name=fusesoc_name(module), files=files
        ),
        f"{module}_tb.v": _bench(top, module, vectors, files),
    } | {files[name]: table.as_hex() for name, table in vectors.tables.items()}


def _bench(top: Top, module: str, vectors: Vectors, files: dict[str, str]) -> str:
    clock, reset, *signals = top.ports
    common = {clock.name: "clk", reset.name: "!rst" if reset.name == "aresetn" else "rst"}
    words = {name: len(table.rows) for name, table in vectors.tables.items()}
    bench = partial(
        render,
        top=top,
        module=module,
        command=icarus_command(module),
        origin=vectors.origin,
        tables=vectors.tables,
        files=files,
        words=words,
        outputs=[name for name in words if name != "i"],
        all_moved=" && ".join(f"tb_{name}_at == {count}" for name, count in words.items()),
        cell=partial(_cell, vectors),
        signals=signals,
        wiring=top.wiring | common,
    )
    if not isinstance(top.core, Core):
        return bench("pin_bench.v")
    latency = top.core.params.latency
    if top.registers:
        overruns = sum(part.mask for part in top.registers.status.parts if part.name.endswith("_overrun"))
        return bench("register_bench.v", latency=latency, overruns=overruns, packed=partial(_packed, vectors))
    if top.bus:
        signals, wiring = _as_plain_streams(top.core, vectors)
        # The input's slice holds two words, which the core works through with nothing to see outside.
        return bench("stream_bench.v", latency=3 * (latency + 1), signals=signals, wiring=common | wiring)
    return bench("stream_bench.v", latency=latency)


def _as_plain_streams(core: Core, vectors: Vectors) -> tuple[list[DescribedPort], dict[str, str]]:
    """A signal for each field's bytes of `tdata`, named as a plain core's port, and how they join AXI4-Stream."""
    signals: list[DescribedPort] = []
    wiring: dict[str, str] = {}
    for stream, channel in stream_map(core.params).items():
        inward, prefix = stream == "i", channel.prefix
        columns = vectors.tables[stream].columns
        signals += [DescribedPort(name, inward, bits, False, "") for name, bits in columns.items()]
        signals.append(DescribedPort(f"{stream}_valid", inward, 1, False, ""))
        lanes = ", ".join(f"{stream}_{name}" for name in reversed(channel.lanes))
        wiring |= {f"{prefix}_tdata": f"{{{lanes}}}" if lanes else "", f"{prefix}_tvalid": f"{stream}_valid"}
        if channel.has_ready:
            signals.append(DescribedPort(f"{stream}_ready", not inward, 1, False, ""))
            wiring[f"{prefix}_tready"] = f"{stream}_ready"
        if channel.has_last:
            wiring[f"{prefix}_tlast"] = f"{stream}_last"
    return signals, wiring


def _cell(vectors: Vectors, name: str, column: str, low: int = 0, bits: int | None = None) -> str:
    """A column of a table's current row, or some of its bits."""
    columns = vectors.tables[name].columns
    position, high = list(columns).index(column), low + (bits or columns[column]) - 1
    return f"tb_{name}_rows[{len(columns)} * tb_{name}_at + {position}][{high}:{low}]"


def _packed(vectors: Vectors, stream: str, *registers: Register) -> str:
    """The registers' fields in the current row. In each they lie side by side from bit 0."""
    parts = [part for register in registers for part in reversed(register.parts)]
    cells = [_cell(vectors, stream, f"{stream}_{part.name}", part.shift, part.field.bits) for part in parts]
    return "{" + ", ".join(cells) + "}" if cells else "0"
