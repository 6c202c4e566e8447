import ast
import subprocess
import sys
from pathlib import Path

import pytest

import pulsegate

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "models": {"amaranth", "cocotb", "pulsegate_hdl", "pulsegate_tb", "pulsegate"},
    "hdl": {"cocotb", "pulsegate_tb", "pulsegate"},
    "tb": {"pulsegate"},
    "pulsegate": {"bench", "tests"},
}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.split(".")[0]


@pytest.mark.parametrize("folder", FORBIDDEN)
def test_imports_point_one_way(folder):
    files = list((ROOT / folder).rglob("*.py"))
    assert files
    assert [(path, name) for path in files for name in imported(path) if name in FORBIDDEN[folder]] == []


def test_help_loads_nothing_heavy():
    script = "import sys, pulsegate.cli; print({'numpy', 'amaranth', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("name", pulsegate.__all__)
def test_public_names_are_documented(name):
    assert getattr(pulsegate, name).__doc__
    assert name in (ROOT / "docs" / "python.md").read_text()
