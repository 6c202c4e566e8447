"""Builds a core for cocotb and runs a bench on it."""

import json
import re
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pulsegate_models.errors import CheckError, InputError, ToolError
from pulsegate_models.words import Words

try:
    from cocotb_tools import config
    from cocotb_tools.runner import get_runner
except ModuleNotFoundError:
    raise ToolError("a bench needs cocotb: run `pip install cocotb`, which compiles it if need be") from None

from ..core import Core, PinCore
from ..stimulus import ecg_samples, rough_ecg
from ..toolchain.verilator import TOP, Recipe, build_simulator
from .bench_kit import JOB_VARIABLE, SCRAMBLE, STEPS, fields_of

STREAM_BENCH, PIN_RESET_BENCH = "pulsegate_tb.sim.stream_bench", "pulsegate_tb.sim.pin_reset_bench"
MACHINE_BENCH = "pulsegate_tb.sim.machine_bench"
ROUGH_SECONDS = 14
# Only the top's signals and a sequencer's memories are public, so that Verilator may optimise the rest.
_PUBLIC_PORTS = f"""`verilator_config
public_flat_rw -module "{TOP}" -var "*"
public_flat_rw -module "{TOP}*core" -var "code"
public_flat_rw -module "{TOP}*core" -var "variables"
"""
_TOP_HEADER = re.compile(rf"^(?:/\*.*\*/ )?module {TOP}\b[^;]*;", re.MULTILINE)
_FLIP_FLOP = re.compile(r"^( *always @\(posedge clk\)\n *)((\S+) +<= .*;)$", re.MULTILINE)


def _scramblable(verilog: str, *, connected: bool) -> str:
    """With the flag `SCRAMBLE`. Every line keeps its number."""
    if connected:
        at_random = rf"\1begin \2 if ({TOP}.{SCRAMBLE}) \3 <= {{8{{$urandom}}}}; end"
        verilog = _FLIP_FLOP.sub(at_random, verilog)
    return _TOP_HEADER.sub(rf"\g<0> reg {SCRAMBLE} = 0;", verilog)


def build_bench(verilog: str, *, coverage: bool = False) -> Path:
    """With `coverage`, the simulator counts lines and toggles. Scrambling would inflate those, so it does nothing."""
    recipe = Recipe(
        name="cocotb",
        files={
            "main.cpp": Path(__file__).with_name("bench_main.cpp").read_text(),
            "public.vlt": _PUBLIC_PORTS,
        },
        verilator_flags=["--vpi", "--timescale", "1ps/1ps", "public.vlt"],
        compiler_flags=["-O1"],
        linker_flags=[
            "-rdynamic",
            f"-Wl,-rpath,{config.libs_dir}",
            f"-L{config.libs_dir}",
            "-lcocotbvpi_verilator",
        ],
        runtime=["verilated_vpi", "verilated_dpi"],
    )
    if coverage:
        recipe = replace(
            recipe,
            verilator_flags=[*recipe.verilator_flags, "--coverage-line", "--coverage-toggle"],
            compiler_flags=[*recipe.compiler_flags, "-DVM_COVERAGE=1"],
            runtime=[*recipe.runtime, "verilated_cov"],
        )
    return build_simulator(_scramblable(verilog, connected=not coverage), recipe)


def run_cocotb(
    name: str,
    verilog: str | Path,
    module: str,
    job: Mapping[str, Any],
    plusargs: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
) -> list[dict[str, str]]:
    """Run the cocotb tests of `module`, and give each one's JUnit attributes and properties.

    `verilog` is the text, or the simulator that `build_bench` made of it. Raises `CheckError` if a test
    fails, or if none ran.
    """
    program = verilog if isinstance(verilog, Path) else build_bench(verilog)
    with tempfile.TemporaryDirectory(prefix="pulsegate-") as scratch:
        folder = Path(scratch)
        results, log = folder / "results.xml", folder / "log.txt"
        (folder / "job.json").write_text(json.dumps(job))
        # Under pytest the runner exits on a failure. The results file says more.
        with suppress(SystemExit, RuntimeError):
            get_runner("verilator").test(
                test_module=module,
                hdl_toplevel=TOP,
                hdl_toplevel_lang="verilog",
                build_dir=program.parent,
                test_dir=folder,
                results_xml=str(results),
                log_file=log,
                plusargs=list(plusargs),
                extra_env={
                    JOB_VARIABLE: str(folder / "job.json"),
                    "COCOTB_REWRITE_ASSERTION_FILES": "",
                    **(environment or {}),
                },
            )
        report = results.read_text() if results.exists() else "<none/>"
        if not (tests := list(ElementTree.fromstring(report).iter("testcase"))):
            raise CheckError(f"{name}: the bench ran no test:\n{log.read_text()[-3000:]}")
    if failures := failures_in(report):
        raise CheckError(
            f"{name}: {len(failures)} of {len(tests)} bench tests failed\n" + "\n".join(failures)
        )
    return [
        test.attrib | {p.attrib["name"]: p.attrib["value"] for p in test.iter("property")} for test in tests
    ]


def failures_in(report: str) -> list[str]:
    """A line for each test of a JUnit report that did not pass."""
    return [
        f"{test.get('name')}: {problem.get('message') or (problem.text or '').strip()[-300:]}"
        for test in ElementTree.fromstring(report).iter("testcase")
        for problem in test
        if problem.tag in ("failure", "error", "skipped")
    ]


def bench_cases(core: Core) -> dict[str, Words]:
    ecg = {"real ECG": core.from_ecg(core.params, ecg_samples(core.bench_seconds))} if core.from_ecg else {}
    return core.cases(core.params) | ecg


def _with_answers(core: Core, words: Words) -> dict[str, Any]:
    params, answers = core.params, core.model(core.params).run(words)
    expected = {port: layout.table(answers[port]).tolist() for port, layout in params.outputs.items()}
    return {"i": params.i.table(words).tolist(), "expected": expected}


def _probe(core: Core) -> dict[str, Any]:
    """Little more of the real ECG than gives a word, or else the shortest such case. It is run after many resets."""
    if not core.from_ecg:
        cases = [_with_answers(core, words) for words in core.cases(core.params).values()]
        if not (giving := [case for case in cases if case["expected"]["o"]]):
            raise InputError(f"{core.name} has no from_ecg, so one of its cases must give a word on `o`")
        return min(giving, key=lambda case: len(case["i"]))
    seconds = 0.08
    while True:
        probe = _with_answers(core, core.from_ecg(core.params, ecg_samples(min(seconds, core.bench_seconds))))
        if probe["expected"]["o"] or seconds >= core.bench_seconds:
            return probe
        seconds *= 2


def stream_job(core: Core) -> dict[str, Any]:
    """The stream bench's cases, with the golden model's answers."""
    params, cases = core.params, bench_cases(core)
    if core.from_ecg:
        cases["scene of rough ECG"] = core.from_ecg(params, rough_ecg(ROUGH_SECONDS))
    return {
        "input": fields_of(params.i),
        "outputs": {name: fields_of(layout) for name, layout in params.outputs.items()},
        "latency": params.latency,
        "frame": params.input_step,
        "probe": _probe(core),
        "cases": {name: _with_answers(core, words) for name, words in cases.items()},
    }


def bench_of(core: Core | PinCore) -> tuple[str, dict[str, Any]]:
    """A core's cocotb modules, with commas between them, and their job."""
    if isinstance(core, PinCore):
        from pulsegate_hdl.verilog import ports_of  # It loads Amaranth.

        at_rest = {port.name: 0 for port in ports_of(core.rtl(core.params)) if port.is_input}
        (count, first), *later = core.stimulus(core.params)
        steps = [(count, at_rest | first), *later]
        return f"{PIN_RESET_BENCH},{core.bench}", core.params.settings() | {STEPS: steps}
    if core.program:
        from ..programs.random_program import machine_job  # It loads Amaranth.

        return f"{STREAM_BENCH},{MACHINE_BENCH}", stream_job(core) | {"machine": machine_job(core)}
    return STREAM_BENCH, stream_job(core)


def run_bench(core: Core | PinCore, verilog: str | None = None) -> int:
    """Run a core's cocotb bench, on its own RTL unless other Verilog is given. Gives the number of tests."""
    core = core if verilog else core.as_benched()
    return len(run_cocotb(core.name, verilog or core.verilog(), *bench_of(core)))
