"""The exported page. It says all that is needed to use the core."""

from collections.abc import Collection, Mapping
from itertools import pairwise

from pulsegate_hdl.verilog import NAMES_MACRO
from pulsegate_models.bus.register_map import GAP_FIELD, Bits, Register, RegisterMap
from pulsegate_models.bus.stream_map import stream_map
from pulsegate_tb.core import Core

from .interface import Top, described_parameters
from .render import render
from .testbench import fusesoc_name, icarus_command
from .vectors import Vectors

_CYCLE = 6
_LEVELS = {"0": "_", "1": "‾", ".": "."}

TRANSFERS = {
    "axi-lite": {
        "s_axi_awaddr": "A A A A . . . . . .",
        "s_axi_awvalid": "1 1 1 1 0 0 0 0 0 0",
        "s_axi_awready": "0 0 0 1 0 0 0 0 0 0",
        "s_axi_wdata": "W W W W . . . . . .",
        "s_axi_wvalid": "1 1 1 1 0 0 0 0 0 0",
        "s_axi_wready": "0 0 0 1 0 0 0 0 0 0",
        "s_axi_bvalid": "0 0 0 0 1 0 0 0 0 0",
        "s_axi_bready": "1 1 1 1 1 0 0 0 0 0",
        "s_axi_araddr": ". . . . . B B B B .",
        "s_axi_arvalid": "0 0 0 0 0 1 1 1 1 0",
        "s_axi_arready": "0 0 0 0 0 0 0 0 1 0",
        "s_axi_rdata": ". . . . . . . . . R",
        "s_axi_rvalid": "0 0 0 0 0 0 0 0 0 1",
        "s_axi_rready": "0 0 0 0 0 1 1 1 1 1",
    },
    "wishbone": {
        "wb_cyc": "0 1 1 1 0 1 1 1 0",
        "wb_stb": "0 1 1 1 0 1 1 1 0",
        "wb_we": ". 1 1 1 . 0 0 0 .",
        "wb_adr": ". A A A . B B B .",
        "wb_dat_w": ". W W W . . . . .",
        "wb_dat_r": ". . . . . . . R .",
        "wb_ack": "0 0 0 1 0 0 0 1 0",
    },
    "avalon": {
        "avs_address": ". A A A . B B B .",
        "avs_write": "0 1 1 1 0 0 0 0 0",
        "avs_writedata": ". W W W . . . . .",
        "avs_read": "0 0 0 0 0 1 1 1 0",
        "avs_readdata": ". . . . . . . R .",
        "avs_waitrequest": "1 1 1 0 1 1 1 0 1",
    },
}
"""A write of W to the address A, then a read of R from the address B."""


def page(top: Top, module: str, vectors: Vectors, other_files: Collection[str]) -> str:
    params = top.core.params if isinstance(top.core, Core) else None
    inputs = params.i.items() if params else ()
    channels = list(stream_map(params).values()) if params and top.bus == "axi-stream" else []
    plain = [stream for stream in "io" if {f"{stream}_valid", f"{stream}_ready"} <= top.wiring.keys()]
    return render(
        "page.md",
        top=top,
        module=module,
        params=params,
        parameters=described_parameters(top.core.params),
        defaults={f"i_{name}": field.setting for name, field in inputs if field.setting is not None},
        channels=channels,
        streams=[channel.prefix for channel in channels] or plain,
        vectors=vectors,
        files=other_files,
        command=icarus_command(module),
        fusesoc_name=fusesoc_name(module),
        gap_field=GAP_FIELD,
        names_macro=NAMES_MACRO,
        transfers=TRANSFERS,
        diagram=diagram,
        bit_range=bit_range,
        part_name=_part_name,
    )


def bit_range(low: int, bits: int) -> str:
    return f"{low + bits - 1}:{low}" if bits > 1 else str(low)


def _part_name(registers: RegisterMap, register: Register, part: Bits) -> str:
    """With its bits, if the field stands in two registers."""
    word = next((queue.data for queue in registers.queues.values() if register in queue.data), (register,))
    is_split = any(other.name == part.name and other.shift for sibling in word for other in sibling.parts)
    return f"{part.name}[{bit_range(part.shift, part.field.bits)}]" if is_split else part.name


def diagram(clock: str, signals: Mapping[str, str]) -> str:
    """A fenced timing diagram. Each cycle starts with a rising edge, and is sampled by the next one.

    A signal has a word for each cycle: 0, 1, a value's name, or a dot for any value.
    """
    cycles = len(next(iter(signals.values())).split())
    rows = {
        "cycle": "".join(f"{number + 1:^{_CYCLE}}" for number in range(cycles)),
        clock: "/‾‾\\__" * cycles,
        **{name: _wave(words.split()) for name, words in signals.items()},
    }
    width = max(map(len, rows))
    return "\n".join(["```text", *(f"{name:<{width}}  {row}".rstrip() for name, row in rows.items()), "```"])


def _wave(words: list[str]) -> str:
    wave = ""
    for before, word in pairwise([words[0], *words]):
        body = _LEVELS[word] * (_CYCLE - 1) if word in _LEVELS else f"{word:=^{_CYCLE - 1}}"
        wave += (body[0] if word == before else {"01": "/", "10": "\\"}.get(before + word, "X")) + body
    return wave
