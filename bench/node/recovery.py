"""The experiments of Chen et al., Compressive Wireless Pulse Sensing. Redraws the plots in docs/images/."""

import time
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pulsegate.formats.reader import open_recording
from pulsegate.node.radio import PacketLoss
from pulsegate.sensing.gaps.atom_fit import rebuild
from pulsegate.sensing.gaps.dictionary import shipped_dictionary
from pulsegate.sensing.recovery import recover_samples
from pulsegate.sensing.solvers import GAPS, find_solver, solvers_for
from pulsegate_models.words import Floats, Ints

from ..databases import BIDMC_TEST, is_training, mitdb
from ..figures import Figures
from .pulse_link import (
    BURST,
    ECG,
    ECG_HZ,
    LOSS,
    PPG,
    PPG_HZ,
    best_guess,
    blocks_of,
    codes,
    errors,
    ppg_blocks,
    rate_errors,
    received,
)

IMAGES = Path(__file__).parents[2] / "docs" / "images"
SOLVERS = tuple(solver.name for solver in solvers_for(GAPS))
DEFAULT = SOLVERS[0]
METHODS = ("omp", "lars")
"""The two that the paper compares, by its names."""
SENSING = ("cs:best", "cs:fast")
"""The sparse solvers refuse the link's evenly spaced samples."""
SEEDS = 5
MOST_ERROR, MOST_RATE_ERROR, PAPER_LIMIT = 0.12, 1, 0.15


def _headline(figures: Figures, blocks: Ints) -> None:
    original, rows = np.tile(blocks, (SEEDS, 1)), []
    for interleaved in (True, False):
        losses = (PacketLoss(LOSS, BURST, seed) for seed in range(SEEDS))
        observed = np.vstack(
            [received(blocks, PPG, own, interleaved=interleaved, engine="rtl") for own in losses]
        )
        # The gaps that are left open depend on the losses alone.
        open_gaps = np.isnan([recover_samples(row, PPG_HZ, kind="ppg", solver="linear") for row in observed])
        for solver in (DEFAULT, "covariance", "linear"):
            guess = best_guess(observed, PPG_HZ, kind="ppg", solver=solver)
            error, rate = errors(original, guess), rate_errors(original, guess).mean()
            strict = errors(original, np.where(open_gaps, np.nan, guess)).mean()
            by_seed = error.reshape(SEEDS, -1).mean(axis=1)
            spread = f"{error.mean():.3f} ({by_seed.min():.3f} to {by_seed.max():.3f})"
            share = f"{open_gaps.reshape(-1, PPG.segment).any(axis=1).mean():.1%}"
            rows.append(
                [solver, "yes" if interleaved else "no", spread, f"{strict:.3f}", share, f"{rate:.2f} %"]
            )
            if interleaved and solver == DEFAULT:
                print(
                    f"{1 - np.isfinite(observed).sum() / len(observed) / PPG.positions.size:.1%} of packets lost"
                )
                figures.check("PPG: mean error, best guess", error.mean(), most=MOST_ERROR)
                figures.check("PPG: mean error, a segment with an open gap as 1", strict, most=MOST_ERROR)
                figures.check("PPG: mean heart-rate error, %", rate, most=MOST_RATE_ERROR)
    header = [
        "Solver",
        "Interleaved",
        "Error (range of seeds)",
        "Open gaps as 1",
        "Segments with one",
        "Heart rate",
    ]
    figures.table(header, rows, name="ppg")


def _timed(observed: Floats, fs: float, **options: Any) -> tuple[Floats, float]:
    """The best guess, and how many times faster than real time it came."""
    start = time.process_time()
    guess = best_guess(observed, fs, **options)
    return guess, observed.size / fs / (time.process_time() - start)


def _solvers(figures: Figures, blocks: Ints) -> None:
    ecg = blocks_of((codes(open_recording(r), 0, ECG_HZ, 15) for r in mitdb() if not is_training(r)), ECG)
    ppg_link, plain_link = (
        received(blocks, PPG, PacketLoss(LOSS, BURST), interleaved=on) for on in (True, False)
    )
    ecg_links = [received(ecg, ECG, PacketLoss(share, BURST)) for share in (0, LOSS)]
    rows, found = [], {}
    for solver in SOLVERS + SENSING:
        ppg = [best_guess(link, PPG_HZ, kind="ppg", solver=solver) for link in (ppg_link, plain_link)]
        guesses, speeds = zip(
            *(_timed(link, ECG_HZ, kind="ecg", solver=solver) for link in ecg_links), strict=True
        )
        means = [errors(blocks, own).mean() for own in ppg] + [
            errors(ecg, own, ECG.segment).mean() for own in guesses
        ]
        found[solver] = means[-1], min(speeds)
        rows.append([solver, *(f"{mean:.3f}" for mean in means), f"{min(speeds):,.0f}"])
    figures.table(
        ["Solver", "PPG", "PPG, not interleaved", "ECG, no loss", "ECG", "ECG, times real time"],
        rows,
        name="solvers",
    )
    figures.check("ECG: error against linear interpolation's", found[DEFAULT][0] / found["linear"][0], most=1)
    figures.check("ECG: times faster than real time", found[DEFAULT][1], least=1)


def _figure(width: float) -> Figure:
    return Figure(figsize=(width, 4), dpi=80, layout="constrained")


def _map(blocks: Ints) -> None:
    steps, shares, figure = (8, 6, 5, 4, 3, 2), range(0, 70, 10), _figure(11)
    panels = figure.subplots(1, 2, sharey=True)
    for axes, solver in zip(panels, (DEFAULT, "linear"), strict=True):
        grid = np.empty((len(steps), len(shares)))
        for row, column in np.ndindex(grid.shape):
            observed = received(
                blocks, PPG.changed({"step": steps[row]}), PacketLoss(shares[column] / 100, BURST)
            )
            grid[row, column] = error = errors(
                blocks, best_guess(observed, PPG_HZ, kind="ppg", solver=solver)
            ).mean()
            is_good = error < PAPER_LIMIT
            style = {"weight": "bold" if is_good else "normal", "color": "white" if error < 0.45 else "black"}
            axes.text(column, row, f"{error:.2f}", ha="center", va="center", **style)
        image = axes.imshow(grid, origin="lower", aspect="auto", vmin=0, vmax=0.8, cmap="viridis")
        axes.set_xticks(range(len(shares)), map(str, shares))
        axes.set_yticks(range(len(steps)), [f"1 in {step}" for step in steps])
        axes.set(title=solver, xlabel="Packets lost, %")
    panels[0].set_ylabel("Samples kept")
    figure.colorbar(image, ax=panels, label=f"Mean error (bold: under {PAPER_LIMIT})")
    figure.savefig(IMAGES / "recovery-map.png")


def _sensing_matrices(count: int, atoms: Floats) -> dict[str, Floats]:
    random, identity = np.random.default_rng(count), np.eye(len(atoms))
    # The atoms have no mean, so the level needs a row of its own.
    principal = np.linalg.svd(atoms)[0].T[: count - 1]
    return {
        "uniform subsampling": identity[np.rint(np.linspace(0, len(atoms) - 1, count)).astype(int)],
        "random subsampling": identity[random.choice(len(atoms), count, replace=False)],
        "Gaussian": random.normal(size=(count, len(atoms))) / np.sqrt(len(atoms)),
        "PCA of the atoms": np.vstack([principal, np.full(len(atoms), len(atoms) ** -0.5)]),
    }


def _matrices(figures: Figures, blocks: Ints) -> None:
    atoms, counts, segments = (
        shipped_dictionary("ppg").atoms,
        (13, 19, 26, 32, 43, 64),
        blocks[:, : PPG.segment],
    )
    figure, rows, matrices = _figure(7.5), [], [_sensing_matrices(count, atoms) for count in counts]
    axes = figure.subplots()
    for colour, name in enumerate(matrices[0]):
        rows.append([name])
        for method, style in zip(METHODS, ("o-", "s:"), strict=True):
            solve = find_solver(method, GAPS)[0].load()
            rebuilt = (
                [rebuild(atoms, own[name], own[name] @ x, solve) for x in segments] for own in matrices
            )
            means = [errors(segments, np.array(own)).mean() for own in rebuilt]
            axes.plot(
                np.divide(counts, PPG.segment), means, style, color=f"C{colour}", label=f"{name}, {method}"
            )
            rows[-1].append(f"{means[counts.index(PPG.columns)]:.3f}")
    axes.set(xlabel="Measurements for each sample", ylabel="Mean error", ylim=(0, None))
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center")
    figure.savefig(IMAGES / "recovery-matrices.png")
    figures.table([f"{PPG.columns} measurements", *METHODS], rows, name="matrices")


def _corrupted(observed: Floats, count: int) -> Floats:
    """In each segment, `count` of the samples are set to its highest or lowest value."""
    random, corrupted = np.random.default_rng(count), observed.copy()
    for segment in corrupted.reshape(-1, PPG.segment):
        known = np.flatnonzero(np.isfinite(segment))
        rails = segment[known].min(), segment[known].max()
        segment[random.choice(known, count, replace=False)] = random.choice(rails, count)
    return corrupted


def _outliers(figures: Figures, blocks: Ints) -> None:
    counts, most, figure, rows = (0, 1, 2, 3, 5), 5, _figure(11), []
    for axes, step in zip(figure.subplots(1, 3, sharey=True), (2, 3, 5), strict=True):
        clean = received(blocks, PPG.changed({"step": step}), PacketLoss(0))
        for colour, solver in enumerate((DEFAULT, "lars", "omp")):
            for outliers, style, label in ((most, "o-", "with identity atoms"), (0, "s:", "without")):
                options = {"kind": "ppg", "solver": solver, "outliers": outliers}
                means = [
                    errors(blocks, best_guess(_corrupted(clean, n), PPG_HZ, **options)).mean() for n in counts
                ]
                axes.plot(counts, means, style, color=f"C{colour}", label=f"{solver}, {label}")
                if step == PPG.step:
                    rows.append([solver, outliers, *(f"{mean:.3f}" for mean in means)])
        axes.set(title=f"1 sample in {step}", xlabel="Corrupted samples in a segment", ylabel="Mean error")
        axes.grid(alpha=0.3)
        axes.label_outer()
    axes.set_ylim(0)
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=3)
    figure.savefig(IMAGES / "recovery-outliers.png")
    figures.table(
        ["Solver", "`outliers`", *(f"{count} corrupted" for count in counts)], rows, name="outliers"
    )


def measure(figures: Figures) -> None:
    blocks = ppg_blocks(BIDMC_TEST)
    _headline(figures, blocks)
    _solvers(figures, blocks)
    _map(blocks[::3])
    _matrices(figures, blocks)
    _outliers(figures, blocks[::9])
