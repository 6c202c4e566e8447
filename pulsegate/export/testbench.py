"""The self-checking Verilog bench. Its own names start with `tb_`, to keep clear of the core's ports.

It is Verilog-2001 but for `$fatal`, with which a failure gives the exit status 1. An unknown output is a difference.
"""

import textwrap
from collections.abc import Mapping

from pulsegate_models.bus.stream_map import stream_map

from .interface import DescribedPort, Top
from .source import comment, instance
from .vectors import Table, Vectors

_LONGEST_PAUSE = 40


def vector_file(module: str, table: str) -> str:
    return f"{module}.{table}.hex"


def icarus_command(module: str) -> str:
    return f"iverilog -g2001 -o {module}.vvp {module}_tb.v {module}.v && vvp {module}.vvp"


def stream_bench(
    module: str,
    signals: list[DescribedPort],
    vectors: Vectors,
    latency: int,
    wiring: Mapping[str, str] | None = None,
) -> str:
    """`signals` are named as a plain core's ports are. `wiring` joins them to ports of other names."""
    source, sinks = vectors.tables["i"], {name: t for name, t in vectors.tables.items() if name != "i"}
    complete = " && ".join(f"tb_{name}_at == {len(table.rows)}" for name, table in vectors.tables.items())
    load = "".join(f"\n        {port} <= {cell('i', source, port)};" for port in source.columns)
    scramble = "".join(
        f"\n        {port} <= {{$random(tb_seed), $random(tb_seed)}};" for port in source.columns
    )
    checks = "\n".join(_sink(name, table) for name, table in sinks.items())
    body = f"""\
  integer tb_seed = 1, tb_gap = 0, tb_stall = 0, tb_quiet = 0;
  reg tb_stalled = 0;

  // Mostly none, sometimes a short one, rarely a long one.
  function integer tb_pause(input [4:0] chance);
    tb_pause = chance == 0 ? {_LONGEST_PAUSE} : chance < 12 ? 1 + chance % 3 : 0;
  endfunction

  always @(posedge clk) if (rst) rst <= 0; else begin
    if (^{{i_ready, {", ".join(f"{name}_valid" for name in sinks)}}} === 1'bx)
      $fatal(1, "FAIL: a handshake signal is unknown");
    if (tb_stalled && !o_valid) $fatal(1, "FAIL: o[%0d] was withdrawn while stalled", tb_o_at);
    tb_stalled = o_valid && !o_ready;
    tb_quiet = (i_valid && i_ready) || (o_valid && o_ready) ? 0 : tb_quiet + 1;

    if (i_valid && i_ready) begin
      tb_i_at = tb_i_at + 1;
      tb_gap = tb_pause($random(tb_seed));
    end
    if (i_ready || !i_valid) begin
      if (tb_gap == 0 && tb_i_at < {len(source.rows)}) begin
        i_valid <= 1;{load}
      end else if (i_valid) begin // Between words the payload is noise.
        i_valid <= 0;{scramble}
      end
      if (tb_gap != 0) tb_gap = tb_gap - 1;
    end

{checks}
    if (o_valid) tb_stall = o_ready ? tb_pause($random(tb_seed)) : tb_stall - (tb_stall != 0);
    o_ready <= tb_stall == 0;

    // The core never works this long without moving a word.
    if (tb_quiet > {latency + 2 * _LONGEST_PAUSE + 4}) begin
      if (!({complete}))
        $fatal(1, "FAIL: time-out after %0d words in and %0d out", tb_i_at, tb_o_at);
      $display("PASS: {len(source.rows)} words in, {sum(len(t.rows) for t in sinks.values())} out");
      $finish;
    end
  end"""
    method = "It leaves gaps in the input and stalls the output."
    return bench_module(module, signals, vectors, method, body, wiring)


def axi_stream_bench(module: str, top: Top, vectors: Vectors) -> str:
    """The stream bench, with a signal for each field's bytes of `tdata`. It takes vectors `in_whole_bytes`."""
    signals = top.ports[:2]
    wiring: dict[str, str] = {}
    for stream, channel in stream_map(top.core.params).items():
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
    # The input's slice holds two words, which the core works through with nothing to see outside.
    return stream_bench(module, signals, vectors, 3 * (top.core.params.latency + 1), wiring)


def _sink(stream: str, table: Table) -> str:
    at = f"tb_{stream}_at"
    return "\n".join(
        [
            f"    if ({stream}_valid) begin",
            f'      if ({at} == {len(table.rows)}) $fatal(1, "FAIL: a word too many on {stream}");',
            *(_check(stream, table, port, "word %0d", at) for port in table.columns),
            f"      {'if (o_ready) ' * (stream == 'o')}{at} = {at} + 1;",
            "    end",
        ]
    )


def pin_bench(module: str, ports: list[DescribedPort], vectors: Vectors) -> str:
    table = vectors.tables["pins"]
    inputs = [port.name for port in ports if port.is_input and port.name in table.columns]
    drive = "\n".join(f"      {port} = {cell('pins', table, port)};" for port in inputs)
    checks = "\n".join(
        _check("pins", table, p.name, "cycle %0d", "tb_cycle") for p in ports if not p.is_input
    )
    body = f"""\
  integer tb_cycle = 0;

  task tb_drive;
    begin
{drive}
    end
  endtask

  task tb_check;
    begin
{checks}
    end
  endtask

  // It waits for nothing but its own clock, so it cannot hang.
  initial begin
    #1 tb_drive;
    rst = 1;
    @(posedge clk);
    for (tb_pins_at = 0; tb_pins_at < {len(table.rows)}; tb_pins_at = tb_pins_at + 1) begin
      #1 tb_drive;
      repeat ({cell("pins", table, "cycles")}) begin
        @(negedge clk) tb_check;
        @(posedge clk) tb_cycle = tb_cycle + 1;
      end
    end
    $display("PASS: %0d cycles", tb_cycle);
    $finish;
  end"""
    return bench_module(module, ports, vectors, "It compares every output in every cycle.", body)


def cell(name: str, table: Table, column: str, low: int = 0, bits: int | None = None) -> str:
    """A column of the table's current row, or some of its bits."""
    position, high = list(table.columns).index(column), low + (bits or table.columns[column]) - 1
    return f"tb_{name}_rows[{len(table.columns)} * tb_{name}_at + {position}][{high}:{low}]"


def _check(name: str, table: Table, port: str, where: str, counter: str) -> str:
    wanted = cell(name, table, port)
    return (
        f"      if ({port} !== {wanted})\n"
        f'        $fatal(1, "FAIL: {where}: {port} is %h, not %h", {counter}, {port}, {wanted});'
    )


def _memory(module: str, name: str, table: Table) -> str:
    last, file = table.rows.size - 1, vector_file(module, name)
    declared = f"  reg [{max(table.columns.values()) - 1}:0] tb_{name}_rows [0:{max(last, 0)}];"
    declared += f"\n  integer tb_{name}_at = 0;"
    loaded = f"""
  initial begin
    $readmemh("{file}", tb_{name}_rows);
    if (^tb_{name}_rows[{last}] === 1'bx) $fatal(1, "FAIL: {file} is cut short, or not in this folder");
  end"""
    return declared + loaded * bool(table.rows.size)


def bench_module(
    module: str,
    ports: list[DescribedPort],
    vectors: Vectors,
    method: str,
    body: str,
    wiring: Mapping[str, str] | None = None,
) -> str:
    """Puts the core, its signals and the vectors around `body`. On any bus it has `clk` and an active-high `rst`."""
    about = f"Bench for {module}. {method} It prints PASS, or FAIL and exits with status 1. {vectors.origin}"
    signals = [
        " ".join(filter(None, ["  reg" if p.is_input else "  wire", p.shape, p.name]))
        + " = 0" * p.is_input
        + ";"
        for p in ports[2:]
    ]
    clock, reset = ports[0].name, ports[1].name
    common = {clock: "clk", reset: "!rst" if reset == "aresetn" else "rst"}
    parts = [
        comment(f"{textwrap.fill(about, 105)}\n\nIn this folder: {icarus_command(module)}"),
        "\n".join([f"module {module}_tb;", "  reg clk = 0, rst = 1;", *signals]),
        instance(module, "tb_core", common | dict(wiring or {p.name: p.name for p in ports[2:]})),
        "  always #5 clk = !clk;",
        *(_memory(module, name, table) for name, table in vectors.tables.items()),
        f"{body}\nendmodule\n",
    ]
    return "\n\n".join(parts)
