"""The experiments of Dixon et al. 2012, on the golden models. Redraws the plots in docs/images/."""

import time
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pulsegate.formats.reader import open_recording
from pulsegate.sensing.base.bases import atoms
from pulsegate.sensing.base.problems import Frames
from pulsegate.sensing.solvers import frame_solver
from pulsegate_models.compress.matrices import ONE_BIT_KINDS
from pulsegate_models.compress.sensing import SensingEncoderModel, SensingEncoderParams
from pulsegate_models.compress.threshold import ThresholdModel, ThresholdParams
from pulsegate_models.words import Floats, Ints

from ..databases import database, is_training, mitdb
from ..figures import Figures

IMAGES = Path(__file__).parents[2] / "docs" / "images"
FRAME, FRAMES, NOISE_DB, CLAIM_DB = 1024, 24, 80, 60
SIGNALS = ("ECG", "EMG healthy", "EMG myopathy", "EMG neuropathy")
CLASSIC = ("bp", "bpdn", "omp", "cosamp", "niht")
"""The five that the paper compares, by its names."""
DOMAINS = {"time": "identity", "frequency": "fourier"}
PAPER_THRESHOLD, HIGH_THRESHOLD = 13, 77
SPARSITIES = (85, 90, 95, 98)


@cache
def _stretches(signal: str) -> Ints:
    """24 frames, each after one that lets the threshold settle: one a test record, or an EMG record's first."""
    if signal == "ECG":
        records = [open_recording(record) for record in mitdb() if not is_training(record)]
        return np.array([r.counts(0, 0, 2 * FRAME) - r.channels[0].zero for r in records], dtype=np.int64)
    record = open_recording(database("emgdb") / f"emg_{signal.split()[1]}.hea")
    return record.counts(0, 0, 2 * FRAME * FRAMES).reshape(FRAMES, -1).astype(np.int64)


def _original(signal: str) -> Ints:
    return _stretches(signal)[:, FRAME:]


@cache
def _thresholded(signal: str, fraction: int) -> Ints:
    params = ThresholdParams(sample_bits=16, window=10 if signal == "ECG" else 5, fraction=fraction)
    words = (params.i.words(sample=row, last=np.zeros_like(row)) for row in _stretches(signal))
    return np.array([ThresholdModel(params).process(each)["sample"][FRAME:] for each in words])


def _with_sparsity(signal: str, domain: str, percent: int, chosen: list[int]) -> Ints | Floats:
    """In time, by the core's lowest threshold that is enough. No core thresholds a spectrum, so the host does."""
    kept = FRAME * (100 - percent) // 100
    if domain == "time":
        return np.array([_first_as_sparse(signal, n, kept) for n in chosen])
    basis = atoms("fourier", FRAME)
    spectra = _original(signal)[chosen] @ basis
    spectra[:, 0] = 0
    np.put_along_axis(spectra, np.argsort(np.abs(spectra))[:, :-kept], 0, axis=1)
    return spectra @ basis.T


def _first_as_sparse(signal: str, frame: int, kept: int) -> Ints:
    candidates = (_thresholded(signal, fraction)[frame] for fraction in range(256))
    return next(samples for samples in candidates if np.count_nonzero(samples) <= kept)


def _rebuild(sparse: Ints | Floats, kind: str, ratio: int, method: str, basis: str) -> tuple[Floats, float]:
    """Encode, add the paper's noise and solve. Gives the frames, and the milliseconds that each took."""
    params = SensingEncoderParams(frame=FRAME, measurements=FRAME // ratio, kind=kind, sample_bits=17)
    if sparse.dtype.kind == "i":
        words = params.i.words(sample=sparse.ravel(), last=np.zeros(sparse.size, dtype=np.int64))
        clean = (
            SensingEncoderModel(params).process(words)["measurement"].reshape(len(sparse), -1).astype(float)
        )
    else:
        clean = sparse @ params.matrix.T
    noise = np.mean(clean**2, axis=1) / 10 ** (NOISE_DB / 10)
    measured = clean + np.sqrt(noise)[:, None] * np.random.default_rng(0).normal(size=clean.shape)
    frames = Frames(matrix=params.matrix.astype(float), measured=measured, noise=noise, fs=1.0)
    solve = frame_solver(f"{method}:{basis}")
    start = time.process_time()
    rebuilt = solve(frames)
    return rebuilt, 1000 * (time.process_time() - start) / len(sparse)


def _sqnr(sparse: Ints | Floats, rebuilt: Floats) -> Floats:
    """In dB, of each frame that the threshold did not empty."""
    some = sparse.any(axis=1)
    return 20 * np.log10(
        np.linalg.norm(sparse[some], axis=1) / np.linalg.norm((sparse - rebuilt)[some], axis=1)
    )


def _prd(original: Ints, rebuilt: Floats) -> float:
    """The median over frames. Thresholding drops the level, which is not held against it."""
    return float(np.median(100 * np.std(original - rebuilt, axis=1) / np.std(original, axis=1)))


def _figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=80, layout="constrained")


def _save(figure: Figure, name: str) -> None:
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    figure.savefig(IMAGES / f"dixon-{name}.png")


def _sparsity_against_threshold() -> None:
    figure, fractions = _figure(9, 3.6), np.array([1, 2, 3, 5, 8, 13, 26, 51, 77, 128])
    zeros, error = figure.subplots(1, 2)
    for signal in SIGNALS:
        frames = [_thresholded(signal, int(fraction)) for fraction in fractions]
        zeros.plot(fractions / 2.56, [100 * np.mean(each == 0) for each in frames], ".-", label=signal)
        error.plot(fractions / 2.56, [_prd(_original(signal), each.astype(float)) for each in frames], ".-")
    for axes, label in ((zeros, "Sparsity: samples that are 0, %"), (error, "PRD against the original, %")):
        axes.set(xlabel="Threshold, % of peak-to-peak", ylabel=label, xscale="log")
        axes.set_xticks([0.5, 1, 2, 5, 10, 20, 50], ["0.5", "1", "2", "5", "10", "20", "50"])
    error.set_ylim(0, 105)
    _save(figure, "sparsity")


def _one_bit_matrices(figures: Figures) -> None:
    figure, ratios, rows = _figure(9, 3.6), (4, 8, 16, 32), []
    for axes, fraction in zip(
        figure.subplots(1, 2, sharey=True), (PAPER_THRESHOLD, HIGH_THRESHOLD), strict=True
    ):
        sparse = _thresholded("ECG", fraction)
        for kind, marker in zip(ONE_BIT_KINDS, "os^D", strict=True):
            rebuilt = [_rebuild(sparse, kind, ratio, "bp", "identity")[0] for ratio in ratios]
            medians = [float(np.median(_sqnr(sparse, each))) for each in rebuilt]
            axes.plot(ratios, medians, marker=marker, label=kind)
            rows.append([f"{fraction / 256:.0%}", kind, *medians, _prd(_original("ECG"), rebuilt[2])])
        axes.axhline(CLAIM_DB, color="grey", linestyle="--")
        axes.set(xscale="log", xlabel="Ratio in measurements", title=f"ECG, threshold {fraction / 256:.0%}")
        axes.set_xticks(ratios, map(str, ratios))
        axes.minorticks_off()
    figure.axes[0].set_ylabel("SQNR against the thresholded signal, dB")
    _save(figure, "matrices")
    figures.table(
        ["threshold", "matrix", *(f"dB at {r}" for r in ratios), "PRD against the original at 16"],
        rows,
        name="matrices",
    )


def _claim(figures: Figures) -> None:
    rows = []
    for signal, fraction in product(SIGNALS, (PAPER_THRESHOLD, HIGH_THRESHOLD, 115)):
        sparse = _thresholded(signal, fraction)
        rebuilt, _ = _rebuild(sparse, "bernoulli", 16, "bp", "identity")
        sqnr = _sqnr(sparse, rebuilt)
        rows.append(
            [
                signal,
                f"{fraction / 256:.0%}",
                round(np.median(np.count_nonzero(sparse[sparse.any(axis=1)], axis=1))) if len(sqnr) else 0,
                f"{np.sum(sqnr > CLAIM_DB)} of {len(sqnr)}",
                f"{np.median(sqnr):.1f}" if len(sqnr) else "n/a",
                f"{_prd(_original(signal), rebuilt):.0f} %",
            ]
        )
    header = [
        "signal",
        "threshold",
        "samples kept",
        "frames over 60 dB",
        "SQNR, dB",
        "PRD against the original",
    ]
    figures.table(header, rows, name="claim")


def _solvers(figures: Figures) -> None:
    accuracy, speed, rows, chosen = _figure(11, 5.4), _figure(11, 5.4), [], [0, 8, 16]
    panels = [figure.subplots(2, 4, sharex=True, sharey=True).ravel() for figure in (accuracy, speed)]
    worst_at_98 = dict.fromkeys(CLASSIC, np.inf)
    for (domain, signal), upper, lower in zip(product(DOMAINS, SIGNALS), *panels, strict=True):
        inputs, cells = [_with_sparsity(signal, domain, percent, chosen) for percent in SPARSITIES], []
        for method in CLASSIC:
            rebuilt, times = zip(
                *(_rebuild(x, "gaussian", 4, method, DOMAINS[domain]) for x in inputs), strict=True
            )
            snr = [float(np.median(_sqnr(*pair))) for pair in zip(inputs, rebuilt, strict=True)]
            upper.plot(SPARSITIES, snr, ".-", label=method)
            lower.semilogy(SPARSITIES, times, ".-", label=method)
            cells.append(f"{snr[2]:.0f} dB, {times[2]:.0f} ms")
            worst_at_98[method] = min(worst_at_98[method], snr[3])
        rows.append(
            [f"{signal}, {domain}", *cells, f"{_prd(_original(signal)[chosen], inputs[2] * 1.0):.0f} %"]
        )
        for axes in (upper, lower):
            axes.set(title=f"{signal}, {domain}", xticks=SPARSITIES, xlabel="Sparsity, %")
    for axes in panels[0]:
        axes.set_ylabel("SNR against thresholded, dB")
        axes.label_outer()
    for axes in panels[1]:
        axes.set_ylabel("CPU time a frame, ms")
        axes.label_outer()
    _save(accuracy, "accuracy")
    _save(speed, "time")
    figures.table(["at 95 % sparsity", *CLASSIC, "PRD of the thresholding"], rows, name="solvers")
    for method, worst in worst_at_98.items():
        figures.check(f"{method}: dB at 98 % sparsity, worst signal and domain", worst, least=CLAIM_DB)


def measure(figures: Figures) -> None:
    _sparsity_against_threshold()
    _one_bit_matrices(figures)
    _claim(figures)
    _solvers(figures)
