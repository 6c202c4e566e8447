"""A board's pins and oscillator, read from the same files that the tools read.

A choice of ADC or display takes the ports that give way out of a shipped file, and adds paragraphs of the board's file
in `constraints/parts`. Each of those begins with a comment of the form `# name: ...`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pulsegate_models.devices.monitor import PARALLEL_ADC
from pulsegate_models.devices.spi_adc import PROFILES
from pulsegate_models.devices.xadc import XADC
from pulsegate_models.errors import InputError

from . import shipped_folder
from .family import Board, PinSyntax

_HEADER_ADCS = (PARALLEL_ADC, "mcp3008", "mcp3208", "ad7476a")
_ADCS = (*_HEADER_ADCS, *(chip for chip in PROFILES if chip not in _HEADER_ADCS), XADC)


@dataclass(frozen=True)
class Constraints:
    path: Path
    texts: dict[str, str]
    """The pin file, and any clock file, by suffix."""
    pins: dict[str, str]
    """The pin of each bit of each port, such as `adc_data[3]`."""
    osc_hz: int
    adc_chip: str | None
    """The chip that was asked for, which the names of the pins cannot tell."""

    @property
    def ports(self) -> set[str]:
        return {bit.partition("[")[0] for bit in self.pins}

    def width(self, port: str) -> int:
        return sum(bit.partition("[")[0] == port for bit in self.pins)

    def require_exactly(self, bits: Sequence[str]) -> None:
        """A tool would put a port without a pin anywhere, and pass over a misspelt one."""
        if missing := [bit for bit in bits if bit not in self.pins]:
            raise InputError(f"{self.path} has no pin for {_some(missing)}; add a line for each")
        if unknown := [bit for bit in self.pins if bit not in bits]:
            raise InputError(f"{self.path} places {_some(unknown)}, which the design lacks; remove or rename")


def constraints_for(
    board: Board,
    own: Path | None = None,
    peripheral: str | None = None,
    pin_set: str | None = None,
    *,
    adc: str | None = None,
    display: str | None = None,
    without: Sequence[str] = (),
) -> Constraints:
    """The board's constraints, a design's `pin_set` for it, or the user's `own` file in their place.

    A design without a display names the starts of the other ports that it lacks in `without`.
    """
    if without and (peripheral or display not in (None, "none")):
        raise InputError(
            f"this design has no display; leave out --{'peripheral' if peripheral else 'display'}"
        )
    for option, value in {"peripheral": peripheral, "adc": adc, "display": display}.items():
        if value is not None and pin_set:
            raise InputError(f"the {pin_set} has no choice of peripherals; leave out --{option}")
    if display is not None and own:
        raise InputError("the names in the constraints choose the display; leave out --display")
    if peripheral is not None and (own or not board.choices):
        reason = "the constraints choose the peripherals" if own else f"{board.name} has pins for them all"
        raise InputError(f"{reason}; leave out --peripheral")
    if peripheral not in (None, *board.choices):
        raise InputError(f"the peripheral must be one of {', '.join(board.choices)}, not {peripheral!r}")
    syntax, suffix = board.family.pins, board.family.pins.suffix
    if own and own.suffix.lower() != suffix:
        raise InputError(f"constraints for the {board.family.name} are a {suffix} file, and {own} is not")
    chip = _chip_named(board, adc)
    if given := own or (pin_set and shipped_folder() / f"{board.name}-{pin_set}{suffix}"):
        path, text = given, _read(given)
    else:
        chip = chip or board.usual_adc
        path, text = _composed(board, peripheral, chip, "none" if without else display, without)
    if syntax.set_by_the_build and (setting := re.search(syntax.set_by_the_build, _code(text))):
        raise InputError(f"{path} sets {setting[1]}; remove that line, and name a part with --device")
    texts, clock_path = {suffix: text}, path
    if syntax.clock_suffix != suffix:
        clock_path = path.with_suffix(syntax.clock_suffix)
        if not clock_path.exists():
            clock_path = shipped_folder() / (board.name + syntax.clock_suffix)
        texts[syntax.clock_suffix] = _read(clock_path)
    pins, internal = _pins(path, syntax, text), board.family.internal_clock
    unstated_hz = internal[0] if internal and "osc" not in pins else None
    osc_hz = _oscillator(clock_path, syntax, texts[syntax.clock_suffix], unstated_hz)
    return Constraints(path, texts, pins, osc_hz, chip)


def _chip_named(board: Board, adc: str | None) -> str | None:
    if adc == "onboard":
        if not board.adc:
            raise InputError(f"{board.name} has no ADC of its own; it takes {_header_adcs(board)}")
        return board.adc
    if adc not in (None, *_ADCS):
        raise InputError(f"no ADC named {adc!r}; there are onboard, {', '.join(_ADCS)}")
    if adc == XADC and not board.family.has_xadc:
        raise InputError(f"the {board.family.name} has no XADC; {board.name} takes {_header_adcs(board)}")
    return adc


def _header_adcs(board: Board) -> str:
    return ", ".join(_HEADER_ADCS[1:] if board.usual_adc else _HEADER_ADCS)


def _composed(
    board: Board, peripheral: str | None, chip: str | None, display: str | None, without: Sequence[str]
) -> tuple[Path, str]:
    """A shipped pin file, and its text with these choices. What is not chosen stays, if its pins are still free."""
    if display not in (None, *board.displays):
        raise InputError(f"{board.name} has no {display!r} display; it offers {', '.join(board.displays)}")
    if peripheral and display:
        raise InputError("--display decides what goes on the PMODs; leave out --peripheral")
    if board.usual_adc and chip == PARALLEL_ADC:
        raise InputError(f"{board.name} has no pins for the {chip}; it takes {_header_adcs(board)}")
    if board.usual_adc:
        display = display or board.video
    if board.choices and display == "lcd":
        peripheral = "lcd"
    adc_pins_taken = bool(board.choices) and (display == board.video or peripheral in board.choices[1:])
    if adc_pins_taken and chip == PARALLEL_ADC:
        raise InputError(
            f"{board.name} has too few pins for the {chip} beside the {display or peripheral}; "
            f"there is room for {', '.join(_HEADER_ADCS[1:])}"
        )

    removed, added = [*without], []
    is_spi = chip not in (None, PARALLEL_ADC)
    if is_spi or adc_pins_taken:
        removed.append("adc_")
    if is_spi:
        added.append("onboard" if chip == board.adc else "spi beside a display" if adc_pins_taken else "spi")
    if is_spi and adc_pins_taken:
        removed.append("show_raw")  # its button is snapped off to make room
    if display not in (None, "lcd"):
        removed += ["lcd_", "show_raw"]
    if display and display == board.video:
        added.append(display)

    suffix, comment = board.family.pins.suffix, board.family.pins.comment
    variant = f"-{peripheral}" if peripheral in board.choices[1:] else ""
    text = _read(path := shipped_folder() / (board.name + variant + suffix))
    if not removed and not added:
        return path, text
    parts = _paragraphs(_read(shipped_folder() / "parts" / (board.name + suffix)))
    by_name = {part.removeprefix(f"{comment} ").partition(":")[0]: part for part in parts}
    kept = [_without(removed, paragraph) for paragraph in _paragraphs(text.partition("\n")[2])]
    kept += [_without(["adc_din"] if chip == "ad7476a" else [], by_name[name]) for name in added]
    return path, f"{comment} Composed for {board.name}, from {path.name}\n" + "\n\n".join(
        filter(None, kept)
    ) + "\n"


def _paragraphs(text: str) -> list[str]:
    return text.strip().split("\n\n")


def _without(ports: list[str], paragraph: str) -> str:
    """Takes out the ports whose names start so. Empty if only comments would remain."""
    lines = [
        line
        for line in paragraph.splitlines()
        if not any(re.search(rf'[ "{{]{port}', line) for port in ports)
    ]
    return "" if all(not _code(line) for line in lines) else "\n".join(lines)


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig").rstrip("\n") + "\n"
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as that") from None


def _code(text: str) -> str:
    return re.sub(r"(#|//).*", "", text)


def _pins(path: Path, syntax: PinSyntax, text: str) -> dict[str, str]:
    pins: dict[str, str] = {}
    for match in (match for line in syntax.pin_lines for match in re.finditer(line, _code(text))):
        port, pin = match["port"], match["pin"].upper()
        if port in pins:
            raise InputError(f"{path} places {port} twice; remove one line")
        if holder := next((other for other, taken in pins.items() if taken == pin), None):
            raise InputError(f"{path} gives pin {pin} to both {holder} and {port}; move one")
        pins[port] = pin
    return pins


def _oscillator(path: Path, syntax: PinSyntax, text: str, unstated_hz: int | None) -> int:
    match = re.search(syntax.clock_line, _code(text), re.MULTILINE)
    if not match and unstated_hz:
        return unstated_hz
    if not match or not (number := float(match[1])):
        example = syntax.clock_example
        raise InputError(f"{path} does not give the oscillator's frequency; add a line like: {example}")
    hz = round(1e9 / number if match.lastgroup == "period_ns" else number * 1e6)
    if not 1e4 <= hz <= 500e6:
        raise InputError(f"{path} gives an oscillator of {hz / 1e6:g} MHz; it must be from 0.01 to 500 MHz")
    return hz


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")
