"""Writes all the files of an exported core."""

import re
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.core import Block, Core

from ..files import check_outputs, clear_stale, staged
from ..replacing import Kind
from .driver import c_header
from .interface import DescribedPort, Top, for_adc, require_adc, top_of
from .listing import program_listing
from .page import page
from .platform_designer import platform_designer_files
from .source import verilog_source
from .svd import svd_file
from .testbench import bench_files, icarus_command
from .vectors import LONGEST_ECG_S, vectors_for

_NAME = re.compile(r"[A-Za-z0-9]+(_[A-Za-z0-9]+)*")
_LONGEST_NAME = 48


@dataclass(frozen=True)
class Export:
    """What `export_core` wrote. The first of `files` is the Verilog."""

    top: Top
    module: str
    files: list[Path]
    removed: list[str]
    """Files of an earlier export of this name, which this one does not have."""

    @property
    def core(self) -> Block:
        return self.top.core

    @property
    def ports(self) -> list[DescribedPort]:
        return self.top.ports

    @property
    def bench_command(self) -> str:
        """Runs the bench, in the folder of the files."""
        return icarus_command(self.module)

    def summary(self) -> dict[str, Any]:
        return self.top.summary() | {
            "module": self.module,
            "files": [str(file) for file in self.files],
            "removed": self.removed,
        }


def export_core(
    core: str | Block,
    folder: str | Path,
    settings: Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    seconds: float | None = None,
    bus: str | None = None,
    fs: float | None = None,
    bits: int | None = None,
    counts_per_mv: float | None = None,
    signed: bool | None = None,
    force: bool = False,
) -> Export:
    """Write a core into `folder` as Verilog, with a page on its use, a bench, its vectors and a FuseSoC file.

    A core that contains sequencers also gets a listing of their programs.
    The top module and the files are called `pulsegate_<name>`, and `name` is the core's unless given.
    `seconds` makes a stream core's vectors from that much ECG alone, without the corner cases.
    `bus` puts a stream core on "axi-stream", "axi-lite", "wishbone" or "avalon".
    A core that takes any ADC's counts, such as `heart-rate`, needs that ADC's rate `fs` in hertz, its width `bits`, and
    its `counts_per_mv` at the electrodes. The counts are in two's complement unless `signed` is False.

    The files of an earlier export of this name are replaced or removed. One that was edited is replaced only with
    `force`, and never removed. Every inner module's name starts with the top's, so any number of exports can share a
    design. A stream core's vectors come from its golden model. Those of a core with pins are
    recorded in Verilator, so exporting one needs a C++ compiler.
    """
    block = find_core(core) if isinstance(core, str) else core
    block = for_adc(block, settings or {}, fs=fs, bits=bits, counts_per_mv=counts_per_mv, signed=signed)
    require_adc(block)
    module, folder = _module_name(block.name.replace("-", "_") if name is None else name), Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to write into")
    if seconds is not None and not isinstance(block, Core):
        raise InputError(f"the bench of {block.name} has a fixed length; leave out --seconds")
    if seconds is not None and not 0 < seconds <= LONGEST_ECG_S:
        raise InputError(f"seconds must be above 0 and at most {LONGEST_ECG_S}, not {seconds:g}")

    top = top_of(block, bus)
    texts = {folder / file: text for file, text in _contents(top, module, seconds).items()}
    folder.mkdir(parents=True, exist_ok=True)
    check_outputs(texts)
    kind = Kind(f"the export {module}")
    with ExitStack() as all_or_none:
        moves = {}
        for path, text in texts.items():
            stand_in = all_or_none.enter_context(staged(path, kind, force))
            stand_in.write_text(text, encoding="utf-8")
            moves[stand_in] = path
        kind.check(moves, force)
    return Export(top, module, list(texts), clear_stale(folder, [path.name for path in texts], kind))


def _module_name(name: str) -> str:
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            f"a name is up to {_LONGEST_NAME} letters, digits and single inner underscores, not {name!r}"
        )
    if name.endswith("_tb"):
        raise InputError(f"{name} is what the bench of {name[:-3]} is called; choose another name")
    return f"pulsegate_{name}"


def _contents(top: Top, module: str, seconds: float | None) -> dict[str, str]:
    vectors = vectors_for(top, seconds)
    listing = program_listing(top.block, module)
    extras = {f"{module}.lst": listing} if listing else {}
    if top.registers:
        extras[f"{module}.h"] = c_header(top.core, module, top.registers)
        extras[f"{module}.svd"] = svd_file(top.core, module, top.registers)
    extras |= platform_designer_files(top, module)
    return {
        f"{module}.v": verilog_source(top, module),
        f"{module}.md": page(top, module, vectors, extras),
        **bench_files(top, module, vectors),
        **extras,
    }
