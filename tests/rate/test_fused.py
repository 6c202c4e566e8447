"""The fused method's golden model against signals with known beats."""

import numpy as np
import pytest

from bench.databases import mitdb
from bench.figures import Figures
from bench.rate import adaptive
from bench.rate import meter as rate_meter
from bench.rate.accuracy import check_fused, shown_in_noise
from pulsegate import InputError, SyntheticEcg, estimate_rate, from_array, open_recording
from pulsegate.rhythm.scoring import matches
from pulsegate_models.devices.front_end import FrontEnd
from pulsegate_models.rate.adaptive import AdaptiveDetectorModel, AdaptiveDetectorParams, Pace
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.signals import SAMPLE, State
from pulsegate_tb.stimulus import ecg_samples


def estimate(**options):
    signal, beats = SyntheticEcg(**{"seconds": 40, "noise_mv": 0.01} | options).generate()
    return estimate_rate(from_array(signal, 360), engine="model"), beats


def assert_reads(bpm, **options):
    result, _ = estimate(bpm=bpm, **options)
    assert result.valid[9:].all()
    np.testing.assert_allclose(result.bpm[9:], bpm, rtol=0.02)


@pytest.mark.parametrize("qrs_mv", [0.5, 1, 5, -0.5, -5])
@pytest.mark.parametrize("bpm", [30, 33, 45, 60, 90, 120, 150, 180, 210, 240])
def test_rates_heights_and_polarity(bpm, qrs_mv):
    assert_reads(bpm, qrs_mv=qrs_mv)


@pytest.mark.parametrize("qrs_mv", [0.5, 5])
@pytest.mark.parametrize("qrs_ms", [40, 70, 120])
def test_qrs_widths(qrs_ms, qrs_mv):
    assert_reads(80, qrs_ms=qrs_ms, qrs_mv=qrs_mv)


@pytest.mark.parametrize("qrs_ms", [70, 100])
@pytest.mark.parametrize("bpm", [30, 45, 60, 80, 90, 100, 110, 120, 150])
def test_tall_t_waves(bpm, qrs_ms):
    assert_reads(bpm, t_height=1.2, qrs_ms=qrs_ms)


@pytest.mark.parametrize(("atrial", "ventricular"), [(0, 2), (0, -20), (2, 0), (5, 5), (-10, 10)])
@pytest.mark.parametrize("bpm", [40, 60, 100])
def test_pacing_spikes(bpm, atrial, ventricular):
    assert_reads(bpm, atrial_spike_mv=atrial, ventricular_spike_mv=ventricular, qrs_ms=100)


def test_wander_hum_and_noise():
    assert_reads(75, wander_mv=2, hum_mv=1, noise_mv=0.08)


@pytest.mark.parametrize("rhythm", [{"ectopic_every": 2}, {"ectopic_every": 3}, {"irregularity": 0.25}])
@pytest.mark.parametrize("bpm", [60, 80, 100])
def test_irregular_rhythms_get_a_reading(bpm, rhythm):
    result, beats = estimate(bpm=bpm, **rhythm)
    found, beats = (times[times < 39.4] for times in (result.beats.time_s, beats))
    assert result.valid[9:].all()
    assert len(matches(found, beats, 0.03)[0]) == len(beats) == len(found)


@pytest.mark.parametrize("bpm", [120, 40])
def test_a_step_is_followed_within_10_s(bpm):
    result, _ = estimate(bpm=[(20, 80), (20, bpm)])
    assert result.valid[9:].all()
    np.testing.assert_allclose(result.bpm[29:], bpm, rtol=0.02)


@pytest.mark.parametrize("noise_mv", [0, 0.03])
@pytest.mark.parametrize("stop", [20, 20.3, 20.6])
def test_a_stopped_heart_ends_the_reading_within_5_s(stop, noise_mv):
    result, beats = estimate(bpm=[(stop, 80), (stop, 0)], noise_mv=noise_mv, wander_mv=noise_mv * 10)
    assert result.valid[18]
    assert (result.state[result.time_s >= beats[-1] + 4] == State.NO_SIGNAL).all()


def test_tiny_complexes_are_not_counted():
    assert not estimate(qrs_mv=0.15)[0].valid.any()


def test_least_amplitude_leaves_out_smaller_complexes():
    recording = from_array(SyntheticEcg(seconds=40, qrs_mv=0.5).generate()[0], 360)
    assert estimate_rate(recording, engine="model").valid[9:].all()
    assert not estimate_rate(recording, engine="model", settings={"least_amplitude": 800}).valid.any()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_t_wave_taller_than_its_narrow_r_wave_does_not_count(sign):
    phase = np.arange(40 * 360) / 360 % 1
    signal = np.exp(-0.5 * ((phase - 0.3) / 0.01) ** 2) + 1.3 * np.exp(-0.5 * ((phase - 0.6) / 0.04) ** 2)
    result = estimate_rate(from_array(sign * signal, 360), engine="model")
    assert result.valid[9:].all()
    np.testing.assert_allclose(result.bpm[9:], 60, rtol=0.02)


@pytest.mark.parametrize("method", ["fused", "beats"])
@pytest.mark.parametrize("missing", [1, 10, 73, 150, 400, 2000])
@pytest.mark.parametrize("start", [2600, 2640, 2690])
def test_the_next_rate_shown_after_a_gap_is_right(start, missing, method):
    signal = SyntheticEcg(seconds=60, fs=130, bpm=72, noise_mv=0.01).generate()[0]
    signal[start : start + missing] = np.nan
    result = estimate_rate(from_array(signal, 130), method=method, engine="model")
    assert result.valid[result.time_s > (start + missing) / 130 + 12].all()
    np.testing.assert_allclose(result.bpm[result.valid], 72, rtol=0.02)


@pytest.mark.parametrize("artefact_mv", [3, 20])
@pytest.mark.parametrize("qrs_mv", [0.6, 1])
def test_a_huge_artefact_does_not_dwarf_the_heart_for_ever(qrs_mv, artefact_mv):
    signal = SyntheticEcg(seconds=70, qrs_mv=qrs_mv, noise_mv=0.01).generate()[0]
    signal[3600:7200] = np.repeat(np.resize([artefact_mv, -artefact_mv], 20), 180)
    assert estimate_rate(from_array(signal, 360), engine="model").valid[40:].all()


def assert_silent_then_reads(codes):
    """Also from the middle of a reading, and whichever part of the cycle the ECG comes back in."""
    for start in (0, 12_050, 24_100):
        ecg = ecg_samples(300)["code"][start : start + 4000]
        readings = EstimatorModel(EstimatorParams()).process(
            SAMPLE.words(code=np.concatenate([ecg, codes, ecg]))
        )
        shown = readings["state"] == State.GOOD
        assert shown[20 + 8 : -20].mean() <= 0.01
        assert shown[-20:-7].any()


@pytest.mark.parametrize("level", [1966, 0, 4095], ids=["flat", "low rail", "high rail"])
def test_no_rate_from_a_level(level):
    assert_silent_then_reads(np.full(12_000, level))


@pytest.mark.parametrize("millivolts", [0.02, 0.1, 0.3, 1, 5])
def test_no_rate_from_white_noise(millivolts):
    noise = np.random.default_rng(3).normal(0, millivolts, 360 * 200)
    assert_silent_then_reads(FrontEnd(360).process(noise)["code"])


@pytest.mark.parametrize("name", ["bw", "ma"])
def test_no_rate_from_recorded_noise(database, name):
    noise = open_recording(database("nstdb") / name).read(0, 0, 360 * 300)
    assert shown_in_noise(name) <= 1
    assert_silent_then_reads(FrontEnd(360).process(noise)["code"])


@pytest.mark.slow
def test_accuracy_on_the_databases(database):
    for name in ("mitdb", "nstdb", "cudb", "vfdb", "icu", "running", "svdb"):
        database(name)
    check_fused(figures := Figures())
    assert figures.missed == []


@pytest.mark.parametrize("cases", rate_meter.synthetic_cases().values(), ids=rate_meter.synthetic_cases())
def test_the_rate_meter_tests(cases):
    assert [case.name for case in cases if case.percent_right() < rate_meter.PASS_PERCENT] == []


def test_pacing_pulses_with_a_tail_show_no_rate():
    cases = rate_meter.further_cases()[rate_meter.OVERSHOOT]
    failed = [case.name for case in cases if case.percent_right() < rate_meter.PASS_PERCENT]
    assert len(failed) <= rate_meter.MOST_OVERSHOOTS_FAILED, failed


def test_the_recorded_rhythms_of_the_rate_meter_tests(database):
    database("aami")
    assert [c.name for c in rate_meter.recorded_cases() if c.percent_right() < rate_meter.PASS_PERCENT] == []


@pytest.mark.parametrize(
    ("options", "pace", "hz"),
    [
        ({"bpm": 50, "p_height": 0}, Pace.SLOW, 40.8),
        ({"noise_mv": 0.05}, Pace.MEDIUM, 64),
        ({"bpm": 170}, Pace.FAST, 128),
        ({"bpm": 0}, Pace.FAST, 128),
    ],
)
def test_adaptive_sampling_picks_the_rate(options, pace, hz):
    codes = FrontEnd(360).process(SyntheticEcg(t_height=0, qrs_ms=50, **options).generate()[0])["code"]
    plan = AdaptiveDetectorModel(AdaptiveDetectorParams()).process(codes)[4000:]
    assert np.median(plan["pace"]) == pace
    assert plan["convert"][plan["pace"] == pace].mean() * 200 == pytest.approx(hz, rel=0.01)


def test_adaptive_sampling_reads_only_the_conversions_it_asked_for():
    codes, params = ecg_samples(60)["code"], AdaptiveDetectorParams()
    full = AdaptiveDetectorModel(params).run(codes)
    sparse = AdaptiveDetectorModel(params).run(codes * np.append(1, full["o"]["convert"][:-1]))
    assert len(full["beat"]) > 100 and len(set(full["o"]["pace"])) > 1
    np.testing.assert_array_equal(sparse["beat"], full["beat"])


@pytest.mark.slow
def test_adaptive_sampling_saves_and_loses_little(database):
    database("mitdb")
    ours, fixed = (
        sum(adaptive.counts(r, p) for r in mitdb()[::24]) for p in (AdaptiveDetectorParams(), adaptive.FIXED)
    )
    saved, *lost = adaptive.compare(ours, fixed)
    assert saved >= 35 and max(lost) < 1


@pytest.mark.parametrize(
    "options", [{"bpm": -1}, {"bpm": [(5, 60), (1, 60)]}, {"fs": 0}, {"ectopic_every": 1}]
)
def test_the_generator_checks_its_settings(options):
    with pytest.raises(InputError, match=next(iter(options))):
        SyntheticEcg(**options)
