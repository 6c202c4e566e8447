"""A user's own core: a Python file that names it `CORE`, or `package.module:NAME`."""

import hashlib
import sys
import traceback
from collections.abc import Callable
from functools import cache
from importlib import import_module, util
from pathlib import Path
from types import ModuleType
from typing import Any

from pulsegate_models.errors import InputError

from .core import Block
from .toolchain.cache import digest


def is_core_file(name: str) -> bool:
    return name.endswith(".py")


def is_core_in_module(name: str) -> bool:
    return ":" in name and not is_core_file(name)


def core_from_file(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    return core_from_source(path.read_bytes(), str(path))


@cache
def core_from_source(source: bytes, path: str) -> Any:
    """Runs the file. It goes by its text, which is all that a worker on another machine has."""
    module = ModuleType(f"pulsegate_core_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__, sys.modules[module.__name__] = path, module
    try:
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        raise _failure(error, path, lambda file: file == path) from error
    return _entry(module, "CORE", path)


def core_from_module(name: str) -> Any:
    path, _, attribute = name.partition(":")
    if not all(part.isidentifier() for part in (*path.split("."), attribute)):
        raise InputError(f"{name!r} must be written as package.module:CORE, or be the path of a .py file")
    try:
        module = import_module(path)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{path}.".startswith(f"{error.name}."):
            raise InputError(
                f"there is no module {error.name}; install its package, or add the folder that holds it to PYTHONPATH"
            ) from None
        raise _failure(error, path, lambda file: Path(file) in _package_files(name)) from error
    return _entry(module, attribute, path)


def package_fingerprint(name: str) -> str:
    """Of the source of the whole package that holds a core, as it is on disk now. Empty for any other core."""
    files = _package_files(name) if is_core_in_module(name) else []
    return digest(sorted(hashlib.sha256(file.read_bytes()).hexdigest() for file in files)) if files else ""


def _package_files(name: str) -> list[Path]:
    if not (spec := util.find_spec(name.partition(":")[0].partition(".")[0])):
        return []
    folders = spec.submodule_search_locations or ()
    files = [file for folder in folders for file in Path(folder).rglob("*.py")] or [Path(spec.origin or "")]
    return list(filter(Path.is_file, files))


def _failure(error: Exception, origin: str, is_own: Callable[[str], bool]) -> InputError:
    """Names the last line of the user's own code that ran."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if is_own(frame.filename)]
    where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else origin
    return InputError(f"{where}: {type(error).__name__}: {error}")


def _entry(module: ModuleType, attribute: str, origin: str) -> Block:
    if isinstance(core := getattr(module, attribute, None), Block):
        return core
    others = ", ".join(name for name, value in vars(module).items() if isinstance(value, Block))
    raise InputError(
        f"{origin} must set {attribute} to a pulsegate_tb.core.Core" + f"; it has {others}" * bool(others)
    )
