"""Timing constraints at the pins, as lines of an `.sdc` or `.xdc` file. They are untried in Quartus and Vivado."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from .project import Project

DIVIDED = "clk"
"""The register of a top's divider, and the clock that it makes."""
_Rule = Callable[[str], list[str]]
"""Gives the commands for a collection of ports."""


class _Group(NamedTuple):
    ports: str
    """A pattern for their names. A port belongs to the first group that matches it."""
    reason: str
    rule: _Rule


def _clocked_by(clock: str, source: str, *, setup_ns: float, hold_ns: float) -> _Rule:
    return lambda ports: [
        f"create_generated_clock -name {clock} -source {source} -invert [get_ports {clock}]",
        f"set_output_delay -clock {clock} -max {setup_ns:g} {ports}",
        f"set_output_delay -clock {clock} -min {-hold_ns:g} {ports}",
    ]


def _within(way: str, limit_ns: float) -> _Rule:
    return lambda ports: [
        f"set_max_delay {way} {ports} {limit_ns:.1f}",
        f"set_false_path -hold {way} {ports}",
    ]


def _untimed(way: str) -> _Rule:
    return lambda ports: [f"set_false_path {way} {ports}"]


def _groups(ports: Collection[str], source: str, clock_mhz: float) -> list[_Group]:
    most_of_a_cycle = 0.75 * 1000 / clock_mhz
    clocked = {
        "lcd_dclk": _Group(
            "lcd_(data|hsync|vsync)",
            "The panel samples on its rising clock. Without a data sheet, 8 ns of setup and hold are assumed.",
            _clocked_by("lcd_dclk", source, setup_ns=8, hold_ns=8),
        ),
        "vga_clock": _Group(
            "vga_(red|green|blue|blank_n|enable)",
            "The ADV7123 needs 0.5 ns of setup and 1.5 ns of hold. Each has 1 ns more for the board.",
            _clocked_by("vga_clock", source, setup_ns=1.5, hold_ns=2.5),
        ),
        "dvi_clock": _Group(
            "dvi_(red|green|blue|hsync|vsync|blank_n|enable)",
            "The DVI transmitter is not known, so 5 ns of setup and hold are assumed.",
            _clocked_by("dvi_clock", source, setup_ns=5, hold_ns=5),
        ),
    }
    return [
        *(group for clock, group in clocked.items() if clock in ports),
        _Group(
            r"ad[cs]_(cs_n|rd_n|sclk|din|reset_n)|lcd_setup_\w+|(vga|dvi)_(red|green|blue|hsync|vsync)",
            "These are timed in whole cycles, so they keep their order if each takes less than one.",
            _within("-to", most_of_a_cycle),
        ),
        _Group(
            "adc_data|ad[cs]_dout",
            "The ADC's data are read whole cycles after they have settled.",
            _within("-from", most_of_a_cycle),
        ),
        _Group(
            r"adc_busy_n|adc_lead_off|ads_drdy_n|uart_rx|reset|reset_n|show_raw|freeze|(button|usb|charged)_n|battery_\w+",
            "These change at any time, and pass through synchronisers.",
            _untimed("-from"),
        ),
        _Group(
            r"segments_n|digit_n|led_\w+|uart_tx|rhythm_event\w*|buzzer|radio_on|charge_on",
            "Nothing samples these with the design's clock.",
            _untimed("-to"),
        ),
    ]


def divided_clock(project: Project, register: str) -> tuple[str, str]:
    """The line that declares the divider's clock, if the top has one, and where the design's clock starts."""
    osc = "[get_ports osc]"
    if project.divisor == 1:
        return "", osc
    return (
        f"create_generated_clock -name {DIVIDED} -source {osc} -divide_by {project.divisor} {register}\n",
        register,
    )


def pin_timing(project: Project, source: str) -> str:
    """`source` is where the design's clock starts. Ports that the board's own clock file names are left to it."""
    constraints = project.constraints
    clock_file = constraints.texts[project.board.family.pins.clock_suffix]
    named = set(re.findall(r"\w+", re.sub("(#|set_property).*", "", clock_file)))
    free, lines = sorted(constraints.ports - named), []
    for group in _groups(free, source, project.clock_mhz):
        if ports := [port for port in free if re.fullmatch(group.ports, port)]:
            free = [port for port in free if port not in ports]
            names = " ".join(port if port in constraints.pins else f"{port}[*]" for port in ports)
            lines += ["", f"# {group.reason}", *group.rule(f"[get_ports {{{names}}}]")]
    return "".join(f"{line}\n" for line in lines)
