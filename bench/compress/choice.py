"""Error against ratio in bits for every codec, beside FLAC. Redraws docs/images/codecs.png."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate.compress.compress import compress_recording
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.loss import Distortion
from pulsegate.formats.reader import open_recording
from pulsegate.records.recording import Recording
from pulsegate_models.words import Floats

from ..databases import is_training, mitdb
from ..figures import Figures
from .lossless import write_flac

PLOT = Path(__file__).parents[2] / "docs" / "images" / "codecs.png"
SECONDS = 300
CHOICES: dict[str, list[dict[str, Any]]] = {
    "slope": [{}],
    "rice": [{}],
    "range": [{}, *({"max_error": bound} for bound in (1, 2, 5, 10))],
    "wavelet": [{"step": "20uV"}, {"step": "45uV"}, {}, {"step": "200uV"}],
    "cs": [{"ratio": ratio} for ratio in (2, 4, 8)],
    "beats": [{"ratio": ratio} for ratio in (2, 4)],
}
Point = tuple[float, float, float]


def _signal(recording: Recording) -> Floats:
    return recording.counts(0, 0, recording.channels[0].length) - recording.channels[0].zero


def _point(recording: Recording, bits: float, rebuilt: Floats) -> Point:
    """The ratio in bits, the PRD, and the PRD without the mean."""
    error, channel = Distortion().add(_signal(recording), rebuilt), recording.channels[0]
    return channel.bits * channel.length / bits, error.prd, error.prd_without_mean


def _ours(recording: Recording, file: Path, codec: str, choice: dict[str, Any]) -> Point:
    written = compress_recording(recording, file, codec=codec, engine="model", force=True, **choice)
    return _point(recording, 8 * written.file_bytes, _signal(PgzRecording(file)))


def _points(recording: Recording, folder: Path) -> dict[tuple[str, str], Point]:
    """By the codec, and its setting in words."""
    points = {
        (codec, " ".join(f"--{name.replace('_', '-')} {value}" for name, value in choice.items())): _ours(
            recording, folder / "x.pgz", codec, choice
        )
        for codec, choices in CHOICES.items()
        for choice in choices
    }
    flac_bits = 8 * write_flac(recording, folder / "x.flac").stat().st_size
    return points | {("FLAC", ""): _point(recording, flac_bits, _signal(recording))}


def _draw(means: dict[tuple[str, str], Floats]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for codec, marker in zip(dict.fromkeys(codec for codec, _ in means), "v^osDx+", strict=True):
        ratio, prd, _ = np.transpose([point for (name, _), point in means.items() if name == codec])
        axes.plot(ratio, prd, marker=marker, linestyle="-" if codec in CHOICES else "--", label=codec)
    axes.set(xscale="log", xlabel="Ratio in bits", ylabel="PRD, %")
    axes.set_xticks(ticks := [2, 3, 5, 10, 20, 30], [str(tick) for tick in ticks])
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(PLOT, dpi=110)


def measure(figures: Figures) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        results = [
            _points(open_recording(record).part(0, SECONDS), Path(scratch))
            for record in mitdb()
            if not is_training(record)
        ]
    means = {key: np.mean([points[key] for points in results], axis=0) for key in results[0]}
    figures.table(
        ["codec", "setting", "ratio in bits", "PRD, %", "PRD without the mean, %"],
        ([*key, *point] for key, point in means.items()),
    )
    _draw(means)
