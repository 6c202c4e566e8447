"""The lossless codecs beside FLAC at its best setting, and the range codec with a bound on its error."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

from pulsegate.compress.compress import compress_recording
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.loss import Distortion
from pulsegate.formats.reader import open_recording
from pulsegate.fpga.size import measure_size
from pulsegate.records.recording import Recording
from pulsegate_tb.catalogue import find_core

from ..databases import is_training, mitdb, records
from ..figures import Figures, best_times

TARGETS = {"slope": 2.20, "rice": 2.85, "range": 3.00}
SIZE_LIMITS = {"slope": (400, 0), "rice": (1000, 1), "range": (1100, 2)}
OTHER_DATABASES = ("cudb", "vfdb", "icu")


def all_counts(recording: Recording) -> list[np.ndarray]:
    return [recording.counts(n, 0, channel.length) for n, channel in enumerate(recording.channels)]


def comes_back(record: Path, codec: str, file: Path) -> bool:
    """Every sample of every channel, and what describes them."""
    original = open_recording(record)
    compress_recording(original, file, codec=codec, engine="model", force=True)
    decoded = PgzRecording(file)
    same = map(np.array_equal, all_counts(original), all_counts(decoded))
    return list(decoded.channels) == list(original.channels) and all(same)


def write_flac(recording: Recording, flac: Path) -> Path:
    # FLAC's block size and predictor order do not depend on the rate, which need not be its own.
    counts = all_counts(recording)[0] - recording.channels[0].zero
    soundfile.write(flac, counts[~np.isnan(counts)].astype(np.int16), 44_100, "PCM_16", compression_level=1.0)
    return flac


def _decode(file: Path) -> None:
    all_counts(PgzRecording(file))


def _first_channel(record: Path, folder: Path) -> list[float]:
    """The ratios of each codec and FLAC, then the seconds that each takes to decode."""
    recording = open_recording(record).part(0, None)
    channel, flac = recording.channels[0], write_flac(recording, folder / "x.flac")
    files = [
        compress_recording(recording, folder / f"{name}.pgz", codec=name, engine="model", force=True).path
        for name in TARGETS
    ]
    times = best_times(*(partial(_decode, file) for file in files), partial(soundfile.read, flac))
    return [*(channel.bits * channel.length / 8 / file.stat().st_size for file in (*files, flac)), *times]


def _beside_flac(record: Path, folder: Path) -> list[float]:
    """The ratios of rice, range and FLAC for the first channel."""
    recording = open_recording(record).part(0, None)
    results = [
        compress_recording(recording, folder / "x.pgz", codec=name, engine="model", force=True)
        for name in ("rice", "range")
    ]
    flac_bytes = write_flac(recording, folder / "x.flac").stat().st_size
    return [
        *(r.ratio_in_bits for r in results),
        results[0].ratio_in_bits * results[0].file_bytes / flac_bytes,
    ]


def _bounded(record: Path, bound: int, file: Path, channel: int | None) -> tuple[float, float, float]:
    """The ratio, the first channel's PRD, and the largest error in any channel."""
    original = open_recording(record).part(channel, None)
    ratio = compress_recording(original, file, max_error=bound, engine="model", force=True).ratio_in_bits
    pairs, distortion = (
        list(zip(all_counts(original), all_counts(PgzRecording(file)), strict=True)),
        Distortion(),
    )
    distortion.add(*(counts - original.channels[0].baseline for counts in pairs[0]))
    errors = [np.where(np.isnan(a) == np.isnan(b), np.nan_to_num(abs(a - b)), np.inf).max() for a, b in pairs]
    return ratio, distortion.prd, max(errors)


def _measure_other_databases(figures: Figures, folder: Path) -> None:
    means = {
        name: np.mean([_beside_flac(r, folder) for r in records(name)], axis=0) for name in OTHER_DATABASES
    }
    figures.table(
        ["database", "rice", "range", "FLAC, level 8"],
        ([name, *row] for name, row in means.items()),
        name="databases",
    )
    for name, (rice, ours, flac) in means.items():
        figures.check(f"range over the better of rice and FLAC, {name}", ours / max(rice, flac), least=1)


def _measure_bounded(figures: Figures, file: Path) -> None:
    unseen = [record for record in mitdb() if not is_training(record)]
    results = {
        bound: np.array([_bounded(record, bound, file, 0) for record in unseen]) for bound in (1, 2, 3, 5)
    }
    figures.table(
        ["`--max-error`", "ratio, test half", "PRD, %", "largest error"],
        ([str(bound), *r[:, :2].mean(axis=0), f"{r[:, 2].max():.0f}"] for bound, r in results.items()),
        name="bounded",
    )
    figures.check("range, max_error 2: ratio on the test half", results[2][:, 0].mean(), least=5.5)
    every = [record for name in ("mitdb", "emgdb", "nstdb", *OTHER_DATABASES) for record in records(name)]
    largest = max(_bounded(record, 2, file, None)[2] for record in every)
    figures.check(f"range, max_error 2: largest error in {len(every)} records", largest, most=2)
    size = measure_size(find_core("range").configured({"max_error": 2}), place=False)
    figures.check("range, max_error 2: logic cells", size.logic_cells or 0, most=SIZE_LIMITS["range"][0])


def measure(figures: Figures) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        results = np.array([_first_channel(record, folder) for record in mitdb()])
        trips = [(record, codec) for record in mitdb() for codec in TARGETS]
        trips += [(record, codec) for record in records("emgdb") for codec in ("rice", "range")]
        failed = sum(not comes_back(record, codec, folder / "x.pgz") for record, codec in trips)
    ratios, seconds = results[:, :4], results[:, 4:].sum(axis=0)
    training = np.array([is_training(record) for record in mitdb()])
    figures.table(
        ["", "ratio", "training half", "test half", "worst record", "decoding speed over FLAC's"],
        (
            [name, r.mean(), r[training].mean(), r[~training].mean(), r.min(), seconds[-1] / time]
            for name, r, time in zip((*TARGETS, "FLAC, level 8"), ratios.T, seconds, strict=True)
        ),
        name="mitdb",
    )
    figures.check(f"round trips that failed, of {len(trips)}", failed, most=0)
    for n, (name, target) in enumerate(TARGETS.items()):
        figures.check(f"{name}: ratio", ratios[:, n].mean(), least=target)
        if name == "range":
            recorded = sum(open_recording(record).channels[0].seconds for record in mitdb())
            figures.check("range: decoding speed over real time", recorded / seconds[n], least=1000)
        else:
            figures.check(f"{name}: decoding speed over FLAC's", seconds[-1] / seconds[n], least=0.2)
        size = measure_size(find_core(name), place=False)
        figures.check(f"{name}: logic cells", size.logic_cells or 0, most=SIZE_LIMITS[name][0])
        figures.check(f"{name}: multipliers", size.multipliers or 0, most=SIZE_LIMITS[name][1])
    figures.check("rice over FLAC", ratios[:, 1].mean() / ratios[:, -1].mean(), least=1)
    with tempfile.TemporaryDirectory() as scratch:
        _measure_other_databases(figures, Path(scratch))
        _measure_bounded(figures, Path(scratch) / "x.pgz")
