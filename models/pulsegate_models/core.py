"""What every core has: one frozen parameter object and one golden model."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .timing import TimingContract
from .words import Ints, Layout, Words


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


@dataclass(frozen=True, kw_only=True)
class Params(ABC):
    """Checks itself when it is made, and derives the widths and tables that model and RTL share."""

    DECIDES: ClassVar[tuple[str, ...]] = ()
    """Parameters of inner cores, by dotted name, that this one sets itself. They are none of its `settings`."""

    def __post_init__(self) -> None:
        self.check()

    @abstractmethod
    def check(self) -> None:
        """Raise `InputError` for a value that the design cannot be built with."""

    def settings(self) -> dict[str, Any]:
        """Every parameter by its dotted name."""
        settings: dict[str, Any] = {}
        for name, value in ((item.name, getattr(self, item.name)) for item in fields(self)):
            if isinstance(value, Params):
                settings |= {f"{name}.{key}": inner for key, inner in value.settings().items()}
            else:
                settings[name] = value
        return {name: value for name, value in settings.items() if name not in self.DECIDES}

    def changed(self, settings: Mapping[str, Any]) -> Self:
        """A copy with some parameters changed. Names may be dotted, and values may be text."""
        known = self.settings()
        if unknown := settings.keys() - known.keys():
            raise InputError(f"no parameter named {min(unknown)!r}; there are {', '.join(known) or 'none'}")
        changes = {name: _parsed(name, v, known[name]) for name, v in settings.items() if "." not in name}
        for outer in {name.partition(".")[0] for name in settings if "." in name}:
            own = {name.partition(".")[2]: v for name, v in settings.items() if name.startswith(f"{outer}.")}
            changes[outer] = getattr(self, outer).changed(own)
        return replace(self, **changes)

    def require_range(self, name: str, low: float, high: float) -> None:
        """Whole numbers only, unless a bound is a float."""
        value = getattr(self, name)
        whole = isinstance(low, int) and isinstance(high, int)
        is_number = isinstance(value, int if whole else int | float) and not isinstance(value, bool)
        if not (is_number and low <= value <= high):
            kind = "a whole number" if whole else "a number"
            raise InputError(f"{name} must be {kind} from {low} to {high}, not {value!r}")

    def require_power_of_two(self, name: str, low: int, high: int) -> None:
        self.require_range(name, low, high)
        value = getattr(self, name)
        if value & (value - 1):
            raise InputError(f"{name} must be a power of two, not {value}")

    def require_choice(self, name: str, choices: Collection[Any]) -> None:
        value = getattr(self, name)
        if value not in choices:
            raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


@dataclass(frozen=True, kw_only=True)
class StreamParams(Params):
    """Parameters of a core with an input stream `i` and an output stream `o`."""

    @property
    @abstractmethod
    def i(self) -> Layout: ...

    @property
    @abstractmethod
    def o(self) -> Layout: ...

    @property
    @abstractmethod
    def latency(self) -> int:
        """A bound on the cycles that the core can work without taking or giving a word."""

    @property
    def timing_contract(self) -> TimingContract | None:
        """Every core of the catalogue has one. A core of your own may leave it out."""
        return None

    @property
    def input_step(self) -> int:
        """The length of a frame. An input ends with a whole one, but the model may get it in pieces of any length."""
        return 1

    @property
    def taps_out(self) -> dict[str, Layout]:
        """Further outputs that show inner signals. Each is valid for one cycle and cannot be stalled."""
        return {}

    @property
    def outputs(self) -> dict[str, Layout]:
        return {"o": self.o, **self.taps_out}


P = TypeVar("P", bound=StreamParams)


class Model(ABC, Generic[P]):
    """An integer golden model. It keeps its state, so any split of the input gives the same output."""

    def __init__(self, params: P) -> None:
        self.params = params

    def process(self, words: ArrayLike) -> Words:
        """The words that `o` gives for these further words on `i`."""
        return self.run(words)["o"]

    def run(self, words: ArrayLike) -> dict[str, Words]:
        """Like `process`, for every output stream by name."""
        result = self._advance(self.params.i.table(words))
        if isinstance(result, dict):
            return result
        return {"o": result if np.asarray(result).dtype.names else self.params.o.from_table(result)}

    @abstractmethod
    def _advance(self, table: Ints) -> Words | dict[str, Words]:
        """Take a table of checked inputs. Give the table or the words for `o`, or the words of every output."""
