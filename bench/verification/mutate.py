"""`make mutate`: seeded faults in the RTL, each run against its core's cocotb bench."""

import argparse
import sys
from collections import Counter
from functools import partial
from typing import Any

from pulsegate_tb.audit.faults import SEED, draw_faults
from pulsegate_tb.audit.mutation import Verdict, judge_faults
from pulsegate_tb.catalogue import CORES

from ..figures import Figures
from .audit import run_audit

TARGET_PERCENT = 96
SEQUENCER_CORES = ("beat-detector", "fusion")


def _row(name: str, tally: Counter[Verdict]) -> list[Any]:
    caught = tally[Verdict.CAUGHT] + tally[Verdict.HUNG]
    return [name, tally.total(), caught, tally[Verdict.EQUIVALENT], tally[Verdict.SURVIVED]]


def _check_caught(figures: Figures, name: str, tally: Counter[Verdict]) -> None:
    if counted := tally.total() - tally[Verdict.EQUIVALENT]:
        figures.check(name, 100 * (counted - tally[Verdict.SURVIVED]) / counted, least=TARGET_PERCENT)


def measure(figures: Figures, cores: list[Any], seed: int = SEED) -> None:
    tallies, survivors = {core.name: Counter[Verdict]() for core in cores}, []
    for core in cores:
        faults = draw_faults(core.name, core.verilog(), core.mutants, seed)
        for fault, verdict in judge_faults(core, faults):
            print(f"{verdict:10} {core.name}: {fault}", file=sys.stderr, flush=True)
            tallies[core.name][verdict] += 1
            if verdict == Verdict.SURVIVED:
                survivors.append(f"survived {core.name}: {fault}")
    total = sum(tallies.values(), Counter[Verdict]())
    rows = [_row(name, tally) for name, tally in (tallies | {"all": total}).items()]
    figures.table(["core", "mutants", "caught", "shown equivalent", "survived"], rows)
    print(*survivors, f"{total[Verdict.HUNG]} of those caught hung their bench.", sep="\n")
    if len(cores) == len(CORES):
        figures.check("mutants not shown equivalent", total.total() - total[Verdict.EQUIVALENT], least=300)
    _check_caught(figures, "caught, %", total)
    programmed = sum((tallies[name] for name in SEQUENCER_CORES if name in tallies), Counter[Verdict]())
    _check_caught(figures, "caught in the sequencer's cores, %", programmed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", help="all of the catalogue if none is named")
    parser.add_argument("--seed", type=int, default=SEED, help="picks the faults")
    arguments = parser.parse_args()
    return run_audit(partial(measure, seed=arguments.seed), arguments.cores)


if __name__ == "__main__":
    sys.exit(main())
