"""Runs the open FPGA tools that come from PyPI. They see files only by relative path."""

import re
import subprocess
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from pulsegate_models.errors import ToolError
from pulsegate_tb.toolchain.tools import first_error, run_tool

_CACHE_IN_TRACEBACK = re.compile(r"in run_wasm\n.*cache_f")


def _script(tool: str) -> metadata.EntryPoint:
    for script in metadata.entry_points(group="console_scripts"):
        if script.name in (f"yowasp-{tool}", tool):
            return script
    raise ToolError(f"{tool} is missing: run `pip install 'pulsegate[fpga]'`")


def version_of(tool: str) -> str:
    """Raises `ToolError` if the tool is not installed."""
    package = _script(tool).dist
    assert package
    return package.version


def run_yowasp(
    tool: str, arguments: Sequence[str], folder: Path, *, check: bool = True
) -> subprocess.CompletedProcess[str]:
    """By its entry point, because this environment's scripts need not be on the PATH."""
    entry = _script(tool)
    script = f"import sys; from {entry.module} import {entry.attr} as main; sys.exit(main())"
    result = run_tool([sys.executable, "-P", "-c", script, *arguments], folder, check=False)
    if result.returncode and _CACHE_IN_TRACEBACK.search(result.stdout):
        raise ToolError(f"{tool} cannot write its cache; set YOWASP_CACHE_DIR to a folder that you can write")
    if check and result.returncode:
        raise ToolError(f"{tool} failed: {first_error(result.stdout)}")
    return result
