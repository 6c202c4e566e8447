"""The heart-rate core equals its two parts, and each setting takes effect where the manual says."""

import numpy as np
import pytest
import wfdb

from pulsegate import InputError, estimate_rate, run_regression
from pulsegate_models.devices.digital_front_end import DigitalFrontEndModel
from pulsegate_models.devices.heart_rate import HeartRateModel, HeartRateParams
from pulsegate_models.rate.estimator import BEAT_METHODS, EstimatorModel, EstimatorParams
from pulsegate_models.signals import State
from pulsegate_tb.devices.heart_rate import HEART_RATE, changing_limits, changing_settings
from pulsegate_tb.sim.harness import Harness
from pulsegate_tb.sim.lockstep import Run
from pulsegate_tb.stimulus import rng, sample_ecg

PARAMS = HeartRateParams()
SETTINGS = [name for name, field in PARAMS.i.items() if field.setting is not None]


def ecg_words(seconds, **settings):
    millivolts, hz = sample_ecg()
    microvolts = np.rint(1000 * millivolts[: round(seconds * hz)]).astype(np.int64)
    return PARAMS.words(sample=microvolts, **settings)


def as_lists(outputs):
    return {stream: words.tolist() for stream, words in outputs.items()}


def outputs(words, params=PARAMS):
    return as_lists(HeartRateModel(params).run(words))


def from_the_two_cores(words, estimator):
    return as_lists(EstimatorModel(estimator).run(DigitalFrontEndModel(PARAMS.front_end).process(words)))


@pytest.mark.parametrize("method", BEAT_METHODS)
def test_the_usual_settings_give_what_the_two_cores_give(method):
    words, estimator = ecg_words(300), EstimatorParams(method=method)
    got = outputs(words, HeartRateParams(estimator=estimator))
    assert got == from_the_two_cores(words, estimator)
    assert {state for _, _, state in got["o"]} >= {State.GOOD, State.NOISY}


@pytest.mark.parametrize(
    ("parameter", "value"), [("least_amplitude", 1500), ("fusion.show_from", 57), ("fusion.hide_below", 1)]
)
def test_a_constant_setting_equals_the_parameter(parameter, value):
    words = ecg_words(300, **{parameter.removeprefix("fusion."): value})
    assert outputs(words) == from_the_two_cores(words, PARAMS.estimator.changed({parameter: value}))
    assert outputs(words) != outputs(ecg_words(300))


@pytest.mark.parametrize("setting", SETTINGS)
def test_the_bench_shows_a_change_of_each_setting(setting):
    case, stream = (changing_limits, "event") if setting.endswith("_limit") else (changing_settings, "o")
    changing, constant = case(PARAMS), case(PARAMS)
    constant[setting] = constant[setting][0]
    assert outputs(changing)[stream] != outputs(constant)[stream]


def test_only_the_sample_that_completes_a_hop_counts():
    """At 360 Hz, that is every 360th."""
    usual, noisy = ecg_words(60), ecg_words(60)
    for name in PARAMS.tunable_estimator.tuning:
        noisy[name][2:] = PARAMS.i[name].high
        noisy[name][359::360] = PARAMS.i[name].setting
    assert outputs(noisy) == outputs(usual)


def test_the_thresholds_decide_their_own_hops_reading():
    words = ecg_words(10)
    words[["show_from", "hide_below"]][8 * 360 - 1] = (101, 101)
    states = HeartRateModel(PARAMS).process(words)["state"]
    assert states[6:9].tolist() == [State.GOOD, State.NOISY, State.GOOD]


def test_the_least_amplitude_decides_the_next_hops_beats():
    words = ecg_words(10)
    words["least_amplitude"][4 * 360 - 1] = PARAMS.i["least_amplitude"].high
    model = HeartRateModel(PARAMS)
    found = [len(model.run(second)["beat"]) for second in np.split(words, 10)]
    assert [second for second, count in enumerate(found) if not count] == [4]


def test_the_estimator_alone_takes_its_settings_as_inputs_if_it_is_tunable():
    codes = DigitalFrontEndModel(PARAMS.front_end).process(ecg_words(60))
    tunable = EstimatorParams(tunable=True)
    words = tunable.i.with_settings(codes)
    words["least_amplitude"] = 1500
    got = as_lists(EstimatorModel(tunable).run(words))
    assert got == as_lists(EstimatorModel(EstimatorParams(least_amplitude=1500)).run(codes))
    assert got != as_lists(EstimatorModel(EstimatorParams()).run(codes))


@pytest.mark.parametrize("name", ["estimator.tunable", "estimator.fusion.tunable"])
def test_what_the_core_decides_itself_is_no_parameter(name):
    with pytest.raises(InputError, match="no parameter named"):
        HEART_RATE.configured({name: False})


def test_a_method_without_beats_is_refused():
    with pytest.raises(InputError, match="method must be one of fused, beats, lean, not 'classic'"):
        HEART_RATE.configured({"estimator.method": "classic"})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "seconds"),
    [({}, 60), ({"estimator.method": "lean", "estimator.hop": 1}, 7)],
    ids=["default", "a reading for every code"],
)
def test_the_rtl_equals_the_model_whatever_the_settings(changes, seconds):
    """With a short hop, each waits for the settings of the one before to be used."""
    words, chance = ecg_words(seconds), rng()
    words["least_amplitude"] = chance.choice([0, 72, 1500, PARAMS.i["least_amplitude"].high], len(words))
    words["show_from"], words["hide_below"] = chance.integers(0, 128, (2, len(words)))
    for name in ("rate", "gain"):
        words[name][-40:] = chance.choice([0, 1, PARAMS.i[name].high], 40)
    with Run(HEART_RATE.configured(changes), "rtl") as run:
        states = np.concatenate([run.feed(words)["o"], run.finish()["o"]])["state"]
    assert {State.GOOD, State.NOISY} <= set(states.tolist())


@pytest.mark.parametrize("method", BEAT_METHODS)
@pytest.mark.parametrize("hz", [100, 125, 128, 200, 250, 256, 300, 360])
def test_by_its_contract_a_watch_crystal_is_enough(method, hz):
    params = HeartRateParams(sample_hz=hz, estimator=EstimatorParams(method=method))
    assert params.timing_contract.clock_hz <= 32_768


@pytest.mark.slow
@pytest.mark.parametrize("taps", [40, 48], ids=["default", "every code takes the estimator's whole pace"])
def test_the_contract_holds_at_other_rates(taps):
    core = HEART_RATE.configured({"estimator.tracker.taps": taps})
    params, verilog = core.params, core.verilog()
    for hz in (100, 150, 199, 257.3, 352, 360, 8000):
        pace, words = params.timing_contract_at(hz).pace, ecg_words(8, rate=params.front_end.rate_word(hz))
        with Harness(core.name, verilog, params, pace=pace) as harness:
            list(harness.feed(words))
            assert harness.longest_stall < pace, hz


@pytest.mark.slow
def test_regress_scores_it_like_the_estimator(ecg_record):
    beats = estimate_rate(ecg_record, engine="model").beats.sample
    wfdb.wrann("strip", "atr", beats, ["N"] * len(beats), write_dir=str(ecg_record.parent))
    jobs = run_regression(ecg_record, ["heart-rate", "estimator"], fresh=True).jobs
    assert [job.status for job in jobs] == ["pass", "pass"]
    assert jobs[0].scores.items() > jobs[1].scores.items() and jobs[0].scores["beats_found"] == 100
    (refused,) = run_regression(ecg_record, ["heart-rate"], front_end="analogue").jobs
    assert refused.status == "error" and "holds the digital front end" in refused.message
