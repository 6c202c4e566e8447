"""Caches that a crash has damaged, and machines that have no place for them."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from pulsegate import ToolError
from pulsegate.fpga.yowasp import run_yowasp
from pulsegate_hdl.verilog import rtlil_to_verilog
from pulsegate_tb.toolchain.cache import cached

ROOT = Path(__file__).parents[2]
NO_HOME = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], f"{os.devnull}/home")
DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: os.truncate(path, path.stat().st_size // 2),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "removed": Path.unlink,
}
KERNELS = """
from pulsegate_models.compiled import compiled
@compiled()
def emptied(x): return x + 1
@compiled()
def cut(x): return x + 2
@compiled()
def zeroed(x): return x + 3
@compiled()
def removed(x): return x + 4
kernels = emptied, cut, zeroed, removed
print([kernel(1) for kernel in kernels], sum(len(kernel.stats.cache_hits) for kernel in kernels))
"""


def run_kernels(folder, **variables):
    """Their results, and how many came from the cache."""
    if not (source := folder / "kernels.py").exists():
        source.write_text(KERNELS)
    environment = os.environ | {"NUMBA_CACHE_DIR": ""} | variables
    return subprocess.check_output([sys.executable, source], env=environment, text=True).strip()


@pytest.mark.parametrize("files", ["top", "*"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_build_is_made_again_once(tmp_path, monkeypatch, damage, files):
    monkeypatch.setenv("PULSEGATE_CACHE", str(tmp_path))
    builds = []

    def build(folder):
        builds.append(folder)
        (folder / "obj").mkdir()
        (folder / "obj" / "top").write_text("whole")
        (folder / "rightly empty").touch()

    for path in list(filter(Path.is_file, cached("x", [], build).rglob(files))):
        DAMAGE[damage](path)
    assert [(cached("x", [], build) / "obj" / "top").read_text() for _ in range(2)] == ["whole"] * 2
    assert len(builds) == 2


@pytest.mark.parametrize("suffix", ["nbi", pytest.param("nbc", marks=pytest.mark.slow)])
def test_damaged_machine_code_is_compiled_again_once(tmp_path, suffix):
    run_kernels(tmp_path)
    for name, damage in DAMAGE.items():
        (path,) = tmp_path.glob(f"__pycache__/kernels.{name}-*.{suffix}")
        damage(path)
    assert [run_kernels(tmp_path) for _ in range(2)] == ["[2, 3, 4, 5] 0", "[2, 3, 4, 5] 4"]


def test_machine_code_needs_no_folder(tmp_path):
    (tmp_path / "__pycache__").touch()  # Permissions would not stop root.
    assert run_kernels(tmp_path, **NO_HOME) == "[2, 3, 4, 5] 0"


def test_no_module_uses_numbas_cache_unguarded():
    files = [path for top in ("pulsegate", "models", "tb") for path in (ROOT / top).rglob("*.py")]
    assert [path.name for path in files if "cache=True" in path.read_text()] == ["compiled.py"]


@pytest.fixture
def no_home(monkeypatch):
    for name, value in NO_HOME.items():
        monkeypatch.setenv(name, value)
    for name in ("PULSEGATE_CACHE", "YOWASP_CACHE_DIR"):
        monkeypatch.delenv(name, raising=False)


def test_without_a_home_a_build_names_the_variable(no_home):
    with pytest.raises(ToolError, match="set PULSEGATE_CACHE"):
        cached("x", [], print)


@pytest.mark.slow
def test_without_a_home_verilog_is_written(no_home):
    assert "module empty" in rtlil_to_verilog("module \\empty\nend")


@pytest.mark.slow
def test_without_a_home_an_fpga_tool_names_the_variable(no_home, tmp_path):
    with pytest.raises(ToolError, match="set YOWASP_CACHE_DIR"):
        run_yowasp("icepack", ["-h"], tmp_path, check=False)
