"""Makes the parts of the cores' pages that come from the catalogue.

A core's ports, parameters and timing contract stand between `<!-- core: NAME -->` and `<!-- end -->`. The list of all
cores stands between `<!-- cores -->` and `<!-- end -->`.
"""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from pulsegate.export.interface import described_parameters, described_ports
from pulsegate_models.errors import InputError
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.core import Block, Core, LazyRtl

from .figures import markdown_table

FOLDER = Path(__file__).parents[1] / "docs" / "cores"
_MARKED = re.compile(r"^(<!-- cores?(?:: (\S+))? -->)\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)
_LONGEST_DEFAULT = 16


def with_fresh_cores(text: str) -> str:
    def fresh(found: re.Match[str]) -> str:
        # A page of several cores has a heading for each.
        level = "###" if len(_MARKED.findall(text)) > 1 else "##"
        parts = _parts(CORES[found[2]], level) if found[2] else [_listing()]
        return "\n\n".join([found[1], *parts, "<!-- end -->"])

    return _MARKED.sub(fresh, text)


def link_to(name: str) -> str:
    for page in sorted(FOLDER.glob("*.md")):
        names = [name for _, name in _MARKED.findall(page.read_text(encoding="utf-8"))]
        if name in names:
            return f"[`{name}`]({page.name}{f'#{name}' * (len(names) > 1)})"
    raise InputError(f"no page in docs/cores has the lines `<!-- core: {name} -->` and `<!-- end -->`")


def _listing() -> str:
    def class_of(core: Block) -> str:
        assert isinstance(core.rtl, LazyRtl)
        return f"`{core.rtl.path.removeprefix('pulsegate_hdl.').replace(':', '.')}`"

    rows = [(link_to(name), core.summary, class_of(core)) for name, core in CORES.items()]
    return markdown_table(("Core", "Function", "Class in `pulsegate_hdl`"), rows)


def _parts(core: Block, level: str) -> list[str]:
    parameters = list(_parameter_rows(core))
    parts = [
        f"{level} Ports",
        markdown_table(("Port", "Bits", "Meaning"), _port_rows(core)),
        f"{level} Parameters",
        markdown_table(("Parameter", "Default", "Meaning"), parameters) if parameters else "It has none.",
        f"{level} Timing",
    ]
    if isinstance(core, Core) and (contract := core.params.timing_contract):
        cycles = f"{contract.longest_stall:,} cycle{'s' * (contract.longest_stall > 1)}"
        stall = f"Faster words wait at most {cycles}" if contract.longest_stall else "It never stalls"
        parts.append(
            f"For {contract.rate_hz:,.10g} words/s, it [needs](README.md#timing-contracts) a clock of at least "
            f"{contract.clock_hz:,} Hz. {stall}."
        )
    return parts


def _port_rows(core: Block) -> Iterator[tuple[str, str, str]]:
    """Without the clock, the reset and the handshakes, which are the same in every core."""
    for port in described_ports(core)[2:]:
        if port.name.endswith(("_valid", "_ready")):
            continue
        bits = f"{'s' * port.signed}{port.bits}"
        is_pin = not isinstance(core, Core) and not port.name.startswith(("i_", "o_"))
        direction = f" {port.direction.removesuffix('put')}" if is_pin else ""
        yield f"`{port.name}`", bits + direction, port.meaning[0].upper() + port.meaning[1:]


def _parameter_rows(core: Block) -> Iterator[tuple[str, str, str]]:
    parameters = described_parameters(core.params)
    for own in (parameter for parameter in parameters if "." not in parameter.name):
        yield f"`{own.name}`", textwrap.shorten(own.text, _LONGEST_DEFAULT), own.meaning
    if parts := dict.fromkeys(f"`{p.name.partition('.')[0]}.*`" for p in parameters if "." in p.name):
        yield ", ".join(parts), "", f"Those of the inner cores, which `pulsegate export {core.name}` lists."
