"""What can be built for a board. A design takes the peripherals that the constraints have pins for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pulsegate_hdl.boards.clocks import ClockSource, Divider
from pulsegate_hdl.boards.video import ParallelVideo, VideoOutput
from pulsegate_models.devices.monitor import PARALLEL_ADC
from pulsegate_models.errors import InputError
from pulsegate_tb.core import Block
from pulsegate_tb.devices.monitor import MONITOR
from pulsegate_tb.node.node import NODE

from .constraints import Constraints
from .family import Family

_PANEL_HZ = (23_000_000, 27_000_000)
_VIDEO_HZ = (24_900_000, 25_400_000)
_DISPLAYS = {"lcd_": "lcd", "vga_": "vga", "dvi_": "dvi", "tmds_": "dvi"}
"""By how the names of their pins start."""


@dataclass(frozen=True)
class Fit:
    """What a board's pins and oscillator decide about a design."""

    clock: ClockSource
    settings: dict[str, Any]
    peripherals: dict[str, bool]
    """Each that the design can have, and whether it has it here."""
    adc: str
    display: str = "none"
    video: VideoOutput | None = None
    defaults: dict[str, Any] = field(default_factory=dict)
    """Settings that suit the chip, and unlike the others may be changed."""


@dataclass(frozen=True, kw_only=True)
class Design:
    core: Block
    fit: Callable[[Family, Constraints], Fit]
    pin_set: str | None = None
    """Its constraints are `BOARD-<pin_set>`. With None it takes the board's own, and `--peripheral`."""

    def configured(self, fit: Fit, settings: Mapping[str, Any]) -> Block:
        if fixed := fit.settings.keys() & settings.keys():
            raise InputError(f"{min(fixed)} follows from the design and the constraints, so it cannot be set")
        return self.core.configured(fit.settings | fit.defaults).configured(settings)


def _display_prefix(constraints: Constraints) -> str | None:
    found = [start for start in _DISPLAYS if any(port.startswith(start) for port in constraints.ports)]
    if len(found) > 1:
        raise InputError(f"{constraints.path} has both {found[0]}* and {found[1]}* pins; keep one display")
    return found[0] if found else None


def _clock_and_video(
    family: Family, constraints: Constraints, prefix: str | None
) -> tuple[ClockSource, VideoOutput | None]:
    if prefix == "tmds_":
        if not family.tmds:
            raise InputError(f"the {family.name} has no serialisers for tmds_* pins; use dvi_* or vga_* pins")
        pll, serialisers = family.tmds
        return pll(constraints.osc_hz), serialisers
    clock = family.pixel_clock(constraints.osc_hz, constraints.pins)
    if prefix is None or prefix == "lcd_":
        return clock, None
    red, green, blue = (constraints.width(prefix + colour) or 1 for colour in ("red", "green", "blue"))
    return clock, ParallelVideo(prefix, (red, green, blue), constraints.ports, family.output_cell)


def _adc_chip(constraints: Constraints) -> str | None:
    if constraints.adc_chip:
        return constraints.adc_chip
    if "adc_sclk" in constraints.ports:
        raise InputError(f"{constraints.path} has pins for an SPI ADC; name the chip with --adc")
    return PARALLEL_ADC if any(port.startswith("adc_") for port in constraints.ports) else None


def _fit_monitor(method: str, family: Family, constraints: Constraints) -> Fit:
    ports, chip, prefix = constraints.ports, _adc_chip(constraints), _display_prefix(constraints)
    display = _DISPLAYS[prefix] if prefix else "none"
    clock, video = _clock_and_video(family, constraints, prefix)
    digits = "multiplexed" if "digit_n" in ports else "static" if "segments_n" in ports else "none"
    lowest, highest = _VIDEO_HZ if video else _PANEL_HZ
    if prefix and not lowest <= clock.hz <= highest:
        raise InputError(
            f"the display needs a clock near 25 MHz, and this oscillator gives {clock.hz / 1e6:g} MHz; "
            "use another, or take the display's pins out of the constraints"
        )
    settings = {
        "method": method,
        "clock_hz": clock.hz,
        "with_adc": chip is not None,
        "adc_chip": chip or PARALLEL_ADC,
        "with_lcd": display == "lcd",
        "with_video": video is not None,
        "digits": digits,
    }
    screen = {display: True} if prefix else {"lcd": False}
    peripherals = {"uart": True, "adc": chip is not None, **screen, "digits": digits != "none"}
    return Fit(
        clock, settings, peripherals, chip or "none", display, video, {"with_rhythm": family.holds_rhythm}
    )


def _fit_node(family: Family, constraints: Constraints) -> Fit:
    clock, slow = Divider(constraints.osc_hz, NODE.params.clock_hz), "slow_valid" in constraints.ports
    settings = {"clock_hz": clock.hz, "with_slow": slow}
    return Fit(
        clock,
        settings,
        {"uart": True, "ads1292r": True, "slow words": slow},
        "ads1292r",
        defaults={"logic.with_rhythm": family.holds_rhythm},
    )


DESIGNS = {
    "monitor": Design(core=MONITOR, fit=partial(_fit_monitor, "fused")),
    "classic": Design(core=MONITOR, fit=partial(_fit_monitor, "classic")),
    "node": Design(core=NODE, fit=_fit_node, pin_set="node"),
}


def find_design(name: str) -> Design:
    if name not in DESIGNS:
        raise InputError(f"no design named {name!r}; there are {', '.join(DESIGNS)}")
    return DESIGNS[name]
