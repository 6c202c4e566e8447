"""The exported top module: a core, perhaps on a bus, set up for the user's ADC, and what its ports mean."""

import ast
import inspect
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Any

from pulsegate_hdl.verilog import Port, ports_of
from pulsegate_models.bus.register_map import RegisterMap
from pulsegate_models.core import Params, StreamParams
from pulsegate_models.errors import InputError
from pulsegate_tb.bus import on_bus
from pulsegate_tb.core import Block, Core

from .quoting import one_line

_ADC_REQUIRED = {"fs": "--fs HZ", "bits": "--bits N", "counts_per_mv": "--counts-per-mv C"}
_ADC_FLAGS = _ADC_REQUIRED | {"signed": "--signed or --unsigned"}
_COMMON = {"clk": "clock, rising edge", "rst": "synchronous reset, active high, one cycle or more"}
_AXI_COMMON = [("aclk", _COMMON["clk"]), ("aresetn", "synchronous reset, active low, one cycle or more")]
_HANDSHAKES = {
    "i_valid": "a word is offered; hold it until it is taken",
    "i_ready": "the core takes the word",
    "o_valid": "a word is offered, and held until it is taken",
    "o_ready": "the sink takes the word",
}


@dataclass(frozen=True)
class DescribedPort(Port):
    meaning: str

    @property
    def direction(self) -> str:
        return "input" if self.is_input else "output"

    @property
    def shape(self) -> str:
        """What stands between `wire` and the name."""
        return " ".join(["signed"] * self.signed + [f"[{self.bits - 1}:0]"] * (self.bits > 1))

    @property
    def declaration(self) -> str:
        return f"{self.shape} {self.name}".lstrip()


@dataclass(frozen=True)
class Parameter:
    name: str
    value: Any
    meaning: str

    @property
    def text(self) -> str:
        """The value as `--set` takes it."""
        return str(self.value).lower() if isinstance(self.value, bool) else str(self.value)


@dataclass(frozen=True)
class Top:
    core: Block
    bus: str | None
    block: Block
    """What the Verilog is made from: the core itself, or the core on its bus."""
    ports: list[DescribedPort]
    """The clock and the reset come first."""
    registers: RegisterMap | None

    @property
    def wiring(self) -> dict[str, str]:
        """Joins each port to a signal of its own name."""
        return {port.name: port.name for port in self.ports}

    @property
    def command(self) -> str:
        words = ["pulsegate export", self.core.name, adc_flags(self.core), self.bus and f"--bus {self.bus}"]
        return " ".join(filter(None, words))

    def summary(self) -> dict[str, Any]:
        registers = self.registers.registers if self.registers else []
        return {
            "core": self.core.name,
            "bus": self.bus,
            "parameters": self.core.params.settings(),
            "ports": [asdict(port) for port in self.ports],
            "registers": [
                {
                    "name": register.name,
                    "offset": register.offset,
                    "access": str(register.access),
                    "meaning": register.meaning,
                    "fields": [
                        {
                            "name": part.name,
                            "low": part.low,
                            "bits": part.field.bits,
                            "shift": part.shift,
                            "signed": part.field.signed,
                            "reset": part.reset,
                            "meaning": one_line(part.field.meaning),
                        }
                        for part in register.parts
                    ],
                }
                for register in registers
            ],
        }


def for_adc(core: Block, settings: Mapping[str, Any], **adc: float | None) -> Block:
    """`core` with these settings, and with the facts of `Block.adc` that are not None."""
    settings = dict(settings)
    for fact, value in adc.items():
        if value is None:
            continue
        if fact not in core.adc:
            raise InputError(f"{core.name} is not told about an ADC; leave out {_ADC_FLAGS[fact]}")
        if core.adc[fact] in settings:
            raise InputError(f"{_ADC_FLAGS[fact]} and --set both give {core.adc[fact]}; leave out one")
        settings[core.adc[fact]] = value
    return core.configured(settings)


def require_adc(core: Block) -> None:
    """No default is safe: with another ADC, the core gives a wrong rate and calls it good."""
    missing = [
        flag for fact, flag in _ADC_REQUIRED.items() if fact in core.adc and core.adc[fact] not in core.stated
    ]
    if missing:
        raise InputError(
            f"{core.name} must know your ADC's rate, width and scale; give {' '.join(missing)}, "
            "and --unsigned if it counts from 0"
        )


def adc_flags(core: Block) -> str:
    """The flags that describe the core's ADC, or nothing if it has none."""
    if not core.adc:
        return ""
    settings = core.params.settings()
    flags = [f"{flag.split()[0]} {settings[core.adc[fact]]:.12g}" for fact, flag in _ADC_REQUIRED.items()]
    return " ".join([*flags, "--signed" if settings[core.adc["signed"]] else "--unsigned"])


def top_of(core: Block, bus: str | None) -> Top:
    if bus is None:
        return Top(core, None, core, described_ports(core), None)
    block = on_bus(core, bus)
    ports = described_ports(block)
    if bus.startswith("axi"):
        ports[:2] = [DescribedPort(name, True, 1, False, meaning) for name, meaning in _AXI_COMMON]
    return Top(core, bus, block, ports, None if bus == "axi-stream" else RegisterMap(core.params))


def described_ports(core: Block) -> list[DescribedPort]:
    """Every port: clock and reset, then stream by stream, or as the core declares them."""
    rtl = core.rtl(core.params)
    ports = {name: Port(name, True, 1, False) for name in _COMMON} | {p.name: p for p in ports_of(rtl)}
    if isinstance(core, Core):
        meanings = _COMMON | _stream_meanings(core.params)
        ports = {name: ports[name] for name in meanings}
    else:
        meanings = _COMMON | _HANDSHAKES | rtl.PORTS
    return [
        DescribedPort(p.name, p.is_input, p.bits, p.signed, one_line(meanings[p.name]))
        for p in ports.values()
    ]


def _stream_meanings(params: StreamParams) -> dict[str, str]:
    meanings = {}
    for stream, layout in {"i": params.i, **params.outputs}.items():
        if stream in params.taps_out:
            meanings[f"{stream}_valid"] = "high for one cycle with each word; it cannot be stalled"
        else:
            meanings |= {name: _HANDSHAKES[name] for name in (f"{stream}_valid", f"{stream}_ready")}
        for name, field in layout.items():
            default = "" if field.setting is None else f". The default is {field.setting}"
            meanings[f"{stream}_{name}"] = field.meaning + default
    return meanings


def described_parameters(params: Params, prefix: str = "") -> list[Parameter]:
    """Every parameter by its dotted name."""
    meanings, found = _field_docstrings(type(params)), []
    for name in (item.name for item in fields(params)):
        if isinstance(value := getattr(params, name), Params):
            found += described_parameters(value, f"{prefix}{name}.")
        else:
            found.append(Parameter(prefix + name, value, meanings.get(name, "")))
    return [parameter for parameter in found if parameter.name.removeprefix(prefix) not in params.DECIDES]


def _field_docstrings(kind: type) -> dict[str, str]:
    """Python drops the string that follows a field, so it is read from the source."""
    meanings = {}
    for base in reversed([base for base in kind.__mro__ if issubclass(base, Params)]):
        definition: Any = ast.parse(inspect.cleandoc("\n" + inspect.getsource(base))).body[0]
        for pair in pairwise(definition.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    meanings[name] = one_line(text)
    return meanings
