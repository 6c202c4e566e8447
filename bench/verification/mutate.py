"""`make mutate`: seeded faults in the RTL, each run against its core's cocotb bench.

A fault inverts or sticks one bit of an assignment, swaps an operator, forces or inverts a condition, or inverts one bit
of a ROM word. In a core with a ROM, half are in its words. Only a core's own modules are drawn from, without wires that
nothing reads. One simulator holds all of a core's faults behind a selector, and must pass with all of them off.

A fault is caught if the bench fails, or takes four times its usual processor time. Otherwise it has survived, unless
one of two proofs shows it equivalent:

- In logic, ABC must prove without a bound that a miter of the two designs never differs, for any resets and any input
  that keeps the stream rules. RAMs, multipliers and sub-cores are cut out, and both sides must drive them alike. A
  proof gets 20 s, so the count can vary with the machine.
- In a program, Z3 must prove that both reach the same state within 16 instructions, from any state that the program's
  ranges allow. They then give the same words, though perhaps not in the same cycles.
"""

import argparse
import sys
from collections import Counter
from functools import partial
from typing import Any

from pulsegate_tb.catalogue import CORES

from ..figures import Figures
from .audit.faults import SEED, Fault, draw_faults
from .audit.mutation import Verdict, judge_faults
from .command import on_each, run_audit

TARGET_PERCENT = 96
SEQUENCER_CORES = [name for name, core in CORES.items() if getattr(core, "program", None)]
HEADER = ["Mutants", "Shown equivalent", "Caught", "Survived", "Caught, %"]


def _percent_caught(tally: Counter[Verdict]) -> float | None:
    """Of the mutants not shown equivalent, if there are any."""
    counted = tally.total() - tally[Verdict.EQUIVALENT]
    return 100 * (counted - tally[Verdict.SURVIVED]) / counted if counted else None


def _row(name: str, tally: Counter[Verdict]) -> list[Any]:
    caught, percent = tally[Verdict.CAUGHT] + tally[Verdict.HUNG], _percent_caught(tally)
    counts = [tally.total(), tally[Verdict.EQUIVALENT], caught, tally[Verdict.SURVIVED]]
    return [name, *counts, "none left" if percent is None else percent]


def _check_caught(figures: Figures, name: str, tally: Counter[Verdict]) -> None:
    if (percent := _percent_caught(tally)) is not None:
        figures.check(name, percent, least=TARGET_PERCENT)


def _judge(name: str, seed: int) -> list[tuple[Fault, Verdict]]:
    core = CORES[name].as_benched()
    verdicts = list(judge_faults(core, draw_faults(name, core.verilog(), core.mutants, seed)))
    survivors = "".join(f"\n  {fault}" for fault, verdict in verdicts if verdict == Verdict.SURVIVED)
    print(f"{name}: {dict(Counter(str(v) for _, v in verdicts))}{survivors}", file=sys.stderr, flush=True)
    return verdicts


def measure(figures: Figures, cores: list[str], seed: int = SEED) -> None:
    verdicts = on_each(partial(_judge, seed=seed), cores)
    tallies = {name: Counter(verdict for _, verdict in own) for name, own in verdicts.items()}
    total = sum(tallies.values(), Counter[Verdict]())
    programmed = sum((tallies[name] for name in SEQUENCER_CORES if name in tallies), Counter[Verdict]())
    figures.table(["Core", *HEADER], [_row(name, tally) for name, tally in tallies.items()], "cores")
    groups = {f"Seed {seed}, all cores": total, f"Seed {seed}, the sequencer's cores": programmed}
    figures.table(["Draw", *HEADER], [_row(name, tally) for name, tally in groups.items()])
    survivors = [(name, fault) for name, own in verdicts.items() for fault, v in own if v == Verdict.SURVIVED]
    figures.table(["Core", "Fault"], survivors, "survivors")
    print(f"{total[Verdict.HUNG]} of those caught hung their bench.")
    if len(cores) == len(CORES):
        figures.check("mutants not shown equivalent", total.total() - total[Verdict.EQUIVALENT], least=300)
    _check_caught(figures, "caught, %", total)
    _check_caught(figures, "caught in the sequencer's cores, %", programmed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cores", nargs="*", help="all of the catalogue if none is named")
    parser.add_argument("--seed", type=int, default=SEED, help="picks the faults")
    arguments = parser.parse_args()
    return run_audit(f"mutate {arguments.seed}", partial(measure, seed=arguments.seed), arguments.cores)


if __name__ == "__main__":
    sys.exit(main())
