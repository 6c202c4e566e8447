"""From what the user named to the records and configurations to cross."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.core import Core
from pulsegate_tb.outside_cores import is_core_file

from ..formats.reader import wfdb_header
from ..formats.table import SUFFIXES

_NOT_RECORDS = (".", "readme", "license", "sha256sums", "labels.csv")


@dataclass(frozen=True)
class Configuration:
    given_as: str
    name: str
    source: bytes | None
    settings: dict[str, Any]


def stream_core(name: str) -> Core:
    core = find_core(name)
    if not isinstance(core, Core):
        raise InputError(f"{name} faces pins and has no input stream; its bench runs in `make test`")
    return core


def configurations(names: Sequence[str], choices: Mapping[str, Sequence[Any]]) -> list[Configuration]:
    """Each core with every combination of the values given for the parameters that it has."""
    found, unused = [], set(choices)
    for name, core in ((name, stream_core(name)) for name in dict.fromkeys(names)):
        if core.feed == "ecg" and not core.from_ecg:
            raise InputError(
                f"{name} has no from_ecg, so it takes no recording; `pulsegate replay` checks it"
            )
        own = sorted(choices.keys() & core.params.settings().keys())
        unused -= set(own)
        path = Path(name).absolute() if is_core_file(name) else None
        for values in product(*(choices[setting] for setting in own)):
            checked = core.configured(dict(zip(own, values, strict=True))).params.settings()
            entry = Configuration(
                str(path or name),
                core.name,
                path.read_bytes() if path else None,
                {n: checked[n] for n in own},
            )
            found += [entry] * (entry not in found)
    if unused:
        raise InputError(
            f"none of these cores has a parameter named {min(unused)!r}; `pulsegate export CORE` lists them"
        )
    if len({entry.name for entry in found}) < len({entry.given_as for entry in found}):
        raise InputError("two of these cores have the same name; run them one after the other")
    if not found:
        raise InputError("name at least one core, and at least one value for each parameter")
    return found


def _in_folder(folder: Path) -> list[Path]:
    paths = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in SUFFIXES
        and path.is_file()
        and not path.name.lower().startswith(_NOT_RECORDS)
    ]
    if not paths:
        raise InputError(f"there is no recording in {folder}; folders inside it are not searched")
    return paths


def named_records(sources: Iterable[str | os.PathLike[str]]) -> dict[str, Path]:
    """Each record once. Its name leaves out the folder unless two share it, so a baseline can move."""
    given = [
        path
        for source in map(Path, sources)
        for path in (_in_folder(source) if source.is_dir() else [source])
    ]
    paths = list({path.resolve(): path for path in (wfdb_header(path) or path for path in given)}.values())
    if not paths:
        raise InputError("name at least one record or folder")
    uses = Counter(path.name for path in paths)
    return {(path.name if uses[path.name] == 1 else str(path)).removesuffix(".hea"): path for path in paths}
