"""Quality against ratio on one recording, for several matrices and solvers."""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullLocator

from pulsegate_models.errors import InputError

from ..files import check_outputs, staged
from ..formats.reader import Source, open_recording
from ..progress import Progress, silent
from ..replacing import PICTURE
from ..sensing.solvers import frame_solver
from ..wording import printable
from .decode import PgzRecording
from .encode import encode_file
from .loss import Distortion, finite
from .plan import Plan
from .sensing import SensingCodec

RATIOS, MATRICES, SOLVERS = (2.0, 4.0, 8.0, 16.0), ("sparse", "bernoulli"), ("best", "fast", "omp")
DEFAULT_SAMPLES = 16_384
_AXIS_TITLES = {
    "ratio_in_measurements": "Ratio in measurements (N / M)",
    "ratio_in_bits": "Ratio in bits (whole file)",
}
_STYLES = ("o-", "s--", "^:", "D-.", "v-", "P--", "X:")


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    matrix: str
    solver: str
    ratio_in_measurements: float
    ratio_in_bits: float
    """Of the whole file, with its header."""
    prd: float | None
    """In percent. None if there is an error and no signal to measure it against."""
    prd_without_mean: float | None


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """What `sweep_quality` found."""

    record: str
    channel: str
    seconds: float
    plot: Path | None
    points: list[SweepPoint]

    def summary(self) -> dict[str, Any]:
        """Plain values, as `pulsegate sweep --json` prints them."""
        return asdict(self) | {"plot": self.plot and str(self.plot)}


def sweep_quality(
    source: Source = None,
    path: str | os.PathLike[str] | None = None,
    *,
    ratios: Sequence[float] = RATIOS,
    matrices: Sequence[str] = MATRICES,
    solvers: Sequence[str] = SOLVERS,
    channel: str | int | None = None,
    fs: float | None = None,
    seconds: float | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Sweep:
    """Compress one channel with the golden model, rebuild it, and draw the error into `path` if one is given.

    `ratios` are N over M. Without `seconds`, the first 16,384 samples are used.

    `matrices` are values of the encoder's `kind`, and `solvers` are names that `decompress_file` takes. N is 512. The
    ratio in bits counts the whole file, so the header lowers it on a short stretch.
    """
    recording, plot = open_recording(source, fs=fs), None if path is None else Path(path)
    check_outputs([plot], recording.files)
    if plot and plot.suffix.lower() != ".png":
        raise InputError(f"the plot is a PNG; give {plot.name} a name that ends in .png")
    PICTURE.check_start(plot, force)
    ratios, matrices, solvers = (
        sorted(set(ratios)),
        list(dict.fromkeys(matrices)),
        list(dict.fromkeys(solvers)),
    )
    _check_choices(ratios, matrices, solvers)
    index = recording.find_channel(channel)
    recording = recording.part(
        index, DEFAULT_SAMPLES / recording.channels[index].fs if seconds is None else seconds
    )
    own = recording.channels[0]
    original = recording.counts(0, 0, own.length) - own.zero
    if np.isnan(original).all():
        raise InputError(
            f"channel {own.name} has no samples in its first {own.seconds:g} s; try more --seconds"
        )

    points: list[SweepPoint] = []
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "sweep.pgz"
        for matrix, ratio in product(matrices, ratios):
            packed = encode_file(
                Plan(recording, SensingCodec, ratio, {"kind": matrix}), file, "model", force=True
            )
            assert packed.ratio_in_measurements
            for solver in solvers:
                progress("Sweeping", len(points) / (len(matrices) * len(ratios) * len(solvers)))
                rebuilt = PgzRecording(file, solver=solver).counts(0, 0, own.length) - own.zero
                error = Distortion().add(original, rebuilt)
                points.append(
                    SweepPoint(
                        matrix=matrix,
                        solver=solver,
                        ratio_in_measurements=packed.ratio_in_measurements,
                        ratio_in_bits=packed.ratio_in_bits,
                        prd=finite(error.prd),
                        prd_without_mean=finite(error.prd_without_mean),
                    )
                )
    result = Sweep(record=recording.name, channel=own.name, seconds=own.seconds, plot=plot, points=points)
    if plot:
        with staged(plot, PICTURE, force) as stand_in:
            draw(result).savefig(stand_in, format="png")
    return result


def _check_choices(ratios: Sequence[float], matrices: Sequence[str], solvers: Sequence[str]) -> None:
    """A slip in the last name must not cost the whole run."""
    if not (ratios and matrices and solvers):
        raise InputError("a sweep needs at least one ratio, one matrix and one solver")
    for matrix, ratio in product(matrices, ratios):
        SensingCodec.for_signal(bits=12, fs=1, ratio=ratio, settings={"kind": matrix})
    for solver in solvers:
        frame_solver(solver)


def draw(sweep: Sweep) -> Figure:
    """A panel for each kind of ratio, a colour for each solver and a line style for each matrix."""
    figure = Figure(figsize=(10, 4.5), dpi=100, layout="constrained")
    solvers = list(dict.fromkeys(point.solver for point in sweep.points))
    matrices = list(dict.fromkeys(point.matrix for point in sweep.points))
    for axes, (ratio, title) in zip(figure.subplots(1, 2, sharey=True), _AXIS_TITLES.items(), strict=True):
        for colour, solver in enumerate(solvers):
            for style, matrix in zip(_STYLES, matrices, strict=False):
                line = [point for point in sweep.points if (point.solver, point.matrix) == (solver, matrix)]
                ratios = [getattr(point, ratio) for point in line]
                errors = np.array([point.prd for point in line], dtype=float)
                axes.plot(ratios, errors, style, color=f"C{colour}", label=printable(f"{solver}, {matrix}"))
        axes.set(xlabel=title, xscale="log")
        scales = [axes.xaxis]
        if all(point.prd for point in sweep.points):
            axes.set_yscale("log")
            scales.append(axes.yaxis)
        for scale in scales:
            scale.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            scale.set_minor_locator(NullLocator())
            scale.set_major_formatter(FormatStrFormatter("%.3g"))
        axes.grid(alpha=0.3)
    figure.axes[0].set_xticks(sorted({point.ratio_in_measurements for point in sweep.points}))
    figure.axes[0].set_ylabel("PRD, % (lower is better)")
    for text in figure.legend(handles=axes.lines, loc="outside right center").get_texts():
        text.set_parse_math(False)
    figure.suptitle(
        printable(f"{sweep.record}, {sweep.channel}, first {sweep.seconds:.1f} s"), parse_math=False
    )
    return figure
