"""The flags, from the golden model, on hearts whose rhythm is known."""

import numpy as np
import pytest

from pulsegate import SyntheticEcg, estimate_rate
from pulsegate.rate.playing import Outputs
from pulsegate.rhythm.events import Episode, Events
from pulsegate_models.rhythm.core import RhythmModel, RhythmParams, streams_of
from pulsegate_models.rhythm.words import EVENT, VALUE_BITS
from pulsegate_tb.rhythm.scenes import Script
from tests.rate.test_hard_hearts import ATRIA, drawn

FS = 360


def heart(seconds=60, **settings):
    return SyntheticEcg(seconds=seconds, noise_mv=0.01, **settings).generate()


def events(signal, fs=FS, **options):
    return estimate_rate(signal, fs=fs, engine="model", **options).events


def scripted(script, params=RhythmParams()):  # noqa: B008
    words = streams_of(RhythmModel(params).process(script.words(params)))["event"]
    return Events.from_words(words, lambda sample: sample / 200, 0, (0, script.now / 200))


def names(found):
    return [episode.event for episode in found]


def test_a_steady_heart_has_no_event_and_is_judged():
    found = events(heart()[0])
    assert found.in_words() == "none" and found.judged_s > 52 and found.af_percent == 0


@pytest.mark.parametrize("front_end", ["digital", "analogue"])
def test_standstill_with_p_waves_is_asystole(front_end):
    mv, fs, beats_s = drawn(ATRIA[:20] + 0.18, ATRIA)
    pause, asystole = events(mv, fs, front_end=front_end)
    assert (pause.event, asystole.event, asystole.end_s) == ("pause", "asystole", None)
    assert asystole.start_s == pytest.approx(beats_s[-1], abs=0.1)
    assert 4 <= asystole.raised_s - beats_s[-1] < 4.6


@pytest.mark.parametrize(
    ("gap_s", "expected"), [(1.8, []), (2.1, ["pause"]), (3.4, ["pause"]), (5, ["pause", "asystole"])]
)
def test_a_pause_lasts_from_one_beat_to_the_next(gap_s, expected):
    beats_s = np.arange(0.5, 55, 0.8)
    beats_s[25:] += gap_s - 0.8
    found = events(*drawn(beats_s)[:2])
    assert names(found) == expected
    for episode in found:
        assert (episode.start_s, episode.seconds) == pytest.approx((beats_s[24], gap_s), abs=0.1)


@pytest.mark.parametrize("fault", ["missing", "stuck", "on a rail", "noise"])
def test_a_fault_is_no_event_and_is_not_judged(fault):
    signal, noise = heart()[0], np.random.default_rng(0).normal(0, 0.6, 15 * FS)
    signal[20 * FS : 35 * FS] = {"missing": np.nan, "stuck": 0.0, "on a rail": 60.0, "noise": noise}[fault]
    found = events(signal)
    assert names(found) == [] and 25 < found.judged_s < 46


def test_without_a_heart_the_core_cannot_tell():
    found = events(np.random.default_rng(0).normal(0, 0.01, 30 * FS))
    assert (found.in_words(), found.af_percent) == ("cannot tell", None)


def test_noise_delays_an_asystole_but_does_not_hide_it():
    signal = heart(bpm=[(0, 70), (20, 70), (20.01, 0)])[0]
    signal[21 * FS : 30 * FS] += np.random.default_rng(0).normal(0, 0.3, 9 * FS)
    ((start, _),) = events(signal).spans("asystole", raised=True)
    assert 30 < start < 38


@pytest.mark.parametrize(
    ("bpm", "settings", "expected"),
    [
        (38, {}, ["slow"]),
        (50, {}, []),
        (50, {"rhythm.slow_bpm": 55}, ["slow"]),
        (120, {}, []),
        (150, {}, ["fast"]),
    ],
)
def test_slow_and_fast_follow_their_limits(bpm, settings, expected):
    found = events(heart(80, bpm=[(0, 75), (20, 75), (30, bpm), (50, bpm), (60, 75)])[0], settings=settings)
    assert names(found) == expected
    assert all(20 < each.start_s < each.raised_s < 38 and 49 < each.end_s < 62 for each in found)


def test_a_run_of_ventricular_beats_is_vt_and_a_pair_is_not():
    def run(count):
        return Script().beats("N" * 20, 160).beats("V" * count, 85).beats("N" * 20, [230] + [160] * 19)

    assert names(scripted(run(2))) == []
    (vt,) = scripted(run(5))
    assert vt.event == "vt" and vt.start_s == pytest.approx(16.4, abs=0.5) and vt.raised_s < 18


def test_fibrillation_is_raised_within_8_s():
    found = scripted(Script(3).beats("N" * 20, 160).turmoil(4000, 4.5, 0.01))
    assert 16 < found.spans("vf", raised=True)[0][0] < 24


def test_af_is_told_within_30_s_and_bigeminy_is_not_af():
    uneven = np.random.default_rng(1).integers(95, 200, 40).tolist()
    assert scripted(Script().beats("A" * 40, uneven)).spans("af", raised=True)[0][0] < 25
    assert names(scripted(Script().beats("NV" * 40, [220, 100]))) == []
    assert names(scripted(Script().beats("NNS" * 30, [190, 160, 105]))) == []


def test_the_burden_is_a_share_of_the_time_that_was_judged():
    found = Events([Episode("af", 10, 20, 40, 30)], blind=[(30, 80)], played=(0, 100))
    assert (found.judged_s, found.af_percent) == (50, 40)


def test_the_time_of_an_event_is_unwrapped():
    kept, wrap = Outputs(), 1 << VALUE_BITS
    kept.add({"trace": range(wrap + 50), "event": EVENT.words(time=[wrap - 32, 32])})
    assert kept.joined()["event"]["time"].tolist() == [wrap - 32, wrap + 32]


def test_recorded_fibrillation_is_named(database):
    """Both records are of the training half."""
    ventricular = estimate_rate(database("cudb") / "cu01", engine="model").summary()
    assert ventricular["ec57"]["ventricular"]["se"] > 95 and ventricular["events"]["vf"]
    atrial = estimate_rate(database("mitdb") / "201", engine="model").summary()
    assert atrial["ec57"]["af"]["se"] > 90 and atrial["hrv"] is None
