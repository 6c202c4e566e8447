"""The open flow for the iCE40 and the ECP5: Yosys, nextpnr and a packer."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pulsegate_hdl.boards.clocks import SERIAL_RATIO

from ..files import check_not_cut
from ..progress import Progress
from . import ice40
from .boards import ECP5, ICE40
from .figures import ECP5_CELLS, ICE40_CELLS, Cells, read_clock_fmax, read_nextpnr_report
from .project import SEEDS, TOP, Outcome, Project
from .yowasp import run_yowasp, version_of


def _ecp5_options(device: str) -> list[str]:
    part = re.fullmatch(ECP5.parts, device)
    assert part
    kind = f"u{part['kind'].lower()}-" if part["kind"] else ""
    package = (part["package"] or "BG381").replace("BG", "CABGA").replace("MG", "CSFBGA")
    speed = part["speed"] or ("8" if part["kind"] == "M5G" else "6")
    return [f"--{kind}{part['size']}k", "--package", package, "--speed", speed]


@dataclass(frozen=True)
class Flow:
    synthesis: str
    placer: str
    chip_options: Callable[[str], list[str]]
    routed_option: str
    packer: str
    packer_options: tuple[str, ...]
    bitstream: str
    cells: Cells


FLOWS = {
    ICE40: Flow(
        synthesis=ice40.SYNTHESIS,
        placer="nextpnr-ice40",
        chip_options=lambda _: ice40.UP5K,
        routed_option="--asc",
        packer="icepack",
        packer_options=(),
        bitstream=f"{TOP}.bin",
        cells=ICE40_CELLS,
    ),
    ECP5: Flow(
        synthesis="synth_ecp5",
        placer="nextpnr-ecp5",
        chip_options=_ecp5_options,
        routed_option="--textcfg",
        packer="ecppack",
        packer_options=("--compress",),
        bitstream=f"{TOP}.bit",
        cells=ECP5_CELLS,
    ),
}


def write_pins(project: Project, folder: Path) -> None:
    suffix = project.board.family.pin_suffix
    (folder / (TOP + suffix)).write_text(project.constraints.texts[suffix], encoding="utf-8")


def run_nextpnr(project: Project, folder: Path, progress: Progress) -> Outcome:
    flow, suffix = FLOWS[project.board.family], project.board.family.pin_suffix
    version_of(flow.placer)  # a missing tool is told now, and not after synthesis
    options = [
        *flow.chip_options(project.device),
        *("--json", f"{TOP}.json", f"--{suffix[1:]}", TOP + suffix, flow.routed_option, "routed.txt"),
        *("--freq", f"{project.clock_mhz}", "--timing-allow-fail"),
        *("--quiet", "--log", "nextpnr.log", "--report", "nextpnr.json"),
    ]
    progress("Synthesising", 0.1)
    script = f"{project.read_sources}; {flow.synthesis} -top {TOP} -json {TOP}.json"
    run_yowasp("yosys", ["-q", "-l", "yosys.log", "-p", script], folder)
    if project.board.family is ICE40:
        ice40.check_dsp_blocks(folder / f"{TOP}.json")

    for seed in SEEDS:
        progress(f"Placing and routing, seed {seed}", 0.4 + 0.1 * seed)
        run_yowasp(flow.placer, [*options, "--seed", str(seed)], folder)
        size = read_nextpnr_report(folder / "nextpnr.json", flow.cells)
        serial = read_clock_fmax(folder / "nextpnr.json", "serial_clk")
        fmax = min(size.fmax_mhz or 0, (serial or math.inf) / SERIAL_RATIO)
        if not project.another_seed_may_help(fmax):
            break
    if met := fmax >= project.clock_mhz:
        progress("Packing the bitstream", 0.95)
        run_yowasp(flow.packer, [*flow.packer_options, "routed.txt", flow.bitstream], folder)
    check_not_cut(folder)  # before the next line makes room
    (folder / "routed.txt").unlink()
    bitstream = flow.bitstream if met else None
    return Outcome(
        size=size, figures_from=flow.placer, timing_met=met, serial_fmax_mhz=serial, bitstream=bitstream
    )
