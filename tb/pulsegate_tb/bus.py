"""Any stream core on a bus, as an entry like those of the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pulsegate_models.bus import checked_bus
from pulsegate_models.errors import InputError

from .core import Block, Core


@dataclass(frozen=True)
class _WrappedRtl:
    """Like `LazyRtl`, it loads Amaranth only when it is called."""

    core: Callable[[Any], Any]
    bus: str

    def __call__(self, params: Any) -> Any:
        from pulsegate_hdl.bus import wrappers

        return wrappers.on_bus(self.core(params), self.bus)


def on_bus(core: Block, bus: str) -> Block:
    """`core` behind one of `BUSES`, with the same parameters."""
    if not isinstance(core, Core):
        raise InputError(f"{core.name} faces pins; only a stream core can go on a bus")
    rtl = _WrappedRtl(core.rtl, checked_bus(bus))
    return Block(name=f"{core.name}-{bus}", summary=core.summary, params=core.params, rtl=rtl)
