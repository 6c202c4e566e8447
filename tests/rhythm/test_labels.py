"""Beat labels and variability, from the golden model, against hearts whose beats are known."""

import numpy as np
import pytest

from pulsegate import SyntheticEcg, estimate_rate
from pulsegate.records.annotations import Annotations
from pulsegate.rhythm.scoring import Tally, averaged, gross, score_labels
from pulsegate_models.rhythm.core import RhythmModel, RhythmParams, streams_of
from pulsegate_models.rhythm.faults import Fault
from pulsegate_models.rhythm.labels import interval_log
from pulsegate_models.rhythm.words import Label, Sum
from pulsegate_tb.rhythm.scenes import Script

PARAMS = RhythmParams()


def played(script):
    return streams_of(RhythmModel(PARAMS).process(script.words(PARAMS)))


def labels(script):
    return "".join(Label(symbol).name for symbol in played(script)["label"]["symbol"])


def rate(signal, fs=360, **options):
    return estimate_rate(signal, fs=fs, engine="model", **options)


def test_the_log_of_an_interval_is_within_three_steps():
    samples = np.arange(32, 2048)
    assert np.abs([interval_log(n) for n in samples] - 64 * np.log2(samples / 32)).max() < 3


def test_early_beats_are_told_apart_by_their_shape():
    script = (
        Script()
        .beats("N" * 20, 160)
        .beats("SNNNVNNNWNNN", [105, 180, 160, 160, 105, 215, 160, 160, 110, 210, 160, 160])
    )
    assert labels(script)[10:] == "N" * 10 + "SNNNVNNNVNN"


@pytest.mark.parametrize("first", ["NV", "VN"])
def test_the_usual_beat_is_found_in_bigeminy(first):
    intervals = [220, 100] if first == "NV" else [100, 220]
    assert labels(Script().beats(first * 20, intervals))[12:38] == first * 13


def test_a_usual_beat_that_is_wide_is_normal():
    assert set(labels(Script().beats("W" * 40, 160))[12:]) == {"N"}


def test_the_usual_beat_is_learned_again_after_the_electrodes_move():
    script = Script().beats("N" * 60, 160).rest(100).rest(600, Fault.MISSING).beats("W" * 60, 160)
    assert set(labels(script)[-25:]) == {"N"}


def test_the_width_is_that_of_the_complex():
    words = played(Script().beats("N" * 12, 160).beats("VNN", [105, 215, 160]))["label"]
    narrow, wide = 10 * words["qrs"][[10, 12]]
    assert 50 <= narrow <= 100 and wide >= 120


def test_the_cores_sums_are_those_of_its_normal_intervals():
    intervals = np.rint(160 + 12 * np.sin(np.arange(80) * 1.3)).astype(int).tolist()
    streams = played(Script().beats("N" * 40, intervals).beats("VN", [100, 220]).beats("N" * 45, intervals))
    sums = dict(zip(map(Sum, streams["hrv"]["item"]), streams["hrv"]["value"], strict=True))
    words = streams["label"][streams["label"]["time"] < 60 * 200 - 230]
    rr, normal = words["rr"], words["normal"] > 0
    steps = np.diff(rr)[normal[1:] & normal[:-1]]
    assert normal.sum() > 50 and not normal[40:42].any()
    assert sums == {
        Sum.INTERVALS: normal.sum(),
        Sum.LENGTHS: rr[normal].sum(),
        Sum.SQUARED_LENGTHS: (rr[normal] ** 2).sum(),
        Sum.DIFFERENCES: len(steps),
        Sum.SQUARED_DIFFERENCES: (steps**2).sum(),
        Sum.OVER_50_MS: (np.abs(steps) > 10).sum(),
    }


def test_ectopic_beats_and_a_lead_off_leave_the_variability_as_it_is():
    signal, beats_s = SyntheticEcg(seconds=120, ectopic_every=9, irregularity=0.02, noise_mv=0.01).generate()
    signal[60 * 360 : 63 * 360] = np.nan
    result = rate(signal)
    assert result.beats.counts()["V"] >= 13 and np.nanmax(result.beats.rr_s) < 1.3
    assert np.isnan(result.beats.rr_s[np.searchsorted(result.beats.time_s, 63)])
    steps = np.diff(beats_s, 2)
    assert result.hrv.rmssd_ms == pytest.approx(
        1000 * np.sqrt(np.mean(steps[np.abs(steps) < 0.08] ** 2)), rel=0.2
    )


def test_variability_is_withheld_for_a_short_record_and_for_noise():
    short = rate(SyntheticEcg(seconds=15).generate()[0])
    noise = rate(np.convolve(np.random.default_rng(0).normal(0, 0.1, 120 * 360), np.hanning(20), "same"))
    for result in (short, noise):
        assert result.summary()["hrv"] is None and "too few intervals" in result.facts()["Variability"]
    assert set(noise.beats.label) <= {"Q"} and not noise.events.episodes


def test_the_last_beat_has_its_label_too():
    signal, beats_s = SyntheticEcg(seconds=20.2, bpm=60).generate()
    beats = rate(signal).beats
    assert beats.time_s[-1] == pytest.approx(beats_s[beats_s < 19.7][-1], abs=0.02) and beats.label[-1] == "N"


def test_ec57_counts_misses_and_false_beats_but_not_fusion_beats():
    known = Annotations.of(np.arange(1.0, 8), list("NVVFAV+"), [""] * 7)
    tallies = score_labels(np.array([1, 2.1, 4, 5, 5.5, 6.2]), np.array(list("VVVSVV")), known, (0, 10))
    assert tallies == {"beats": Tally(4, 6, 6), "V": Tally(1, 3, 4), "S": Tally(1, 1, 1)}
    both = [tallies, tallies | {"V": Tally(1, 1, 1)}]
    assert gross(both)["V"] == {"se": 50, "ppv": 40}
    assert averaged(both)["V"] == {"se": pytest.approx(200 / 3), "ppv": 62.5}


def test_a_record_full_of_ventricular_beats_has_its_true_variability(database):
    """Record 119, of the training half. Its true RMSSD is 37.5 ms."""
    result = estimate_rate(database("mitdb") / "119", engine="model")
    assert result.hrv.rmssd_ms == pytest.approx(37.5, abs=3)
    assert min(result.summary()["ec57"]["V"].values()) > 99


def test_the_beats_in_recorded_noise_are_unsure(database):
    for name in ("em", "ma", "bw"):
        result = estimate_rate(database("nstdb") / name, engine="model")
        assert (
            np.sum(result.beats.label != "Q") <= 0.05 * len(result.beats.label) and not result.events.episodes
        )
