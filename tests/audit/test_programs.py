"""The programs that decide the reading: their coverage, their ranges, and the tools that say so."""

from dataclasses import replace
from functools import cache
from pkgutil import resolve_name

import numpy as np
import pytest

from bench.databases import adc_samples
from bench.verification.programs.coverage import outside_asserted_ranges, untried
from bench.verification.programs.equivalence import gives_the_same_words
from bench.verification.programs.ranges import prove_ranges
from pulsegate import CheckError
from pulsegate_hdl.sequencer import Program, Sequencer, minimum
from pulsegate_hdl.sequencer.instructions import Op
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.core import ProgramClaims
from pulsegate_tb.programs.interpreter import Interpreter
from pulsegate_tb.sim.benches import bench_cases

PROGRAMS = [name for name, core in CORES.items() if getattr(core, "program", None)]
each_program = pytest.mark.parametrize("name", PROGRAMS)


@cache
def interpreter(name):
    return Interpreter(CORES[name])


def test_every_sequencer_in_the_catalogue_is_checked_here():
    assert [
        name for name, core in CORES.items() if issubclass(resolve_name(core.rtl.path), Sequencer)
    ] == PROGRAMS


@each_program
def test_the_bench_runs_every_instruction_and_takes_every_branch_both_ways(name):
    program, core = interpreter(name), CORES[name]
    profile = program.profile(bench_cases(core).values())
    left = untried(program.image, profile)
    if name == "rhythm":
        # No known input saturates a hidden unit in two of its three networks. The third has the same statement.
        assert len(left) == 4 and len({line.split("(network.py:")[1].split(")")[0] for line in left}) == 1, (
            left
        )
    else:
        assert left == [], "`python -m bench.verification.scenes` finds new cases"
    assert outside_asserted_ranges(program.image, core.program, profile) == []


def test_a_poor_case_and_a_false_range_are_reported():
    program, core = interpreter("fusion"), CORES["fusion"]
    profile = program.profile([bench_cases(core)["real ECG"]])
    assert {line.split(") ")[-1] for line in untried(program.image, profile)} == {
        "never ran",
        "never jumped",
        "always jumped",
    }
    claims = replace(core.program, asserted={"interval": (0, 10), "s.span": (0, 10)})
    found = outside_asserted_ranges(program.image, claims, profile)
    assert {tuple(line.split()[:2]) for line in found} >= {("store", "interval"), ("load", "s.span")}


@pytest.mark.proof
@each_program
def test_no_value_overflows_and_hard_records_keep_the_ranges(name, database):
    program, core = interpreter(name), CORES[name]
    before = prove_ranges(program.image, core.params, core.program).before
    assert len(before) == program.image.instructions

    records = [database("mitdb") / "207.hea", database("nstdb") / "118e_6.hea", database("cudb") / "cu01.hea"]
    profile = program.profile(core.from_ecg(core.params, adc_samples(record)) for record in records)
    assert outside_asserted_ranges(program.image, core.program, profile) == []
    for at, (least, most) in enumerate(profile.extremes):
        if program.image.origins[at].op == Op.STORE and least <= most:
            assert before[at].accumulator.bounds[0] <= least <= most <= before[at].accumulator.bounds[1]


def analysed(body, **claims):
    params = CORES["fusion"].params
    p = Program(params)
    s = p.variables("x")
    table = p.array(8)
    p.clear()
    with p.While(), p.Input() as word:
        body(p, s, table, word)
    return prove_ranges(p.assemble(), params, ProgramClaims(**claims)).of_targets


def test_a_running_mean_and_a_capped_count_are_bounded():
    assert analysed(lambda p, s, _, word: p.add(s.x, (word.ago - s.x) >> 3))["s.x"][1] <= 2047
    assert analysed(lambda p, s, *_: p.set(s.x, minimum(s.x + 1, 100)))["s.x"][1] <= 127
    assert analysed(lambda p, s, *_: p.add(s.x, 1), wrapping=["s.x"])["s.x"][1] == 2**23 - 1


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda p, s, table, word: p.add(s.x, word.found), "may overflow"),
        (lambda p, s, table, word: p.set(s.x, word.bpm << 11), "may overflow"),
        (lambda p, s, table, word: p.set(table[word.ago & 15], 1), "may leave its array"),
        (lambda p, s, table, word: p.output(state=word.clutter), "may not fit its field"),
    ],
    ids=["count", "shift", "index", "field"],
)
def test_an_overflow_is_found(body, cause):
    with pytest.raises(CheckError, match=cause):
        analysed(body)


@pytest.mark.slow
def test_no_fault_that_a_case_shows_is_called_equivalent():
    program, core = interpreter("fusion"), CORES["fusion"]
    before = prove_ranges(program.image, core.params, core.program).before
    left = faults = np.random.default_rng(0).integers((program.image.instructions, 16), size=(150, 2))
    for words in bench_cases(core).values():
        left = program.survivors(left, words)
    harmless = {(at, bit) for at, bit in faults.tolist() if gives_the_same_words(program, before, at, bit)}
    assert len(harmless) > 10 and harmless <= set(map(tuple, left.tolist()))
