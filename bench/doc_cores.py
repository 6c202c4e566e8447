"""Makes the parts of the cores' pages that come from the catalogue.

A core's ports, parameters and timing contract stand between `<!-- core: NAME -->` and `<!-- end -->`. The list of all
cores stands between `<!-- cores -->` and `<!-- end -->`.
"""

import re
import textwrap
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from pathlib import Path

from pulsegate.export.interface import DescribedPort, Parameter, described_parameters, described_ports
from pulsegate.export.page import markdown_table
from pulsegate_models.errors import InputError
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.core import Block, Core, LazyRtl

FOLDER = Path(__file__).parents[1] / "docs" / "cores"
_MARKED = re.compile(r"^(<!-- cores?(?:: (\S+))? -->)\n.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)
_LONGEST_REPEATED = 8
"""Words in the meanings of neighbouring ports. More are given once, for the first core that has those ports."""
_SHORTEST_SHARED_RUN = 4
"""As many parameters in a row that another core has too are given once."""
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


@cache
def _ports(name: str) -> list[DescribedPort]:
    """Without the clock, the reset and the handshakes, which are the same in every core."""
    return [port for port in described_ports(CORES[name])[2:] if not port.name.endswith(("_valid", "_ready"))]


def _home_of(port: DescribedPort, core: str) -> str:
    """The first core with such a port. A whole instrument only passes on the pins of its controllers."""
    order = sorted(CORES, key=lambda name: not isinstance(CORES[name], Core) and _has_parts(CORES[name]))
    earlier = order[: order.index(core)]
    alike = [(name, other) for name in earlier for other in _ports(name) if other.meaning == port.meaning]
    same_pin = [name for name, other in alike if other.name == port.name and _is_pin(port, CORES[name])]
    return next(iter(same_pin or [name for name, _ in alike]), core)


def _is_pin(port: DescribedPort, core: Block) -> bool:
    return not isinstance(core, Core) and not port.name.startswith(("i_", "o_"))


def _has_parts(core: Block) -> bool:
    return any("." in parameter.name for parameter in described_parameters(core.params))


def _port_rows(core: Block) -> Iterator[tuple[str, str, str]]:
    def bits(port: DescribedPort) -> str:
        return f"{'s' * port.signed}{port.bits}" + f" {port.direction.removesuffix('put')}" * _is_pin(
            port, core
        )

    for home, run in groupby(_ports(core.name), lambda port: _home_of(port, core.name)):
        ports = list(run)
        if home == core.name or sum(len(port.meaning.split()) for port in ports) <= _LONGEST_REPEATED:
            yield from ((f"`{p.name}`", bits(p), p.meaning[0].upper() + p.meaning[1:]) for p in ports)
        else:
            yield (
                ", ".join(f"`{p.name}`" for p in ports),
                ", ".join(map(bits, ports)),
                f"As in {link_to(home)}",
            )


@cache
def _parameters(name: str) -> list[Parameter]:
    return described_parameters(CORES[name].params)


def _parameter_rows(core: Block) -> Iterator[tuple[str, str, str]]:
    def home(parameter: Parameter) -> str:
        """The core with the fewest parameters that has this one."""
        owners = (name for name in CORES if parameter in _parameters(name))
        return min(owners, key=lambda name: len(_parameters(name)))

    parameters = _parameters(core.name)
    for name, run in groupby((p for p in parameters if "." not in p.name), home):
        own = list(run)
        if name != core.name and len(own) >= _SHORTEST_SHARED_RUN:
            yield ", ".join(f"`{p.name}`" for p in own), "", f"As in {link_to(name)}"
        else:
            yield from ((f"`{p.name}`", textwrap.shorten(p.text, _LONGEST_DEFAULT), p.meaning) for p in own)
    if parts := dict.fromkeys(f"`{p.name.partition('.')[0]}.*`" for p in parameters if "." in p.name):
        yield ", ".join(parts), "", "Those of the inner cores."
