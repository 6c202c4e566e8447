"""Whether the lossy codecs' and modes' defaults keep the heart: its beats, their labels and its shape."""

import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import resample_poly

from pulsegate import compress_recording, estimate_rate, from_array, open_recording, play_node, receive
from pulsegate.compress.loss import WARNING_PRD, Distortion
from pulsegate.records.recording import Recording
from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.words import Floats

from ..databases import annotations_of, is_training, mitdb
from ..figures import Figures

RATES, SECONDS = (128, 250, 360), 300
CODECS = {codec: {"codec": codec} for codec in ("wavelet", "cs", "beats")}
NODE_MODES = {f"node, {mode}": {"mode": mode} for mode in ("range", "wavelet", "cs", "subsampled")}
MOST_POINTS, LEAST_SAME_LABELS = 0.1, 98
_MATCH_S = 0.15
_GAIN = 200


def at_rate(record: Path, fs: int) -> Recording:
    """Its start, as an ADC with MIT-BIH's counts would have taken it at this rate."""
    source = open_recording(record)
    ratio = Fraction(fs, round(source.channels[0].fs))
    millivolts = source.read(0, 0, round(SECONDS * source.channels[0].fs))
    resampled = resample_poly(millivolts, ratio.numerator, ratio.denominator, padtype="edge")
    return from_array(np.rint(resampled * _GAIN) / _GAIN, fs, gain=_GAIN)


def _beats(recording: Recording) -> tuple[Floats, Any]:
    beats = estimate_rate(recording, engine="model").beats.to_dataframe()
    return beats["time_s"].to_numpy(), beats["label"].to_numpy()


def _nearest(times: Floats, among: Floats) -> tuple[Any, Any]:
    """For each time, the nearest of the others, and whether that matches."""
    if not len(among):
        return np.zeros(len(times), dtype=int), np.zeros(len(times), dtype=bool)
    index = abs(times[:, None] - among).argmin(axis=1)
    return index, abs(times - among[index]) <= _MATCH_S


def _counts(times: Floats, annotated: Floats) -> list[int]:
    return [int(_nearest(annotated, times)[1].sum()), len(annotated), len(times)]


def _round_trip(original: Recording, file: Path, choice: dict[str, Any]) -> Recording:
    """Through a codec, or through the node's model if the choice is a `mode`."""
    file.unlink(missing_ok=True)
    if "mode" in choice:
        play_node(original, file, engine="model", **choice)
        return receive(file).recording
    compress_recording(original, file, engine="model", **choice)
    return open_recording(file)


def compare(records: list[Path], fs: int, choices: dict[str, dict[str, Any]]) -> dict[str, list[Any]]:
    """For each choice: the ratio, the PRD without the mean, the changes of Se and +P, and the share of labels kept."""
    rows: dict[str, list[list[float]]] = {name: [] for name in choices}
    with tempfile.TemporaryDirectory() as scratch:
        for record in records:
            original, file = at_rate(record, fs), Path(scratch) / "x.pgz"
            annotated = annotations_of(record).beats_s
            annotated, (times, labels) = annotated[annotated < SECONDS], _beats(original)
            length = original.channels[0].length
            for name, choice in choices.items():
                rebuilt = from_array(_round_trip(original, file, choice).read(0, 0, length), fs)
                size = file.stat().st_size
                error = Distortion().add(original.read(0, 0, length), rebuilt.read(0, 0, length))
                new_times, new_labels = _beats(rebuilt)
                index, matches = _nearest(times, new_times)
                same = int(np.count_nonzero(new_labels[index[matches]] == labels[matches]))
                scores = [*_counts(times, annotated), *_counts(new_times, annotated), same]
                rows[name].append([11 * length / (8 * size), error.prd_without_mean, *scores])
    results = {}
    for name, table in rows.items():
        found, beats, given, new_found, _, new_given, kept = np.sum(table, axis=0)[2:]
        changes = [100 * (new_found - found) / beats, 100 * (new_found / new_given - found / given)]
        ratio, prd = np.mean(table, axis=0)[:2]
        results[name] = [
            "" if "mode" in choices[name] else ratio,
            prd,
            np.max(table, axis=0)[1],
            *changes,
            100 * kept / given,
        ]
    return results


def measure(figures: Figures) -> None:
    records = [record for record in mitdb() if not is_training(record)]
    results = {
        (name, fs): row
        for fs in RATES
        for name, row in compare(records, fs, CODECS | (NODE_MODES if fs == ADS_RATE else {})).items()
    }
    header = ["Codec", "Hz", "Ratio in bits", "PRD without the mean, %", "In the worst record, %"]
    header += ["Se, change in points", "+P, change in points", "Labels kept, %"]
    figures.table(
        header,
        (
            [*key, *results[key]]
            for key in sorted(results, key=lambda key: [*CODECS, *NODE_MODES].index(key[0]))
        ),
    )
    for (codec, fs), (_, prd, _, found, right, kept) in results.items():
        figures.check(f"{codec} at {fs} Hz: PRD without the mean, %", prd, most=WARNING_PRD)
        figures.check(
            f"{codec} at {fs} Hz: change of Se or +P", max(abs(found), abs(right)), most=MOST_POINTS
        )
        figures.check(f"{codec} at {fs} Hz: labels kept, %", kept, least=LEAST_SAME_LABELS)
