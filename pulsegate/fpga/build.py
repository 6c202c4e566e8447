"""From a board's name to a bitstream, or as far as the installed tools go."""

import shlex
import shutil
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError, ToolError

from ..files import check_not_cut, clear_stale, move_into_place, working_aside
from ..progress import Progress, silent
from ..replacing import Kind, files_in
from .boards import BOARDS, find_board
from .constraints import constraints_for
from .designs import find_design
from .project import TOP, Flow, Outcome, Project, Size, plan_project

_BUILD = Kind("a build")
_FAILED = f"{TOP}-failed"
_FLOWS = [flow for board in BOARDS.values() for flow in board.family.flows]
_BITSTREAMS = sorted({name for flow in _FLOWS for name in (flow.bitstream, *flow.other_bitstreams)})


@dataclass(frozen=True, kw_only=True)
class BuildResult:
    """What `build_board` wrote and measured. There is a bitstream only if timing was met."""

    board: str
    device: str
    design: str
    toolchain: str
    clock_mhz: float
    internal_clock: bool
    """The clock is the chip's own oscillator, whose error is also that of the rate and the baud."""
    adc: str
    """The chip, or `none`."""
    display: str
    peripherals: list[str]
    left_out: list[str]
    size: Size
    figures_from: str | None
    timing_met: bool | None
    serial_fmax_mhz: float | None
    """Of the TMDS serialisers, which need five times `clock_mhz`."""
    missing_pull_ups: list[str]
    """Inputs that need a resistor to 3.3 V, because the toolchain sets no pull-ups."""
    missing_tool: str | None
    folder: Path
    files: list[str]
    removed: list[str]
    """Files of an earlier build in the folder, which no longer matched its sources."""
    bitstream: Path | None
    program: str | None
    """The shell command that loads the bitstream."""

    def summary(self) -> dict[str, Any]:
        facts = {
            name: str(value) if isinstance(value, Path) else value for name, value in asdict(self).items()
        }
        del facts["size"]
        return facts | asdict(self.size)


def build_board(
    board: str,
    folder: Path | str,
    *,
    design: str = "monitor",
    toolchain: str | None = None,
    device: str | None = None,
    constraints: Path | str | None = None,
    peripheral: str | None = None,
    adc: str | None = None,
    display: str | None = None,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> BuildResult:
    """Build `design` for `board` in `folder`.

    `device` and `constraints` serve another board of the same family. `peripheral` chooses one on a board
    that is short of pins. `adc` is a chip's name or `onboard`, and `display` is `lcd`, `vga`, `dvi` or `none`.
    `settings` change the design's parameters. Missed timing, or a missing Quartus, Vivado or nextpnr-mistral,
    is told in the result.

    A source or constraints file in `folder` that was edited is replaced only with `force`.
    A build that ends without a bitstream removes an older one, which would not match the sources. nextpnr starts with
    seed 1, and tries seeds 2 to 4 if it misses the clock by less than 15 %. With `device` or `constraints`, the
    result's `program` is still the command for the board that was named.
    """
    target, chosen, folder = find_board(board), find_design(design), Path(folder)
    flow, device = target.flow(toolchain), target.checked_device(device)
    own = None if constraints is None else Path(constraints)
    pins = constraints_for(
        target, own, peripheral, chosen.pin_set, adc=adc, display=display, without=chosen.without
    )
    progress("Writing the Verilog", 0.0)
    project = plan_project(target, device, pins, chosen, settings)

    _make(folder)
    # The tools work aside, so that a failure or an interrupt leaves an earlier build whole.
    with working_aside(folder, folder) as scratch:
        work = scratch / TOP
        work.mkdir()
        try:
            outcome, sources = _run(flow, project, work, folder, force, progress)
        except ToolError as error:
            if not any(work.glob("*.log")):
                raise
            raise ToolError(f"{error}\nThe sources and logs are in {_keep_failed(work, folder)}") from error
        files, removed = _publish(
            work, folder, sources, keep_bitstreams=bool(outcome.timing_met), force=force
        )

    bitstream = folder / flow.bitstream if outcome.timing_met else None
    return BuildResult(
        board=board,
        device=device,
        design=design,
        toolchain=flow.name,
        clock_mhz=project.clock_mhz,
        internal_clock="osc" not in pins.pins,
        adc=project.fit.adc,
        display=project.fit.display,
        peripherals=[name for name, there in project.fit.peripherals.items() if there],
        left_out=[name for name, there in project.fit.peripherals.items() if not there],
        size=outcome.size,
        figures_from=outcome.figures_from,
        timing_met=outcome.timing_met,
        serial_fmax_mhz=outcome.serial_fmax_mhz,
        missing_pull_ups=outcome.missing_pull_ups,
        missing_tool=outcome.missing_tool,
        folder=folder,
        files=files,
        removed=removed,
        bitstream=bitstream,
        program=target.loader.format(shlex.quote(str(bitstream))) if bitstream else None,
    )


def _make(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from error


def _keep_failed(work: Path, folder: Path) -> Path:
    kept = _BUILD.free_folder(folder / _FAILED)
    shutil.rmtree(kept, ignore_errors=True)
    work.rename(kept)
    for path in files_in(kept):
        _BUILD.keep_receipt(path)
    return kept


def _run(
    flow: Flow, project: Project, work: Path, folder: Path, force: bool, progress: Progress
) -> tuple[Outcome, dict[Path, Path]]:
    """Also gives the place in `folder` of each source, which is a file that a user may have edited there."""
    try:
        project.write_verilog(work)
        flow.write(project, work)
        sources = {path: folder / path.name for path in sorted(files_in(work))}
        _BUILD.check(sources, force)  # now as well as at the end, because the tools take minutes
        outcome = flow.run(project, work, progress)
        if outcome.timing_met and not (work / flow.bitstream).is_file():
            raise ToolError(f"{outcome.figures_from} ended without writing {flow.bitstream}")
        return outcome, sources
    finally:
        check_not_cut(work)  # a cut file is also the real cause of whatever failed after it


def _publish(
    work: Path, folder: Path, sources: dict[Path, Path], *, keep_bitstreams: bool, force: bool
) -> tuple[list[str], list[str]]:
    """Move the files into place. Gives their names, and those of the old files that were removed."""
    made = sorted(path.relative_to(work).as_posix() for path in files_in(work))
    files = [name for name in made if keep_bitstreams or name not in _BITSTREAMS]
    move_into_place(sources, _BUILD, force)
    removed = [name for name in _BITSTREAMS if name not in files and (folder / name).is_file()]
    for name in removed:
        (folder / name).unlink()
    products = {work / name: folder / name for name in files if work / name not in sources}
    for path in products.values():
        path.parent.mkdir(exist_ok=True)
    move_into_place(products, _BUILD, force=True)
    return files, removed + clear_stale(folder, files, _BUILD)
