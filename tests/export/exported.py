"""Runs and damages exported cores."""

import re
import shutil
import sys

import pytest

from pulsegate_tb.catalogue import CORES
from pulsegate_tb.toolchain.tools import run_tool
from pulsegate_tb.toolchain.verilator import run_verilator

needs_icarus = pytest.mark.skipif(
    not shutil.which("iverilog"), reason="Icarus Verilog is missing: run `apt install iverilog`"
)


def lint(*arguments, folder):
    flags = ["--lint-only", "-Wall", "--default-language", "1364-2001"]
    return run_verilator([*flags, *arguments], folder, waive=False)


def run_bench(export):
    return run_tool(["sh", "-c", export.bench_command], export.files[0].parent, check=False)


def run_fusesoc(name, folder):
    """The bench of a core that was exported into `folder`/cores."""
    command = [sys.executable, "-m", "fusesoc.main", "--cores-root", "cores", "run", "--target", "sim"]
    private = {f"XDG_{kind}_HOME": str(folder) for kind in ("CACHE", "CONFIG", "DATA")}
    return run_tool([*command, f"pulsegate:cores:{name}"], folder, private, check=False)


def assert_passes(export):
    result = run_bench(export)
    assert (result.returncode, result.stdout[:4]) == (0, "PASS"), result.stdout


def assert_fails(export, cause):
    result = run_bench(export)
    assert result.returncode == 1, result.stdout
    assert re.search(f"FAIL: .*{cause}", result.stdout), result.stdout
    assert "PASS" not in result.stdout


def file_of(export, suffix):
    return export.files[0].with_name(export.module + suffix)


def flip_last_bit(path):
    text = path.read_text().rstrip()
    path.write_text(f"{text[:-1]}{int(text[-1], 16) ^ 1:x}\n")


def rewire(export, port, replacement):
    """Take an output of the top module from an expression of `inner`, which is what the core gives."""
    shape = next(p.shape for p in export.ports if p.name == port)
    verilog = export.files[0].read_text().replace(f".{port}({port})", f".{port}(inner)", 1)
    export.files[0].write_text(
        verilog.replace("\n);\n", f"\n);\nwire {shape} inner;\nassign {port} = {replacement};\n", 1)
    )


def adc_for(name):
    """What `export_core` must be told for this core."""
    return {"fs": 360, "bits": 24, "counts_per_mv": 1000} if CORES[name].adc else {}
