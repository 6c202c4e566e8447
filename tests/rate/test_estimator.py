import numpy as np
import pytest

from bench.databases import mitdb
from bench.rate.accuracy import pooled_rate as pooled
from bench.rate.precision import peak_agreement
from pulsegate import estimate_rate, find_core, from_array, simulate
from pulsegate.rate.scoring import RateScore, rate_from_beats, score_rate
from pulsegate_models.rate.estimator import METHODS
from pulsegate_models.signals import ADC_MAX, SAMPLE, State
from pulsegate_tb.sim.lockstep import Run
from pulsegate_tb.stimulus import ecg_samples, sample_ecg


def by_model(signal, **options):
    return estimate_rate(from_array(signal, 360), engine="model", **options)


def pulses(bpm, seconds=20):
    phase = (np.arange(seconds * 360) / 360) % (60 / bpm)
    return np.exp(-(((phase - 0.1) / 0.015) ** 2))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_rtl_equals_model_on_the_demo(method):
    result = estimate_rate(method=method)
    assert result.compared >= 300 * 200 + 300
    assert 95 < np.median(result.bpm[result.valid]) < 115
    assert result.cycles <= 36_000 * 300


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bpm", [110, 342])
@pytest.mark.slow
def test_it_takes_a_sample_every_163_clocks_even_at_the_fastest_rates(method, bpm):
    phase = np.arange(20 * 200) % round(12_000 / bpm)
    with Run(find_core("estimator").configured({"method": method}), pace=163) as run:
        run.feed(SAMPLE.words(code=2000 + 500 * np.maximum(4 - np.abs(phase - 4), 0)))
        run.finish()
    assert run.compared >= 20 * 200 + 20


@pytest.mark.parametrize("method", ["fused", "correlation", "classic"])
@pytest.mark.slow
def test_a_hop_of_one_keeps_up_at_6_mhz(method):
    with Run(find_core("estimator").configured({"method": method, "hop": 1})) as run:
        readings = len(run.feed(ecg_samples(0.2))["o"]) + len(run.finish()["o"])
    assert readings == 40
    assert run.cycles / readings <= 6e6 / 200


@pytest.mark.parametrize(("method", "least"), [("classic", 75), ("correlation", 84)])
@pytest.mark.slow
def test_accuracy_on_mit_bih(database, method, least):
    database("mitdb")
    assert pooled(mitdb(), method)["right"] >= least


@pytest.mark.parametrize("scale", [1, 0.25])
@pytest.mark.parametrize("method", ["classic", "correlation"])
def test_fixed_point_finds_the_peak_of_floating_point(database, method, scale):
    database("mitdb")
    assert peak_agreement(mitdb(), method, scale, seconds=90) >= 99


@pytest.mark.parametrize("bpm", [30, 47, 72, 133, 240])
def test_correlation_interpolates(bpm):
    result = by_model(pulses(bpm), method="correlation")
    assert result.valid[8:].all()
    np.testing.assert_allclose(result.bpm[8:], bpm, rtol=0.01)


def test_classic_shows_200_in_noise_and_correlation_does_not():
    noise = np.random.default_rng(0).normal(0, 0.3, 360 * 60)
    classic = by_model(noise, method="classic")
    assert np.median(classic.bpm[classic.valid]) > 180
    assert by_model(noise, method="correlation").valid.mean() < 0.25


@pytest.mark.parametrize(
    ("fault", "state"),
    [
        (np.nan, State.LEAD_OFF),
        (0.0, State.NO_SIGNAL),
        (np.repeat(np.resize([20, -20], 20), 180), State.CLIPPED),
    ],
)
def test_faults_are_named_and_the_reading_returns(fault, state):
    signal = pulses(70, 40)
    signal[3600:7200] = fault
    result = by_model(signal)
    assert (result.state[17:20] == state).all()
    assert result.valid[32 if state == State.CLIPPED else 30 :].all()


@pytest.mark.parametrize("rail", [0, ADC_MAX])
def test_the_watchs_rtl_names_clipping_on_either_rail(rail):
    watch = find_core("watch")

    def first_state(run):
        codes = np.resize([1000, 3000], watch.params.hop)
        codes[50 : 50 + run] = rail
        return simulate(watch, SAMPLE.words(code=codes))["o"][0]

    assert first_state(watch.params.clip_run - 1) == State.SETTLING
    assert first_state(watch.params.clip_run) == State.CLIPPED


def test_a_row_depends_on_no_later_sample():
    signal = sample_ecg()[0]
    np.testing.assert_array_equal(by_model(signal[: 360 * 12]).bpm, by_model(signal[: 360 * 30]).bpm[:12])


def test_scoring():
    beats, times = np.arange(0.5, 12), np.array([9.0, 10, 11, 12, 19])
    np.testing.assert_allclose(rate_from_beats(beats, times), [60, 60, 60, 60, np.nan])
    score = score_rate(times, np.array([60, 66, 66.1, 60, 60]), np.array([1, 1, 1, 0, 1], dtype=bool), beats)
    assert score == RateScore(scored=3, right=2, shown=2, right_and_shown=1)
    assert RateScore().percentages()["right"] is None


def test_the_rtl_holds_no_signal_for_a_second_after_a_dropout():
    signal = sample_ecg()[0][: 360 * 30].copy()
    signal[360 * 20 : 360 * 26 + 36] = 0
    result = estimate_rate(from_array(signal, 360))
    assert result.state[18] == State.GOOD and result.state[26] == State.NO_SIGNAL
