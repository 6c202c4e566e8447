"""Runs a vendor's compiler from the PATH, and finds figures in its reports."""

import re
import shutil
from collections.abc import Iterable
from pathlib import Path

from pulsegate_models.errors import ToolError
from pulsegate_tb.toolchain.tools import first_error, run_tool

from ..progress import Progress


def run_vendor_tool(
    name: str, command: str, folder: Path, progress: Progress, databases: Iterable[str]
) -> bool:
    """False if it is not installed. Its `databases` are removed afterwards, and its output is kept in a log."""
    tool, *options = command.split()
    if not (found := shutil.which(tool)):
        return False
    progress(f"Compiling in {name}", 0.4)
    result = run_tool([Path(found).absolute(), *options], folder, check=False)
    (folder / f"{name.lower()}.log").write_text(result.stdout, encoding="utf-8")
    for database in databases:
        shutil.rmtree(folder / database, ignore_errors=True)
    if result.returncode:
        # Each stage that passes ends with a line about "0 errors".
        errors = re.findall(r"^\s*((?:Error|ERROR).*)", result.stdout, re.MULTILINE)
        raise ToolError(f"{name} failed: {errors[0] if errors else first_error(result.stdout)}")
    return True


def report_in(name: str, folder: Path, report: str) -> str:
    if not (folder / report).is_file():
        raise ToolError(f"{name} wrote no {report}")
    return (folder / report).read_text(encoding="latin-1")


def figures_in(name: str, pattern: str, report: str, what: str) -> list[str]:
    if not (found := re.findall(pattern, report, re.MULTILINE)):
        raise ToolError(f"{name}'s reports give no figure for {what}")
    return found
