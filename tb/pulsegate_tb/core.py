"""The description of a core that simulation, benches, export and synthesis all work from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Self

from pulsegate_models.core import Params
from pulsegate_models.errors import InputError
from pulsegate_models.words import Words

from .sim.verilator import verilog_of


@dataclass(frozen=True, kw_only=True)
class Block:
    """What every entry of the catalogue has."""

    name: str
    summary: str
    params: Any
    """The configuration that ships."""
    rtl: Callable[[Any], Any]
    variants: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Further configurations to bench, as settings by name."""

    def configured(self, settings: Mapping[str, Any]) -> Self:
        """This core with some parameters changed. Names may be dotted, and values may be text."""
        return replace(self, params=_with_settings(self.params, settings))

    def with_params(self, params: Params) -> Self:
        return replace(self, params=params)

    def verilog(self) -> str:
        return verilog_of(self.rtl(self.params))


@dataclass(frozen=True, kw_only=True)
class Core(Block):
    """A core with streams `i` and `o`, and a golden model that it must equal."""

    model: Callable[[Any], Any]
    from_ecg: Callable[[Any, Words], Words]
    """The core's input while the front end gives these samples."""
    cases: Callable[[Any], dict[str, Words]]
    """Named corner cases and random data for the bench."""
    bench_seconds: float = 2.0
    """Length of the real ECG in the bench."""


@dataclass(frozen=True, kw_only=True)
class PinCore(Block):
    """A core whose timing at its pins matters. Its bench checks it against a model of the other side."""

    bench: str
    """The cocotb module. Its job holds `settings_of(params)`."""
    stimulus: Callable[[Any], list[tuple[int, dict[str, int]]]]
    """A short exercise: cycles to run, each after setting some input ports. The first sets those of reset."""


def settings_of(params: Params) -> dict[str, Any]:
    """Every parameter by its dotted name."""
    settings: dict[str, Any] = {}
    for name in (item.name for item in fields(params)):
        value = getattr(params, name)
        inner = settings_of(value) if isinstance(value, Params) else None
        settings |= {name: value} if inner is None else {f"{name}.{key}": v for key, v in inner.items()}
    return settings


def _with_settings(params: Any, settings: Mapping[str, Any]) -> Any:
    known = settings_of(params)
    if unknown := settings.keys() - known.keys():
        raise InputError(f"no parameter named {min(unknown)!r}; there are {', '.join(known) or 'none'}")
    changes = {name: _parsed(name, value, known[name]) for name, value in settings.items() if "." not in name}
    for name in (item.name for item in fields(params)):
        if is_dataclass(inner := getattr(params, name)):
            own = {key.partition(".")[2]: v for key, v in settings.items() if key.startswith(f"{name}.")}
            changes[name] = _with_settings(inner, own)
    return replace(params, **changes)


def _parsed(name: str, value: Any, like: Any) -> Any:
    if not isinstance(value, str) or isinstance(like, str):
        return value
    try:
        if isinstance(like, bool):
            return {"1": True, "true": True, "0": False, "false": False}[value.lower()]
        return int(value, 0) if isinstance(like, int) else float(value)
    except (KeyError, ValueError):
        kind = {bool: "true or false", int: "a whole number"}.get(type(like), "a number")
        raise InputError(f"{name} must be {kind}, not {value!r}") from None
