"""`python -m bench.verification.scenes [CORE ...]`: the seeds of the random scenes that the sequencer's benches need.

Run it after a change to a program or its network, and put each list in that bench's `SCENES`.
"""

import re
import sys
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from pulsegate_hdl.sequencer.instructions import INSTRUCTION
from pulsegate_models.words import Words
from pulsegate_tb.core import Core
from pulsegate_tb.programs.interpreter import Interpreter
from pulsegate_tb.rate.beats import BEAT_DETECTOR
from pulsegate_tb.rate.fusion import FUSION
from pulsegate_tb.rate.scenes import beats_scene, peaks_scene
from pulsegate_tb.rhythm.core import RHYTHM
from pulsegate_tb.rhythm.scenes import any_scene
from pulsegate_tb.sim.benches import bench_cases

WAY_WORTH = 1000
"""A way through a branch counts for this many faults, so that coverage comes first."""


def search(
    core: Core, scene: Callable[[Any, int], Words], tries: int, words_a_fault: int, thinning: int = 1
) -> list[int]:
    """Few seeds that take every way through the program, and show most inversions of a bit of its ROM.

    One inversion in `thinning` is tried. A scene is kept if it shows one of those for each `words_a_fault` of its
    words.
    """
    program = Interpreter(core)
    fixed = [words for name, words in bench_cases(core).items() if not re.fullmatch(r"scene \d+", name)]
    faults = np.array(list(product(range(program.image.instructions), range(INSTRUCTION.size))))[::thinning]
    for words in sorted(fixed, key=len):
        faults = program.survivors(faults, words)
    known_ways = program.profile(fixed).ways > 0

    def shown_by(seed: int, among: np.ndarray) -> set[tuple[Any, ...]]:
        words = scene(core.params, seed)
        new_ways = np.argwhere((program.profile([words]).ways > 0) & ~known_ways).tolist()
        caught = {*map(tuple, among.tolist())} - {*map(tuple, program.survivors(among, words).tolist())}
        return caught | {("way", *way) for way in new_ways}

    # Most seeds add nothing to those before them, and that is quick to see.
    useful, left, seen = {}, faults, set[Any]()
    for seed in range(tries):
        if shown_by(seed, left) - seen:
            useful[seed] = shown_by(seed, faults)
            seen |= useful[seed]
            left = np.array([fault for fault in left.tolist() if tuple(fault) not in seen])

    def worth(seed: int) -> float:
        return sum(WAY_WORTH if goal[0] == "way" else 1 for goal in useful[seed]) / len(
            scene(core.params, seed)
        )

    chosen: list[int] = []
    while useful and worth(best := max(useful, key=worth)) * words_a_fault >= 1:
        chosen.append(best)
        useful = {seed: goals - useful[best] for seed, goals in useful.items()}
    return sorted(chosen)


SEARCHES = {
    "fusion": lambda: search(FUSION, beats_scene, tries=1500, words_a_fault=60),
    "beat-detector": lambda: search(BEAT_DETECTOR, peaks_scene, tries=250, words_a_fault=200),
    "rhythm": lambda: search(RHYTHM, any_scene, tries=200, words_a_fault=2000, thinning=13),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SEARCHES:
        print(f"{name}:", SEARCHES[name](), flush=True)
