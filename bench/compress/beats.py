"""The beats codec with half the samples, beside one basis alone and plain interpolation."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from pulsegate.compress.beats import BeatsParams
from pulsegate.compress.compress import compress_recording
from pulsegate.compress.container import BLOCK_SAMPLES
from pulsegate.compress.decode import PgzRecording
from pulsegate.compress.loss import Distortion
from pulsegate.formats.reader import open_recording
from pulsegate.rate.r_peaks import find_r_peaks
from pulsegate.records.recording import Recording
from pulsegate.sensing.base.bases import atoms, wavelets
from pulsegate.sensing.base.curves import spline_through
from pulsegate.sensing.beats.dictionary import BeatDictionary, shipped_dictionary
from pulsegate.sensing.beats.learning import DAUBECHIES_4, POINTS, favouring_smooth
from pulsegate.sensing.beats.recovery import Piece, cut, rebuild_beats, values_at, whole_beats
from pulsegate_models.dsp.xorshift import first_state
from pulsegate_models.pulse.selection import pick
from pulsegate_models.words import Floats, Ints

from ..databases import BIDMC_TEST, bidmc, is_training, mitdb
from ..figures import Figures

FS, ADC_ZERO, THESIS_POINTS = 360, 1024, 64
JOINED = "K-SVD, DCT and wavelets"
BASES = {"DCT alone": atoms("dct", POINTS), "wavelets alone": wavelets(POINTS, DAUBECHIES_4)}
SMOOTHNESS, PENALTIES = (0, 1, 1.5, 2), (0.1, 0.3, 1, 3, 10, 100)
TUNING_SAMPLES = 30 * FS
MEASURES = ["PRD", "without the mean", "with the ADC's zero in"]


@dataclass(frozen=True)
class SampledSignal:
    """A signal, and what a decoder is told of it."""

    times: Floats
    signal: Floats
    kept: Ints
    pieces: list[Piece]

    def by_lasso(self, dictionary: BeatDictionary) -> Floats:
        return rebuild_beats(self.times, self.kept, self.signal[self.kept], self.pieces, dictionary)

    def by_spline(self) -> Floats:
        return spline_through(self.times, self.kept, self.signal[self.kept])

    def by_lines(self) -> Floats:
        return np.interp(self.times, self.times[self.kept], self.signal[self.kept])


def _counts(recording: Recording) -> Floats:
    return recording.counts(0, 0, recording.channels[0].length)


@cache
def _record(path: Path) -> tuple[Floats, Ints]:
    recording = open_recording(path)
    return _counts(recording), find_r_peaks(recording, 0, "model").samples


def _as_in_the_codec(signal: Floats, peaks: Ints) -> SampledSignal:
    length = len(signal)
    return SampledSignal(np.arange(float(length)), signal, BeatsParams().kept(length), cut(peaks, length, FS))


def _as_in_the_thesis(signal: Floats, peaks: Ints) -> SampledSignal:
    """Each beat is stretched evenly to 64 points first, and a random 32 of those are kept."""
    beats, kept, state = whole_beats(peaks, FS), [], first_state(0)
    times = np.concatenate([np.linspace(b.start, b.stop, THESIS_POINTS, endpoint=False) for b in beats])
    for number in range(len(beats)):
        chosen, state = pick(state, THESIS_POINTS // 2, THESIS_POINTS)
        kept.append(number * THESIS_POINTS + chosen)
    return SampledSignal(times, values_at(signal, times), np.concatenate(kept), beats)


def _part(path: Path, start: int, length: int) -> tuple[Floats, Ints]:
    signal, peaks = _record(path)
    return signal[start : start + length], peaks[(start <= peaks) & (peaks < start + length)] - start


def _errors(original: Floats, rebuilt: Floats) -> list[float]:
    distortion = Distortion().add(original - ADC_ZERO, rebuilt - ADC_ZERO)
    return [distortion.prd, distortion.prd_without_mean, Distortion().add(original, rebuilt).prd]


def _tuned(set_up: Callable[[Floats, Ints], SampledSignal]) -> dict[str, BeatDictionary]:
    """For each basis, the weights and the penalty that do best on the training records."""
    records = filter(is_training, mitdb())
    parts = [set_up(*_part(path, 20_000 * (n + 1), TUNING_SAMPLES)) for n, path in enumerate(records)]
    best = {}
    for name, basis in BASES.items():
        trials = {
            (s, p): BeatDictionary(favouring_smooth(basis, s), p) for s, p in product(SMOOTHNESS, PENALTIES)
        }
        prd = {
            key: sum(_errors(p.signal, p.by_lasso(trial))[0] for p in parts) for key, trial in trials.items()
        }
        chosen = min(prd, key=prd.__getitem__)
        print(f"{name}: smoothness {chosen[0]}, penalty {chosen[1]}", flush=True)
        best[name] = trials[chosen]
    return best


def _rebuilt(sampled: SampledSignal, dictionaries: dict[str, BeatDictionary]) -> dict[str, Floats]:
    found = {name: sampled.by_lasso(dictionary) for name, dictionary in dictionaries.items()}
    return found | {"cubic spline": sampled.by_spline(), "straight lines": sampled.by_lines()}


def _show(figures: Figures, title: str, errors: dict[str, list[list[float]]]) -> None:
    means = {name: np.mean(rows, axis=0) for name, rows in errors.items()}
    figures.table(
        [title, *MEASURES, "worst record's PRD"],
        ([name, *means[name], max(row[0] for row in rows)] for name, rows in errors.items()),
        name=title,
    )
    for name in BASES:
        figures.check(f"{title}: PRD over that of {name}", means[JOINED][0] / means[name][0], most=0.99)


def _thesis_set_up(figures: Figures, records: list[Path]) -> None:
    dictionaries, errors = {JOINED: shipped_dictionary()} | _tuned(_as_in_the_thesis), defaultdict(list)
    for path in records:
        sampled = _as_in_the_thesis(*_record(path))
        for name, rebuilt in _rebuilt(sampled, dictionaries).items():
            errors[name].append(_errors(sampled.signal, rebuilt))
    _show(figures, "32 of 64 points a beat", errors)


def _baselines(path: Path, dictionaries: dict[str, BeatDictionary]) -> dict[str, Floats]:
    """From the same samples and peaks as are in the file, and finished as the codec finishes a block."""
    blocks = defaultdict(list)
    for start in range(0, len(_record(path)[0]), BLOCK_SAMPLES):
        sampled = _as_in_the_codec(*_part(path, start, BLOCK_SAMPLES))
        for name, rebuilt in _rebuilt(sampled, dictionaries).items():
            blocks[name].append(np.rint(rebuilt).clip(sampled.signal.min(), sampled.signal.max()))
    return {name: np.concatenate(own) for name, own in blocks.items()}


def _codec(figures: Figures, records: list[Path], file: Path) -> None:
    dictionaries, whole, stretched = _tuned(_as_in_the_codec), defaultdict(list), defaultdict(list)
    ratios, seconds = defaultdict(list), 0.0
    for path in records:
        signal, peaks = _record(path)
        decoded = {}
        for name, sampling, solver in (
            (JOINED, "random", None),
            ("every second sample, spline", "regular", "spline"),
        ):
            result = compress_recording(
                path,
                file,
                codec="beats",
                channel=0,
                engine="model",
                force=True,
                settings={"sampling": sampling},
            )
            ratios[sampling].append([result.ratio_in_measurements or 0.0, result.ratio_in_bits])
            start = time.process_time()
            decoded[name] = _counts(PgzRecording(file, solver=solver))
            seconds += 0 if solver else time.process_time() - start
        times = np.concatenate([beat.times(POINTS) for beat in whole_beats(peaks, FS)])
        for name, rebuilt in ({JOINED: decoded[JOINED]} | _baselines(path, dictionaries) | decoded).items():
            whole[name].append(_errors(signal, rebuilt))
            stretched[name].append(_errors(values_at(signal, times), values_at(rebuilt, times)))
    _show(figures, "whole record", whole)
    _show(figures, "stretched beats", stretched)
    figures.table(
        ["sampling", "ratio in measurements", "ratio in bits"],
        ([sampling, *np.mean(rows, axis=0)] for sampling, rows in ratios.items()),
        name="ratios",
    )
    print(f"Decoding one channel of a record took {seconds / len(records):.1f} s of CPU time.")


def _at_125_hz(figures: Figures, file: Path) -> None:
    errors = defaultdict(list)
    for record, channel, sampling in product(BIDMC_TEST, ("II", "PLETH"), ("random", "regular")):
        original = bidmc(record).part(channel, None)
        length = original.channels[0].length
        compress_recording(
            original, file, codec="beats", engine="model", force=True, settings={"sampling": sampling}
        )
        rebuilt = (PgzRecording(file, solver=solver).read(0, 0, length) for solver in ("lasso", "spline"))
        errors[f"{channel}, {sampling}"].append(
            [Distortion().add(original.read(0, 0, length), own).prd_without_mean for own in rebuilt]
        )
    figures.table(
        ["BIDMC, PRD without the mean", "lasso", "spline"],
        ([name, *np.mean(rows, axis=0)] for name, rows in errors.items()),
        name="bidmc",
    )


def measure(figures: Figures) -> None:
    records = [path for path in mitdb() if not is_training(path)]
    with tempfile.TemporaryDirectory() as scratch:
        _codec(figures, records, Path(scratch) / "x.pgz")
        _at_125_hz(figures, Path(scratch) / "x.pgz")
    _thesis_set_up(figures, records)
