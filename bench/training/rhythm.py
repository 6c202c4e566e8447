"""Trains the four networks of the `rhythm` core.

None of their inputs depends on its own answers, so one round will do. Those for the ventricles and the atria are told
what the labels were, so the labels are trained first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from pulsegate.rate.intervals import interval_words
from pulsegate.records.annotations import VENTRICULAR_RHYTHMS
from pulsegate.rhythm.scoring import matches
from pulsegate_models.dsp.network import Network
from pulsegate_models.rate.beats import BeatDetectorModel
from pulsegate_models.rate.estimator import rhythm_input
from pulsegate_models.rhythm import atria, labels, ventricles
from pulsegate_models.rhythm.core import RhythmModel, RhythmParams
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats, Words

from ..databases import annotations_of, database, is_training
from ..databases import labels as verdicts
from ..rate.hearts import FS, Heart, either_sign, log_uniform, millivolts
from ..rate.references import within
from .altered import NOISE_SECONDS, noise_alone
from .clips import ESTIMATOR, Clip, any_route, played
from .ectopy import Labelled, altered_ectopy, composed_ectopy, recorded_ectopy
from .fitting import Examples, Fit
from .recorded import tuning_records

SHAPES = {
    "labels": (27, 6000, 2e-4),
    "ventricles": (22, 4000, 1e-4),
    "atria": (20, 4000, 5e-5),
    "intervals": (24, 4000, 1e-5),
}
"""Hidden units, steps and weight decay."""
LABEL_IMPORTANCE = {
    "mitdb": 1,
    "svdb": 1.5,
    "mitdb, second": 0.5,
    "altered": 0.6,
    "composed": 0.3,
    "noise": 0.6,
}
VENTRICLE_IMPORTANCE = {
    "altered": 0.4,
    "composed": 0.3,
    "noise": 2,
    "vfdb": 3,
    "cudb": 4,
    "nstdb": 4,
    "alarms": 4,
}
ATRIA_IMPORTANCE = {"af2017": 8, "mitdb": 2, "svdb": 2, "mitdb, second": 1, "altered": 0.4, "composed": 0.3}
"""By the kind of clip. For the ventricles any other kind counts 1, and for the two others not at all."""
CLASS_IMPORTANCE = {"N": 1.0, "S": 2.5, "V": 2.0, "Q": 1.0, "": 0.0}
"""Q stands for a beat that the detector found where there is none."""
V_FOUND, MANY_LEFT_OUT, ECTOPY_IMPORTANCE = 0.85, 85, 9
AF_LAG_S, ALARM_FROM_S = 9, 55
"""The atrial sums describe the rhythm of this long ago. A verdict on an alarm speaks for the record from then on."""


def ectopy_clips(chance: Generator, hearts: Sequence[Labelled], normal: Sequence[Heart]) -> Iterator[Clip]:
    """`normal` lends its beats to the composed clips."""
    yield from recorded_ectopy(hearts)
    yield from (altered_ectopy(chance, hearts) for _ in range(1200))
    yield from (composed_ectopy(chance, hearts, normal) for _ in range(1500))
    yield from (noise_alone(chance) for _ in range(180))


def _with_rhythms(
    kind: str, mv: Floats, fs: float, rhythms: list[tuple[float, str]], route: str = "digital"
) -> Clip:
    return replace(played(kind, mv, fs, route=route, correlate=False), rhythms=rhythms)


def episode_clips(chance: Generator) -> Iterator[Clip]:
    """Those of which only the rhythm is known. Each ventricular episode comes again at other speeds and sizes."""
    for record in tuning_records("vfdb") + tuning_records("cudb"):
        known, (mv, fs) = annotations_of(record), millivolts(record)
        yield _with_rhythms(record.parent.name, mv, fs, known.rhythms)
        for start, end in known.spans(*VENTRICULAR_RHYTHMS):
            first, last = max(start - 40, 0), min(end + 15, start + 100, len(mv) / fs)
            for _ in range(8 if min(end, last) - start > 8 else 0):
                speed, size = log_uniform(chance, 0.8, 1.2), either_sign(chance) * log_uniform(chance, 0.5, 2)
                rhythms = [((time - first) / speed, name) for time, name in known.rhythms]
                cut = size * mv[round(first * fs) : round(last * fs)]
                yield _with_rhythms("episode", cut, fs * speed, rhythms, any_route(chance))
    for record, row in verdicts("alarms").items():
        if is_training(record) and not (row["true"] == "1" and row["alarm"].startswith("Ventricular")):
            clip = _with_rhythms("alarms", *millivolts(record), [])
            yield replace(clip, unlabelled=[(0, ALARM_FROM_S)])
    for record, row in verdicts("af2017").items():
        if is_training(record):
            yield _with_rhythms("af2017", *millivolts(record), [(-np.inf, "AFIB")] * (row["rhythm"] == "af"))
    for name in ("em", "ma", "bw"):
        for lead in (0, 1):
            yield _with_rhythms(
                "nstdb", millivolts(database("nstdb") / name, lead)[0][: NOISE_SECONDS * FS], FS, []
            )


class Heard:
    """A clip, with the detector's reports."""

    def __init__(self, clip: Clip) -> None:
        self.clip = clip
        reports = BeatDetectorModel(ESTIMATOR.beats).process(clip.enveloped)
        self._at = np.flatnonzero(reports["found"])
        self._reports = reports[self._at]

    def findings(self, **networks: Network) -> tuple[Words, Words]:
        """Those of the core's model, and its networks' judgements."""
        cleaned = self.clip.enveloped["cleaned"].astype(np.int64)
        reports = np.zeros(len(cleaned), self._reports.dtype)
        reports[self._at] = self._reports
        model = RhythmModel(RhythmParams(), **networks)
        words = rhythm_input(model.params, cleaned, reports)
        return model.process(words), model.judgements


def _asked(judgements: Words, network: int, inputs: Sequence[str]) -> tuple[Floats, np.ndarray]:
    own = judgements[judgements["network"] == network]
    return own["time"] / SAMPLE_RATE, own["inputs"][:, : len(inputs)].astype(np.int16)


def _rhythm_at(rhythms: list[tuple[float, str]], time_s: Floats) -> np.ndarray:
    names = np.array(["", *(name for _, name in rhythms)])
    return names[np.searchsorted([time for time, _ in rhythms], time_s, side="right")]


def _label_examples(clip: Clip, judgements: Words) -> Examples:
    time_s, inputs = _asked(judgements, 0, labels.INPUTS)
    truth = np.full(len(time_s), "Q")
    found, annotated = matches(time_s - clip.delay_s, clip.beats_s)
    truth[found] = clip.classes[annotated]
    targets = np.column_stack([np.where(truth == "V", np.nan, truth == "S"), truth == "V", truth == "Q"])
    importance = LABEL_IMPORTANCE[clip.kind] * np.array([CLASS_IMPORTANCE[name] for name in truth])
    return Examples(inputs, targets.astype(np.float32), importance)


def _ventricle_examples(clip: Clip, judgements: Words) -> Examples:
    """The seconds in which an episode starts or has just ended count for nothing."""
    time_s, inputs = _asked(judgements, 1, ventricles.INPUTS)
    if len(clip.classes):
        places = np.arange(len(clip.classes))
        run = places - np.maximum.accumulate(np.where(clip.classes == "V", -1, places))
        last = np.searchsorted(clip.beats_s, time_s) - 1
        racing = (run[last] >= 8) & (clip.beats_s[last] - clip.beats_s[last - 6] < 3.3)
        calm = np.max([run.take(last - back, mode="clip") for back in range(-1, 8)], axis=0) < 4
        fibrillating = np.where(racing, np.nan, 0)
    else:
        now, before, earlier = (
            np.isin(_rhythm_at(clip.rhythms, time_s - s), VENTRICULAR_RHYTHMS) for s in (0, 3, 7)
        )
        racing, calm = now & before, ~(now | before | earlier)
        fibrillating = racing & (_rhythm_at(clip.rhythms, time_s) != "VT")
        calm &= ~within(time_s, clip.unlabelled * (clip.kind == "alarms"))
    importance = VENTRICLE_IMPORTANCE.get(clip.kind, 1.0) * (racing | calm)
    return Examples(inputs, np.column_stack([racing, fibrillating]).astype(np.float32), importance)


def _atria_examples(clip: Clip, judgements: Words) -> Examples:
    time_s, inputs = _asked(judgements, 2, atria.INPUTS)
    if len(clip.classes):
        is_af = clip.fibrillates.take(np.searchsorted(clip.beats_s, time_s - AF_LAG_S), mode="clip")
    else:
        is_af = _rhythm_at(clip.rhythms, time_s - AF_LAG_S) == "AFIB"
    return Examples(
        inputs, is_af.astype(np.float32), np.full(len(is_af), ATRIA_IMPORTANCE.get(clip.kind, 0.0))
    )


def _interval_examples(record: Path, chance: Generator | None = None) -> Examples:
    """Successive looks are much alike, so every fifth will do. Flutter counts for nothing.

    With `chance`, the intervals next to most ventricular beats are left out, as the labels would have it. Looks at many
    of those are rare, and count for more, or else the network takes ectopic beats for a sign against fibrillation.
    """
    known, model = annotations_of(record), RhythmModel(RhythmParams(intervals=True))
    words = interval_words(np.diff(known.beats_s, prepend=0))
    if chance:
        is_v = (known.classes == "V") & (chance.random(len(known.beats_s)) < V_FOUND)
        ending = np.searchsorted(known.beats_s, np.cumsum(words["rr"]) / SAMPLE_RATE - 0.1)
        words["lead_off"] |= (is_v | np.roll(is_v, 1)).take(ending, mode="clip")
    model.process(words)
    time_s, inputs = _asked(model.judgements[::5], 2, atria.SUMS)
    rhythm = _rhythm_at(known.rhythms, time_s - AF_LAG_S)
    importance = np.where(inputs[:, atria.SUMS.index("left_out")] > MANY_LEFT_OUT, ECTOPY_IMPORTANCE, 1.0)
    return Examples(inputs, (rhythm == "AFIB").astype(np.float32), importance * (rhythm != "AFL"))


def _with_borrowed_waves(timed: Examples, heard: Examples, chance: Generator) -> Examples:
    """The long recordings have no signal, so each example gets the P waves of one of its class that has."""
    inputs, targets = timed.inputs[::4], timed.labels[::4]
    waves = np.empty((len(inputs), len(atria.INPUTS) - len(atria.SUMS)), dtype=np.int16)
    for is_af in (0, 1):
        odds = heard.importance * (heard.labels == is_af)
        lenders = chance.choice(len(odds), (targets == is_af).sum(), p=odds / odds.sum())
        waves[targets == is_af] = heard.inputs[lenders, len(atria.SUMS) :]
    return Examples(np.hstack([inputs, waves]), targets, timed.importance[::4] * np.where(targets, 0.5, 1))


def _trained(name: str, inputs: Sequence[str], examples: Examples, chance: Generator) -> Network:
    units, steps, decay = SHAPES[name]
    fit = Fit(examples, inputs, units, labels.SCORE_ONE, decay, chance)
    fit.train(examples, steps)
    return fit.rounded(examples, steps // 12)


def train_labels(heard: Sequence[Heard], chance: Generator) -> Network:
    examples = Examples.joined([_label_examples(each.clip, each.findings()[1]) for each in heard])
    return _trained("labels", labels.INPUTS, examples, chance)


def train_rhythm(
    hearts: Sequence[Labelled], normal: Sequence[Heart], chance: Generator
) -> dict[str, Network]:
    """By their names in `pulsegate_models.rhythm.weights`."""
    heard = list(map(Heard, ectopy_clips(chance, hearts, normal)))
    labelling = train_labels(heard, chance)
    racing, fibrillating = [], []
    for each in [*heard, *map(Heard, episode_clips(chance))]:
        judgements = each.findings(labels=labelling)[1]
        racing.append(_ventricle_examples(each.clip, judgements))
        fibrillating.append(_atria_examples(each.clip, judgements))
    ventricular = _trained("ventricles", ventricles.INPUTS, Examples.joined(racing), chance)
    long_records = tuning_records("ltafdb") + tuning_records("nsrdb")
    timed = Examples.joined([_interval_examples(record) for record in long_records])
    labelled = Examples.joined([_interval_examples(record, chance) for record in long_records])
    with_waves = Examples.joined(fibrillating)
    with_waves = Examples.joined([with_waves, _with_borrowed_waves(labelled, with_waves, chance)])
    return {
        "LABEL_NETWORK": labelling,
        "VENTRICLE_NETWORK": ventricular,
        "ATRIA_NETWORK": _trained("atria", atria.INPUTS, with_waves, chance),
        "INTERVAL_NETWORK": _trained("intervals", atria.SUMS, timed, chance),
    }
