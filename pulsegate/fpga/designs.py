"""What can be built for a board. A design takes the peripherals that the constraints have pins for."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pulsegate_models.errors import InputError
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.core import Block

NODE = "node"
_PANEL_HZ = (23_000_000, 27_000_000)


@dataclass(frozen=True)
class Design:
    core: Block
    peripherals: dict[str, bool]
    """Each that the design can have, and whether it has it here."""


def _monitor(method: str, ports: Collection[str], clock_hz: int) -> Design:
    adc, lcd = (any(port.startswith(prefix) for port in ports) for prefix in ("adc_", "lcd_"))
    digits = "multiplexed" if "digit_n" in ports else "static" if "segments_n" in ports else "none"
    if lcd and not _PANEL_HZ[0] <= clock_hz <= _PANEL_HZ[1]:
        raise InputError(
            f"the panel needs a clock near 25 MHz, and this oscillator gives {clock_hz / 1e6:g} MHz; "
            "use another, or take the panel's pins out of the constraints"
        )
    settings = {"method": method, "clock_hz": clock_hz, "with_adc": adc, "with_lcd": lcd, "digits": digits}
    peripherals = {"uart": True, "adc": adc, "lcd": lcd, "digits": digits != "none"}
    return Design(find_core("monitor").configured(settings), peripherals)


def _node(ports: Collection[str], clock_hz: int) -> Design:
    slow = "slow_valid" in ports
    core = find_core("node").configured({"clock_hz": clock_hz, "with_slow": slow})
    return Design(core, {"uart": True, "ads1292r": True, "slow words": slow})


DESIGNS: dict[str, Callable[[Collection[str], int], Design]] = {
    "monitor": partial(_monitor, "fused"),
    "classic": partial(_monitor, "classic"),
    NODE: _node,
}
_SET_BY_THE_BOARD = {"clock_hz", "method", "with_adc", "with_lcd", "digits", "with_slow"}


def design_for(name: str, ports: Collection[str], clock_hz: int, settings: Mapping[str, Any]) -> Design:
    if name not in DESIGNS:
        raise InputError(f"no design named {name!r}; there are {', '.join(DESIGNS)}")
    if fixed := _SET_BY_THE_BOARD & settings.keys():
        raise InputError(f"{min(fixed)} follows from the design and the constraints, so it cannot be set")
    design = DESIGNS[name](ports, clock_hz)
    return Design(design.core.configured(settings), design.peripherals)
