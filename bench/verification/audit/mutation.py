"""Runs a core's cocotb bench on each of its faults. Verdicts are cached by content."""

import json
import signal
import tempfile
from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Any

import pulsegate_models
import pulsegate_tb
from pulsegate_models.errors import ToolError
from pulsegate_tb.core import Core, PinCore
from pulsegate_tb.programs.interpreter import Interpreter
from pulsegate_tb.sim.benches import bench_of, build_bench, failures_in, run_cocotb
from pulsegate_tb.toolchain.cache import cached, digest

from ..programs.equivalence import gives_the_same_words
from ..programs.ranges import prove_ranges
from . import equivalence
from .faults import Fault, selector, with_fault, with_selectors

_BENCHES = Path(pulsegate_tb.__file__).parent


class Verdict(StrEnum):
    CAUGHT = "caught"
    HUNG = "hung"
    EQUIVALENT = "equivalent"
    SURVIVED = "survived"


def judge_faults(core: Core | PinCore, faults: Sequence[Fault]) -> Iterator[tuple[Fault, Verdict]]:
    """Raises `CheckError` if the bench fails with every fault off."""
    original = core.verilog()
    runs = run_faults(core, with_selectors(original, faults), [selector(fault) for fault in faults])
    for fault in faults:
        verdict = verdict_of(runs[selector(fault)], fault)
        if verdict == Verdict.SURVIVED and _is_equivalent(core, original, fault):
            verdict = Verdict.EQUIVALENT
        yield fault, verdict


def run_faults(core: Core | PinCore, verilog: str, selectors: list[str]) -> dict[str, dict[str, Any]]:
    """The report of `forking_bench`, by selector."""
    module, job = bench_of(core)

    def run(folder: Path) -> None:
        plan = {"bench": module, "selectors": selectors, "report": str(folder / "runs.json")}
        with tempfile.NamedTemporaryFile("w", prefix="pulsegate-") as file:
            print(json.dumps(plan), file=file, flush=True)
            settings = {"PULSEGATE_FAULTS": file.name, "COCOTB_MAX_FAILURES": "1"}
            run_cocotb(core.name, build_bench(verilog), f"{__package__}.forking_bench", job, (), settings)

    folder = cached("mutants", [verilog, module, json.dumps(job), _bench_sources(core), *selectors], run)
    return json.loads((folder / "runs.json").read_text())


def verdict_of(run: dict[str, Any], fault: Fault) -> Verdict:
    if run["status"] == -signal.SIGPROF:
        return Verdict.HUNG
    if not run["results"]:
        raise ToolError(f"the simulator broke down with status {run['status']} on {fault}")
    return Verdict.CAUGHT if failures_in(run["results"]) else Verdict.SURVIVED


def _is_equivalent(core: Core | PinCore, original: str, fault: Fault) -> bool:
    if isinstance(core, Core) and core.program and fault.instruction_bit:
        program = Interpreter(core)
        ranges = prove_ranges(program.image, core.params, core.program)
        return gives_the_same_words(program, ranges.before, *fault.instruction_bit)
    mutant = with_fault(original, fault)

    def prove(folder: Path) -> None:
        if equivalence.proved_equivalent(original, mutant):
            (folder / "proved").touch()

    prover = Path(equivalence.__file__).read_text()
    return (cached("equivalence", [original, mutant, prover], prove) / "proved").exists()


def _bench_sources(core: Core | PinCore) -> str:
    """A stream bench has its answers in its job. The others work them out as they run, from the models."""
    paths = list(_BENCHES.glob("sim/*.py"))
    if isinstance(core, PinCore):
        paths = [*_BENCHES.rglob("*.py"), *Path(pulsegate_models.__file__).parent.rglob("*.py")]
    return digest(path.read_text() for path in [*sorted(paths), Path(__file__).with_name("forking_bench.py")])
