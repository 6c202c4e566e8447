"""A user's own core, from one Python file that names it `CORE`."""

import hashlib
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from pulsegate_models.errors import InputError

from .core import Block


def is_core_file(name: str) -> bool:
    return name.endswith(".py")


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
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path
        ]
        where = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{where}: {type(error).__name__}: {error}") from error
    if not isinstance(core := getattr(module, "CORE", None), Block):
        raise InputError(f"{path} must set CORE to a pulsegate_tb.core.Core")
    return core
