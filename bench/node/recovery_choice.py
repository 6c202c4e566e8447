"""Chooses the default solver on training records alone: each half is scored with a dictionary from the other."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate.node.radio import PacketLoss
from pulsegate.records.recording import from_array
from pulsegate.sensing.gaps.learning import learn_dictionary
from pulsegate.sensing.trainers import train_prior
from pulsegate_models.node.interleaver import InterleaverParams
from pulsegate_models.words import Ints

from ..databases import BIDMC_TRAINING, bidmc, is_training, mitdb
from ..figures import Figures
from .pulse_link import BURST, ECG, ECG_HZ, LOSS, PPG, PPG_HZ, best_guess, blocks_of, codes, errors, received
from .recovery import DEFAULT, SENSING, SOLVERS

BLOCKS_A_HALF = 32
OWN_PRIOR = "cs:best, prior from the other half"


def _scores(training: list[Ints], scored: list[Ints], fs: float, link: InterleaverParams) -> dict[str, float]:
    blocks = blocks_of(scored, link)
    blocks = blocks[np.linspace(0, len(blocks) - 1, BLOCKS_A_HALF).astype(int)]
    observed = received(blocks, link, PacketLoss(LOSS, BURST))
    dictionary = learn_dictionary([own.astype(float) for own in training], fs, 128, 250)
    with TemporaryDirectory() as folder:
        prior = Path(folder) / "prior.npz"
        train_prior([from_array(own, fs) for own in training], prior, excerpts=24)
        solvers = {name: name for name in SOLVERS + SENSING} | {OWN_PRIOR: f"cs:best:{prior}"}
        return {
            name: errors(
                blocks, best_guess(observed, fs, dictionary=dictionary, solver=solver), link.segment
            ).mean()
            for name, solver in solvers.items()
        }


def measure(figures: Figures) -> None:
    ppg = [codes(bidmc(record), "PLETH", PPG_HZ) for record in BIDMC_TRAINING]
    ecg = [codes(open_recording(record), 0, ECG_HZ, 300) for record in mitdb() if is_training(record)]
    means = {}
    for name, signals, fs, link in (("PPG", ppg, PPG_HZ, PPG), ("ECG", ecg, ECG_HZ, ECG)):
        halves = [_scores(signals[half::2], signals[1 - half :: 2], fs, link) for half in (0, 1)]
        means[name] = own = {solver: sum(half[solver] for half in halves) / 2 for solver in halves[0]}
        next_best = min(error for solver, error in own.items() if solver != DEFAULT)
        figures.check(f"{name}: the default's error against the next best", own[DEFAULT] / next_best, most=1)
    rows = ([solver, *(f"{own[solver]:.3f}" for own in means.values())] for solver in means["PPG"])
    figures.table(["Solver", *means], rows)
