"""The range of Python versions is stated alike everywhere, and is true."""

import re
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
MINORS = [minor for minor in range(100) if f"3.{minor}" in SpecifierSet(PROJECT["requires-python"])]
FIRST, LAST = MINORS[0], MINORS[-1]
RANGE = f"Python 3.{FIRST} to 3.{LAST}"


@pytest.mark.parametrize("page", ["README.md", "CONTRIBUTING.md", "docs/start/play-a-recording.md"])
def test_the_manual_states_the_range(page):
    assert RANGE in (ROOT / page).read_text()


@pytest.mark.parametrize("minor", [FIRST - 1, FIRST, LAST, LAST + 1])
def test_make_refuses_another_python_before_it_installs(tmp_path, minor):
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\n[ "$1" = -c ] || exec touch started\n'
        f'exec "{sys.executable}" -c "import sys; sys.version_info = (3, {minor}, 0); $2"\n'
    )
    python.chmod(0o755)
    command = ["make", "-f", ROOT / "Makefile", "PYTHON=./python", ".venv/bin/python"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (tmp_path / "started").exists() == (minor in MINORS) == (result.returncode == 0)
    assert (f"{RANGE}, not 3.{minor}" in result.stderr) == (minor not in MINORS)


@pytest.mark.parametrize("minor", [FIRST, LAST])
def test_pip_takes_the_installed_pins_at_both_ends(minor):
    """`make resolve` cannot tell: uv ignores a package's upper limit on Python, which pip obeys."""
    there = {"python_version": f"3.{minor}"}
    asked = map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"])
    left_out = {need.name for need in asked if need.marker and not need.marker.evaluate(there)}
    pins = re.findall(r"^([\w.-]+)==([\w.]+)", (ROOT / "versions.txt").read_text(), re.MULTILINE)
    limits = {
        name: package.metadata.get("Requires-Python", "")
        for name, version in pins
        for package in metadata.distributions(name=name)
        if package.version == version and name not in left_out
    }
    assert limits, "run `make setup`"
    assert {name: limit for name, limit in limits.items() if f"3.{minor}.0" not in SpecifierSet(limit)} == {}
