import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pulsegate
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.core import Core, LazyRtl

ROOT = Path(__file__).parents[1]
PACKAGES = [ROOT / "pulsegate", ROOT / "bench", *ROOT.glob("*/pulsegate_*/")]
FOLDERS = {
    ".".join(file.parent.relative_to(package.parent).parts): file.parent
    for package in PACKAGES
    for file in package.rglob("*.py")
}
FORBIDDEN = {
    "models": {"amaranth", "cocotb", "pulsegate_hdl", "pulsegate_tb", "pulsegate"},
    "hdl": {"cocotb", "pulsegate_tb", "pulsegate"},
    "tb": {"pulsegate"},
    "pulsegate": {"bench", "tests"},
}


def imported(name):
    """The modules that a folder's files import, inside functions too."""
    for file in set(FOLDERS[name].glob("*.py")) - {ROOT / "pulsegate" / "__main__.py"}:
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), name)
                yield from (f"{module}.{alias.name}" for alias in node.names)


def folder_of(module):
    while module and module not in FOLDERS:
        module = module.rpartition(".")[0]
    return module


@pytest.mark.parametrize("top", FORBIDDEN)
def test_packages_import_one_way(top):
    names = [name for name, folder in FOLDERS.items() if folder.is_relative_to(ROOT / top)]
    assert names
    assert [
        (n, module) for n in names for module in imported(n) if module.split(".")[0] in FORBIDDEN[top]
    ] == []


def test_no_folders_import_each_other_in_a_circle():
    needs = {name: set(map(folder_of, imported(name))) - {name, ""} for name in FOLDERS}
    order = list(TopologicalSorter(needs).static_order())  # Its error names the circle.
    assert order.index("pulsegate.records") < order.index("pulsegate.cli")


@pytest.mark.parametrize("core", CORES.values(), ids=CORES)
def test_a_cores_parts_have_one_path_and_one_name(core):
    assert isinstance(core.rtl, LazyRtl), (
        'write rtl=LazyRtl("pulsegate_hdl.FOLDER.FILE:Class"); do not import the class'
    )
    path, name = core.rtl.path.removeprefix("pulsegate_hdl.").split(":")
    params = type(core.params)
    # The UART's two halves share `UartParams`.
    assert params.__module__ == f"pulsegate_models.{path}" and params.__name__ in (
        f"{name}Params",
        f"{name[:4]}Params",
    ), f"the parameters of {name} must be {name}Params, in pulsegate_models.{path}"
    entries = vars(import_module(f"pulsegate_tb.{path}"))
    assert [key.replace("_", "") for key, entry in entries.items() if entry is core] == [name.upper()], (
        f"the entry must be in pulsegate_tb.{path}, and be named {name} in UPPER_SNAKE_CASE"
    )
    if isinstance(core, Core):
        assert (core.model.__module__, core.model.__name__) == (params.__module__, f"{name}Model")
    else:
        assert core.bench.startswith(f"pulsegate_tb.{path}.")


def test_help_loads_nothing_heavy():
    script = "import sys, pulsegate.cli; print({'numpy', 'amaranth', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("name", pulsegate.__all__)
def test_public_names_are_documented(name):
    text = getattr(pulsegate, name).__doc__
    assert text and not text.startswith(f"{name}("), "a dataclass with no docstring gets its signature as one"
    assert re.search(rf"\b{name}\b", (ROOT / "docs" / "reference" / "python.md").read_text())
