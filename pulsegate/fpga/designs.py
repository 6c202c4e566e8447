"""What can be built for a board. A design takes the peripherals that the constraints have pins for."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pulsegate_hdl.boards.clocks import TARGET_HZ, ClockSource, Divider
from pulsegate_hdl.boards.video import ParallelVideo, VideoOutput
from pulsegate_models.devices.monitor import PARALLEL_ADC
from pulsegate_models.devices.seven_segment import DIGITS, SEGMENTS
from pulsegate_models.devices.spi_adc import PROFILES
from pulsegate_models.devices.xadc import XADC
from pulsegate_models.errors import InputError
from pulsegate_tb.core import Block
from pulsegate_tb.devices.monitor import MONITOR
from pulsegate_tb.devices.patch import PATCH
from pulsegate_tb.node.node import NODE

from .constraints import Constraints
from .family import Family

Settings = Mapping[str, Any]
_PANEL_HZ = (23_000_000, 27_000_000)
_VIDEO_HZ = (24_900_000, 25_400_000)
_LEAST_PLL_HZ = 10_000_000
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
    fit: Callable[[Family, Constraints, Settings], Fit]
    """It is told the user's settings too."""
    pin_set: str | None = None
    """Its constraints are `BOARD-<pin_set>`. With None it takes the board's own, and `--peripheral`."""
    without: tuple[str, ...] = ()
    """For a design without a display: the other ports of a board's own constraints that it lacks."""

    def configured(self, fit: Fit, settings: Settings) -> Block:
        if fixed := fit.settings.keys() & settings.keys():
            raise InputError(f"{min(fixed)} follows from the design and the constraints, so it cannot be set")
        return self.core.configured(fit.settings | fit.defaults).configured(settings)


def _display_prefix(constraints: Constraints) -> str | None:
    found = [start for start in _DISPLAYS if any(port.startswith(start) for port in constraints.ports)]
    if len(found) > 1:
        raise InputError(f"{constraints.path} has both {found[0]}* and {found[1]}* pins; keep one display")
    return found[0] if found else None


def _divided(family: Family, constraints: Constraints, target_hz: int) -> ClockSource:
    """From the oscillator's pin, or else from the chip's own oscillator."""
    if family.internal_clock and "osc" not in constraints.pins:
        return family.internal_clock[1](constraints.osc_hz, target_hz)
    return Divider(constraints.osc_hz, target_hz)


def _clock_and_video(
    family: Family, constraints: Constraints, prefix: str | None
) -> tuple[ClockSource, VideoOutput | None]:
    if prefix == "tmds_":
        if not family.tmds:
            raise InputError(f"the {family.name} has no serialisers for tmds_* pins; use dvi_* or vga_* pins")
        pll, serialisers = family.tmds
        return pll(constraints.osc_hz), serialisers
    if "osc" in constraints.pins and (prefix or constraints.osc_hz >= _LEAST_PLL_HZ):
        clock = family.pixel_clock(constraints.osc_hz, constraints.pins)
    else:
        clock = _divided(family, constraints, TARGET_HZ)
    if prefix is None or prefix == "lcd_":
        return clock, None
    red, green, blue = (constraints.width(prefix + colour) or 1 for colour in ("red", "green", "blue"))
    return clock, ParallelVideo(prefix, (red, green, blue), constraints.ports, family.output_cell)


def _xadc_channel(constraints: Constraints) -> int | None:
    return next(
        (int(m[1]) for port in sorted(constraints.ports) if (m := re.fullmatch(r"vauxp(\d+)", port))), None
    )


def _adc_chip(constraints: Constraints) -> str | None:
    if constraints.adc_chip:
        return constraints.adc_chip
    if _xadc_channel(constraints) is not None:
        return XADC
    if "adc_sclk" in constraints.ports:
        raise InputError(f"{constraints.path} has pins for an SPI ADC; name the chip with --adc")
    return PARALLEL_ADC if any(port.startswith("adc_") for port in constraints.ports) else None


def _fit_monitor(method: str, family: Family, constraints: Constraints, wanted: Settings) -> Fit:
    if constraints.osc_hz < MONITOR.params.CLOCKS_HZ[0] and "osc" in constraints.pins:
        raise InputError(
            f"the monitor needs a clock of at least 1 MHz, and {constraints.path} gives {constraints.osc_hz:,} Hz; "
            "--design patch runs on a watch crystal"
        )
    ports, chip, prefix = constraints.ports, _adc_chip(constraints), _display_prefix(constraints)
    if "uart_rx" in ports and "uart_tx" not in ports:
        raise InputError(f"{constraints.path} has no pin for uart_tx; add a line for it, or take out uart_rx")
    display = _DISPLAYS[prefix] if prefix else "none"
    clock, video = _clock_and_video(family, constraints, prefix)
    digits = "multiplexed" if "digit_n" in ports else "static" if "segments_n" in ports else "none"
    has_four_digits = constraints.width("digit_n") == 4 or constraints.width("segments_n") == 4 * SEGMENTS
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
        "digit_count": 4 if has_four_digits else DIGITS,
    }
    if chip == XADC:
        settings["spi.channel"] = _xadc_channel(constraints) or 0
    screen = {display: True} if prefix else {"lcd": False}
    peripherals = {"uart": "uart_tx" in ports, "adc": chip is not None, **screen, "digits": digits != "none"}
    return Fit(
        clock, settings, peripherals, chip or "none", display, video, {"with_rhythm": family.holds_rhythm}
    )


def _fit_node(family: Family, constraints: Constraints, wanted: Settings) -> Fit:
    ports, clock = constraints.ports, _divided(family, constraints, NODE.params.clock_hz)
    if missing := {"uart_rx", "uart_tx"} - ports:
        raise InputError(f"{constraints.path} has no pin for {min(missing)}, which the node's radio needs")
    parts = {
        "slow words": "slow_valid" in ports,
        "battery pins": bool(ports & {"battery_low_n", "battery_hot_n"}),
        "buzzer": bool(ports & {"buzzer", "buzzer_n"}),
        "charger": "usb_n" in ports,
    }
    settings = {
        "clock_hz": clock.hz,
        "with_slow": parts["slow words"],
        "with_battery_pins": parts["battery pins"],
    }
    defaults: dict[str, Any] = {"logic.with_rhythm": family.holds_rhythm}
    if not family.holds_rhythm and wanted.get("logic.mode") in ("range", "wavelet"):
        defaults["logic.method"] = "lean"  # A chip that small has too few cells for both.
    return Fit(clock, settings, {"uart": True, "ads1292r": True, **parts}, "ads1292r", defaults=defaults)


def _fit_patch(family: Family, constraints: Constraints, wanted: Settings) -> Fit:
    """The oscillator is halved for as long as every part can do with what is left."""
    ports, chip = constraints.ports, constraints.adc_chip
    if chip not in PROFILES:
        raise InputError(f"the patch needs an SPI ADC; name one with --adc: {', '.join(PROFILES)}")
    parts = {"uart": "uart_tx" in ports, "event pin": bool(ports & {"rhythm_event", "rhythm_event_n"})}
    if not any(parts.values()):
        raise InputError(f"{constraints.path} has no pin for uart_tx or rhythm_event; add a line for one")
    fastest = _divided(family, constraints, TARGET_HZ).hz
    for halvings in reversed(range((fastest // PATCH.params.CLOCKS_HZ[0]).bit_length())):
        clock = _divided(family, constraints, fastest >> halvings)
        settings = {"clock_hz": clock.hz, "adc_chip": chip, "with_uart": parts["uart"]}
        with suppress(InputError):  # If no clock will do, the caller gets the fastest one's error.
            PATCH.configured({**wanted, **settings})
            break
    return Fit(clock, settings, {"adc": True, **parts}, chip)


DESIGNS = {
    "monitor": Design(core=MONITOR, fit=partial(_fit_monitor, "fused")),
    "classic": Design(core=MONITOR, fit=partial(_fit_monitor, "classic")),
    "node": Design(core=NODE, fit=_fit_node, pin_set="node"),
    "patch": Design(core=PATCH, fit=_fit_patch, without=("uart_rx", "segments_n", "digit_n")),
}


def find_design(name: str) -> Design:
    if name not in DESIGNS:
        raise InputError(f"no design named {name!r}; there are {', '.join(DESIGNS)}")
    return DESIGNS[name]
