"""The `_hw.tcl` that makes a core on a bus a component of Quartus's Platform Designer. It is untried in Quartus."""

from dataclasses import replace

from .interface import DescribedPort, Top
from .render import render

# The Platform Designer user guide asks this of an AXI4-Lite slave.
_LEAST_AXI_ADDRESS_BITS = 12


def platform_designer_files(top: Top, module: str) -> dict[str, str]:
    """There are none for Wishbone, which Platform Designer does not know, or without a bus."""
    if top.bus in (None, "wishbone"):
        return {}
    ports, modules, files = top.ports, [module], {}
    if top.bus == "axi-lite":
        ports, shell = _full_axi_ports(ports), f"{module}__hw"
        wiring = top.wiring | {p.name: f"{p.name}[{p.bits - 1}:0]" for p in top.ports if p not in ports}
        facts = {"module": module, "shell": shell, "address_bits": _LEAST_AXI_ADDRESS_BITS}
        files[f"{shell}.v"] = render("axi_shell.v", ports=ports, wiring=wiring, **facts)
        modules.append(shell)
    groups: dict[str, list[DescribedPort]] = {}
    for port in ports[2:]:
        stem = "i" if port.name.startswith("i_") else port.name.rpartition("_")[0]
        groups.setdefault(stem, []).append(port)
    return {
        f"{module}_hw.tcl": render("hw.tcl", top=top, module=module, modules=modules, groups=groups)
    } | files


def _full_axi_ports(ports: list[DescribedPort]) -> list[DescribedPort]:
    wide = [
        replace(p, bits=max(p.bits, _LEAST_AXI_ADDRESS_BITS))
        if p.name.endswith(("_awaddr", "_araddr"))
        else p
        for p in ports
    ]
    return wide + [DescribedPort(f"s_axi_{way}prot", True, 3, False, "ignored") for way in ("aw", "ar")]
