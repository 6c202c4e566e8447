"""The exported page. It says all that is needed to use the core."""

from collections.abc import Iterable, Sequence

from pulsegate_hdl.verilog import NAMES_MACRO
from pulsegate_models.bus.register_map import GAP_FIELD, Access, Bits, Register, RegisterMap, WordQueue
from pulsegate_models.bus.stream_map import Channel, stream_map
from pulsegate_models.words import Field
from pulsegate_tb.core import Core

from .diagrams import TRANSFERS, diagram, handshake, tap
from .fusesoc import fusesoc_name
from .interface import Top, described_parameters
from .quoting import for_markdown
from .source import instance
from .testbench import icarus_command
from .vectors import Vectors

_BUS_TITLES = {
    "axi-stream": "AXI4-Stream",
    "axi-lite": "AXI4-Lite",
    "wishbone": "Wishbone B4, with classic cycles",
    "avalon": "Avalon-MM",
}
_STREAM_RULES = """\
A word moves on a rising edge at which `{valid}` and `{ready}` are both high. `{valid}` must not wait for `{ready}`.
Once it is high, it and the payload must hold until the word moves: the core may work on a word before it
takes it. A payload means nothing while its `{valid}` is low. Here A moves at the end of cycle 3, after a stall,
and B at the end of cycle 5."""
_SINK_RULE = """\
The output follows the same rules, with the core as the source. While `{ready}` is low the core waits, and
soon takes no more input. Tie `{ready}` high if you can always take a word."""
_TAP_RULES = """\
A tap ({taps}) has no `{ready}`. Each word is there for one cycle, so take it then. You may leave a tap open."""
_PACKING_RULES = """\
Every field of a word starts on a byte of `tdata`. The spare bits above a field are ignored in the input. In an
output they repeat the field's sign, or are 0 if it has none."""
_TRANSFER_RULES = """\
This is a write of W to the address A, then a read of R from the address B. No access waits for the core."""
_REGISTER_RULES = """\
Registers have 32 bits, and offsets are in bytes. Write whole registers: a write of fewer bytes is ignored. Bits and
offsets that are not listed read as 0 and ignore writes. The module spans {span} bytes, and your interconnect decodes
the address bits above those. A signed field is in two's complement, and a read does not extend its sign."""
_PORT_RULES = """\
With `from_port` set in `CONTROL`, the input queue is filled from the ports `i_*`, and a word from the bus is lost.
`i_ready` is low for a few cycles after each word, while that is stored.
If you do not use these ports, tie their inputs to 0."""
_TIMING_RULES = """\
These figures hold from the first clock after reset, while {condition}. At the lowest clock or a faster one,
the core takes each word before the next is due. A longer stall occurs only if the words come faster."""
_WRAPPED_TIMING = {
    "slices": """\
The figures are those of the core inside. A register slice on the input and one on the output each add a cycle.""",
    "queues": """\
The figures are those of the core inside. The queues and the bus add a few cycles to each word, so leave a margin
on the clock. While the core stalls, the input queue holds up to {depth} words.""",
}
_PROGRAMS = """\
`{module}.lst` lists the program of each sequencer in this core, with its source lines and the addresses of
its variables. To see the variables by name in a waveform, simulate with the macro `{macro}` defined.
Leave it undefined for synthesis."""
_SOFTWARE = """\
`{module}.h` defines the registers for C and C++, and holds a driver of inline functions: `{module}_probe`,
`{module}_write_i`, `{module}_read_o` and so on. `{module}.svd` describes them to a debugger."""
_PLATFORM_DESIGNER = """\
`{module}_hw.tcl` describes the module to Platform Designer. Add this folder to its IP search path, and look
in the group Pulsegate. The file is untried in Quartus."""


def page(top: Top, module: str, vectors: Vectors, other_files: Iterable[str]) -> str:
    files = set(other_files)
    on_bus = f" Its bus is {_BUS_TITLES[top.bus]}." if top.bus else ""
    parts = [
        f"# `{module}`",
        f"Function: {for_markdown(top.core.summary).rstrip('.')}.",
        f"`{module}.v` is Verilog-2001 with one clock, and needs no other file.{on_bus}",
        *_naming(top),
        *_ports(top),
        *_instantiation(top, module),
        *(_registers(top, top.registers) if top.registers else []),
        *_streams(top),
        *_timing(top),
        *_parameters(top),
        *["## Programs", _PROGRAMS.format(module=module, macro=NAMES_MACRO)] * (f"{module}.lst" in files),
        *["## Software", _SOFTWARE.format(module=module)] * (f"{module}.h" in files),
        *["## Platform Designer", _PLATFORM_DESIGNER.format(module=module)] * (f"{module}_hw.tcl" in files),
        "## Bench",
        f"Either command runs the bench in this folder, and prints PASS or FAIL. {for_markdown(vectors.origin)}",
        f"    {icarus_command(module)}\n    fusesoc --cores-root . run --target sim {fusesoc_name(module)}\n",
    ]
    return "\n\n".join(parts)


def markdown_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in [heads, *rows]
    )
    return "\n".join([head, "|" + "---|" * len(heads), *body])


def _naming(top: Top) -> list[str]:
    if not isinstance(top.core, Core):
        return []
    params = top.core.params
    taps = ", ".join(f"`{name}`" for name in params.taps_out)
    return [
        "The core takes words on the stream `i` and gives its results on `o`. A word is one value of each field."
        + f" Taps show what happens inside: {taps}." * bool(taps)
        + f" The input comes in frames of {params.input_step} words." * (params.input_step > 1)
    ]


def _ports(top: Top) -> list[str]:
    rows = [
        (f"`{p.name}`", p.direction, f"{p.bits}{', signed' * p.signed}", for_markdown(p.meaning))
        for p in top.ports
    ]
    return ["## Ports", markdown_table(("Port", "Direction", "Bits", "Meaning"), rows)]


def _instantiation(top: Top, module: str) -> list[str]:
    clock, reset, *others = top.ports
    inputs = top.core.params.i.items() if isinstance(top.core, Core) else ()
    usual = {f"i_{name}": f" = {field.setting}" for name, field in inputs if field.setting is not None}
    wires = [" ".join(filter(None, ["  wire", p.shape, f"{p.name}{usual.get(p.name, '')};"])) for p in others]
    joined = instance(module, f"u_{module.removeprefix('pulsegate_')}", {p.name: p.name for p in top.ports})
    return [
        "## Instantiation",
        f"Paste this into a module that has `{clock.name}` and `{reset.name}`, and drive the inputs from that clock. "
        "Reset the core before its first use.",
        "\n".join(["```verilog", *wires, "", joined, "```"]),
    ]


def _streams(top: Top) -> list[str]:
    names, clock = {port.name for port in top.ports}, top.ports[0].name
    taps = list(top.core.params.taps_out) if isinstance(top.core, Core) else []
    plain_rules = _STREAM_RULES.format(valid="valid", ready="ready")
    if top.registers:
        wave = diagram(clock, handshake("i_valid", "i_ready", "i_*"))
        return ["## The stream port", _PORT_RULES, plain_rules, wave]
    if top.bus:
        channels = stream_map(top.core.params)
        stems = [channels[name].prefix for name in taps]
        return [
            "## Streams",
            _STREAM_RULES.format(valid="tvalid", ready="tready"),
            diagram(clock, handshake("s_axis_tvalid", "s_axis_tready", "s_axis_tdata")),
            _SINK_RULE.format(ready="m_axis_tready"),
            *_taps(clock, stems, "tvalid", "tready", "tdata"),
            "## Packing",
            _PACKING_RULES,
            markdown_table(
                ("Bits", "Field", "Values", "Meaning"), (r for c in channels.values() for r in _lanes(c))
            ),
        ]
    streams = [stream for stream in "io" if {f"{stream}_valid", f"{stream}_ready"} <= names]
    if not streams:
        return []
    return [
        "## Streams",
        plain_rules,
        diagram(clock, handshake(f"{streams[0]}_valid", f"{streams[0]}_ready", f"{streams[0]}_*")),
        *[_SINK_RULE.format(ready="o_ready")] * isinstance(top.core, Core),
        *_taps(clock, taps, "valid", "ready", "*"),
    ]


def _taps(clock: str, stems: list[str], valid: str, ready: str, payload: str) -> list[str]:
    if not stems:
        return []
    return [
        _TAP_RULES.format(taps=", ".join(f"`{stem}`" for stem in stems), ready=ready),
        diagram(clock, tap(f"{stems[0]}_{valid}", f"{stems[0]}_{payload}")),
    ]


def _lanes(channel: Channel) -> list[tuple[str, ...]]:
    places = {
        name: f"{channel.prefix}_tdata[{bit_range(lane.start, channel.layout[name].bits)}]"
        for name, lane in channel.lanes.items()
    }
    return [
        (f"`{places.get(name, f'{channel.prefix}_tlast')}`", f"`{name}`", _values(field), _meaning(field))
        for name, field in channel.layout.items()
    ]


def _values(field: Field) -> str:
    return f"{field.low} to {field.high}"


def _meaning(field: Field) -> str:
    return for_markdown(field.meaning) + ("" if field.setting is None else f"; by default {field.setting}")


def bit_range(low: int, bits: int) -> str:
    return f"{low + bits - 1}:{low}" if bits > 1 else str(low)


def _registers(top: Top, registers: RegisterMap) -> list[str]:
    assert top.bus
    rows = [(f"0x{r.offset:02X}", f"`{r.name}`", str(r.access), r.meaning) for r in registers.registers]
    fields = [_field_row(r, part, registers) for r in registers.registers for part in r.parts]
    return [
        "## Bus transfers",
        _TRANSFER_RULES,
        diagram(top.ports[0].name, TRANSFERS[top.bus]),
        "## Registers",
        _REGISTER_RULES.format(span=1 << registers.address_bits),
        markdown_table(("Offset", "Register", "Access", "Meaning"), rows),
        markdown_table(("Register", "Bits", "Field", "After reset", "Meaning"), fields),
        "## Using the registers",
        "\n".join(f"{number}. {step}" for number, step in enumerate(_steps(registers), 1)),
    ]


def _field_row(register: Register, part: Bits, registers: RegisterMap) -> tuple[str, ...]:
    is_split = sum(
        p.name == part.name and p.shift > 0 for r in _siblings(register, registers) for p in r.parts
    )
    name = part.name + (f"[{bit_range(part.shift, part.field.bits)}]" if is_split else "")
    enables = register is registers.irq_enable
    return (
        f"`{register.name}`",
        bit_range(part.low, part.field.bits) + ", signed" * part.field.signed,
        f"`{name}`",
        "" if register.access == Access.WRITE else str(part.reset),
        "1 lets this bit of `STATUS` raise `irq`" if enables else for_markdown(part.field.meaning),
    )


def _siblings(register: Register, registers: RegisterMap) -> tuple[Register, ...]:
    """The registers that hold the same word."""
    return next((queue.data for queue in registers.queues.values() if register in queue.data), (register,))


def _in_order(registers: Iterable[Register]) -> str:
    return ", then ".join(f"`{register.name}`" for register in registers)


def _steps(registers: RegisterMap) -> list[str]:
    inward, *outward = registers.queues.values()
    reads = "".join(
        f"\n   - `{queue.stream}`: when `{queue.level.name}` is above 0, read {_in_order(queue.data)}."
        for queue in outward
    )
    settings = ", ".join(f"`{register.name}`" for register in registers.settings.values())
    return [
        f"Check that `ID` reads 0x{registers.id.reset:08X}.",
        *[
            f"Write the settings that you want to change: {settings}. They are not queued, so they also apply to "
            "words that still wait. To change one at an exact word, wait for `i_empty` first."
        ]
        * bool(settings),
        f"To give the core a word, write {_in_order(inward.data)}. There is room while `{inward.level.name}` is below "
        f"{inward.depth}. A word that finds no room is lost, and sets `i_overrun`."
        + f" The next word then gets `{GAP_FIELD}`, which marks the gap for the core."
        * (GAP_FIELD in inward.layout),
        f"Take each output's words from its queue. A word stays until its last register is read, so its parts "
        f"belong together. An empty queue reads as 0.{reads}",
        _full_queues(outward),
        "For an interrupt, set bits of `IRQ_ENABLE`, usually `o_waiting`. `irq` stays high until the cause is gone, so "
        "the handler reads until the queue is empty, and clears a fault by writing 1 to its bit of `STATUS`.",
        "To start again, write 1 to `RESET`. `CONTROL`"
        + (", `IRQ_ENABLE` and the settings" if settings else " and `IRQ_ENABLE`")
        + " keep their values.",
    ]


def _full_queues(outward: list[WordQueue]) -> str:
    waits = "Keep reading `o`. It carries frames, which must stay whole, so the core waits while that queue is full."
    drops = (
        "You may ignore {}. A full queue drops its oldest word, sets its overrun bit, and does not hold up the core. "
        "While you have read only a part of the oldest word, that stays and the new one is dropped."
    )
    names = ", ".join(f"`{queue.stream}`" for queue in outward if queue.drops_oldest)
    return " ".join([waits] * (not outward[0].drops_oldest) + [drops.format(names)] * bool(names))


def _timing(top: Top) -> list[str]:
    contract = top.core.params.timing_contract if isinstance(top.core, Core) else None
    if not contract:
        return []
    if top.registers:
        waits = not top.registers.queues["o"].drops_oldest
        condition = "the queue of `o` has room" if waits else "the outputs are read or ignored"
        ready = "the core takes no word"
        notes = [_WRAPPED_TIMING["queues"].format(depth=top.registers.queues["i"].depth)]
    elif top.bus:
        condition, ready = "`m_axis_tready` is high", "the core takes no word"
        notes = [_WRAPPED_TIMING["slices"]]
    else:
        condition, ready, notes = "`o_ready` is high", "`i_ready` stays low", []
    rows = [
        ("Nominal words a second on `i`", f"{contract.rate_hz:,.10g}"),
        ("Lowest clock for that rate, Hz", f"{contract.clock_hz:,}"),
        ("Clocks from word to word, at least", f"{contract.pace:,}"),
        (f"Longest that {ready}, cycles", f"{contract.longest_stall:,}"),
    ]
    return [
        "## Timing",
        _TIMING_RULES.format(condition=condition),
        markdown_table(("Figure", "Value"), rows),
        *notes,
    ]


def _parameters(top: Top) -> list[str]:
    rows = [
        (f"`{p.name}`", for_markdown(p.text), for_markdown(p.meaning))
        for p in described_parameters(top.core.params)
    ]
    return [
        "## Parameters",
        f"They are built in. To change one, run `{top.command} -o DIR --set NAME=VALUE`.",
        markdown_table(("Parameter", "Value", "Meaning"), rows),
    ] * bool(rows)
