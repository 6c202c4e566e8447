"""The digital front end's model against SciPy and against what it promises, and the speed of its RTL."""

import math

import numpy as np
import pytest
from scipy import signal
from scipy.interpolate import CubicSpline

from pulsegate import InputError, SyntheticEcg
from pulsegate_models.devices.digital_front_end import DigitalFrontEndModel, DigitalFrontEndParams
from pulsegate_tb.devices.digital_front_end import DIGITAL_FRONT_END
from pulsegate_tb.sim.lockstep import Run
from pulsegate_tb.stimulus import sample_ecg

BIAS, CODES_PER_MV, TOP = 1966, 393.216, 4095
PARAMS = DigitalFrontEndParams()


def words(millivolts, fs, counts_per_mv=1000, params=PARAMS, **flags):
    counts = np.rint(np.multiply(millivolts, counts_per_mv)).astype(int)
    return params.i.words(
        sample=counts, rate=params.rate_word(fs), gain=params.gain_word(counts_per_mv), **flags
    )


def convert(millivolts, fs, counts_per_mv=1000, params=PARAMS, **flags):
    return DigitalFrontEndModel(params).process(words(millivolts, fs, counts_per_mv, params, **flags))


def passed_mv(millivolts, fs, **options):
    return (convert(millivolts, fs, **options)["code"] - BIAS) / CODES_PER_MV


def sine(hz, fs, seconds=20):
    return np.sin(2 * np.pi * hz * np.arange(seconds * fs) / fs + 0.3)


def decibels(hz, fs):
    return 20 * math.log10(max(passed_mv(2 * sine(hz, fs), fs)[-2000:].std() / math.sqrt(2), 1e-6))


def in_floating_point(millivolts, fs):
    """The linear part, with exact areas in place of ticks, and the baseline's loop as a transfer function."""
    area = np.concatenate([[0], np.cumsum(millivolts - millivolts[0])]) / fs
    edges = np.arange(int(len(millivolts) / fs * 200) + 1) / 200
    means = 200 * np.diff(np.interp(edges, np.arange(len(area)) / fs, area))
    lag = np.zeros(8)
    centred = signal.lfilter([*lag, 1, -1], [1, -1, *lag[1:], 1 / 128], means)
    zeros = np.exp(2j * np.pi * np.array([50, -50, 60.82, -60.82, 100, -100]) / 200)
    taps = np.convolve(np.poly(zeros).real, [-1, 3, -1])
    return signal.lfilter(taps / taps.sum(), 1, centred)


@pytest.mark.parametrize("fs", [100, 128, 200, 250, 360, 511.422, 2000, 8000])
def test_a_real_ecg_is_within_25_microvolts_of_floating_point(fs):
    # The reference has no blanker, which at some rates takes a narrow wave at 1.3 s, or at 19.9 s, for a pulse.
    ecg = 300 + CubicSpline(np.arange(7200) / 360, sample_ecg()[0][:7200])(2 + np.arange(17 * fs) / fs)
    wanted = in_floating_point(ecg, fs)
    error = passed_mv(ecg, fs)[: len(wanted)] - wanted
    assert np.ptp(wanted) > 2
    assert np.abs(error).max() < 0.025 and error.std() < 0.005


@pytest.mark.parametrize(
    ("bits", "signed", "counts_per_mv"),
    [(8, False, 40), (12, False, 200), (16, True, 3000), (24, True, 40_000)],
)
def test_any_adc_gives_the_same_scale(bits, signed, counts_per_mv):
    params = DigitalFrontEndParams(sample_bits=bits, signed=signed)
    offset = (-1 if signed else 1) * 2 ** (bits - 2) / counts_per_mv
    got = passed_mv(offset + sine(7, 500), 500, counts_per_mv=counts_per_mv, params=params)
    np.testing.assert_allclose(got, passed_mv(sine(7, 500), 500), atol=0.01 + 1 / counts_per_mv)


@pytest.mark.parametrize("fs", [100, 250, 360, 8000])
def test_pass_band_and_delay(fs):
    assert [decibels(hz, fs) for hz in (0.25, 1, 10, 25)] == pytest.approx([-2.7, 0.3, -0.1, -2.8], abs=0.4)
    wave = np.exp(-0.5 * ((np.arange(2 * fs) / fs - 1) / 0.015) ** 2)
    top = np.maximum(passed_mv(wave, fs) - 0.3, 0)
    centre_s = np.average(np.arange(len(top)) / 200, weights=top)
    assert centre_s - PARAMS.delay_s(fs) == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize(
    ("fs", "least_db"),
    [(125, 24), (128, 24), (200, 38), (250, 32), (256, 38), (360, 37), (500, 39), (8000, 39)],
)
def test_mains_at_50_and_60_hz_within_one_per_cent(fs, least_db):
    assert max(decibels(hz, fs) for hz in (49.5, 50, 50.5, 59.4, 60, 60.6)) < -least_db


@pytest.mark.parametrize("fs", [250, 360, 2000, 8000])
@pytest.mark.parametrize("width_ms", [0.1, 0.5, 2])
@pytest.mark.parametrize("height_mv", [2, -2, 20, -700, 700])
def test_single_and_double_pacing_pulses_leave_nothing(fs, width_ms, height_mv):
    pulses = np.zeros(20 * fs)
    for start_s in (*np.arange(1, 19) * 1.0137, *np.arange(10, 19) * 1.0137 + 0.15):
        pulses[round(start_s * fs) :][: math.ceil(width_ms * fs / 1000)] = height_mv
    assert np.abs(passed_mv(pulses, fs)).max() < 0.04


@pytest.mark.parametrize("height_mv", [0.5, 4])
def test_a_narrow_beat_is_not_taken_for_a_pulse(height_mv):
    t = np.arange(20_000) / 2000
    beats = height_mv * np.maximum(1 - np.abs(t % 0.8013 - 0.4) / 0.02, 0)
    np.testing.assert_allclose(passed_mv(beats, 2000), in_floating_point(beats, 2000), atol=0.03)


def test_a_pulse_leaves_the_beat_that_it_paces():
    ecg, beats_s = SyntheticEcg(seconds=10, fs=2000).generate()
    paced = ecg.copy()
    for start in np.rint((beats_s - 0.07) * 2000).astype(int):
        paced[start : start + 4] += 200
    assert np.ptp(passed_mv(ecg, 2000)) > 0.8
    np.testing.assert_allclose(passed_mv(paced, 2000), passed_mv(ecg, 2000), atol=0.1)


@pytest.mark.parametrize("fs", [100, 360, 8000])
def test_one_sample_of_lead_off_is_passed_on_at_once(fs):
    flagged = np.flatnonzero(convert(np.zeros(2 * fs), fs, lead_off=np.arange(2 * fs) == fs)["lead_off"])
    assert flagged.tolist() == ([200, 201] if fs == 100 else [200])


def test_lead_off_and_a_change_of_gain_cause_no_step():
    off = np.repeat([0, 1, 0], 360)
    samples = convert(np.repeat([-300, 900, 250], 360), 360, lead_off=off)
    assert set(samples["code"]) == {BIAS}
    np.testing.assert_array_equal(samples["lead_off"], np.repeat([0, 1, 0], 200))
    regained = words(np.full(720, 100), 360)
    regained["gain"][360:] *= 2
    assert set(DigitalFrontEndModel(PARAMS).process(regained)["code"]) == {BIAS}


@pytest.mark.parametrize("count", [0, 255])
def test_an_adc_on_its_rail_puts_the_code_on_one_after_40_ms(count):
    def on_a_rail(length, count=count, **flags):
        counts = np.repeat([128, count, 128], [200, length, 200])
        params = DigitalFrontEndParams(sample_bits=8, signed=False)
        return np.isin(convert(counts / 100, 200, 100, params, **flags)["code"], (0, TOP)).sum()

    assert (on_a_rail(7), on_a_rail(8), on_a_rail(30)) == (0, 1, 23)
    assert on_a_rail(30, count=abs(count - 1)) == 0
    assert on_a_rail(30, count=140, clipped=np.repeat([0, 1, 0], [200, 30, 200])) == 23


@pytest.mark.parametrize(("step_mv", "rail"), [(300, TOP), (-300, 0)])
def test_a_large_step_saturates_and_leaves_the_rail_within_half_a_second(step_mv, rail):
    codes = convert(np.repeat([0, step_mv], 1000), 500)["code"]
    assert set(codes[415:470]) == {rail}
    left_mv = np.abs(codes[500:] - BIAS) / CODES_PER_MV
    assert left_mv.max() < 1.4 and left_mv[-1] < 0.15


@pytest.mark.parametrize("fs", [100, 130, 257.3, 511.422, 7999.9])
def test_each_second_gives_200_codes(fs):
    assert 0 <= len(convert(np.zeros(math.ceil(60 * fs)), fs)) - 12_000 <= 1


@pytest.mark.parametrize(
    ("make", "values", "cause"),
    [(PARAMS.rate_word, (99.9, 8001), "100 to 8000"), (PARAMS.gain_word, (-200, 12, 1e6), "13 to 800000")],
)
def test_a_rate_or_gain_out_of_range_is_refused(make, values, cause):
    for value in (*values, math.nan):
        with pytest.raises(InputError, match=cause):
            make(value)


def cycles(stimulus):
    with Run(DIGITAL_FRONT_END) as run:
        run.feed(stimulus)
        run.finish()
    return run.cycles


@pytest.mark.parametrize(("fs", "for_codes"), [(100, 4600), (250, 800), (360, 840), (8000, 2600)])
def test_cycles_a_second(fs, for_codes):
    """What the codes add depends on how much of their work overlaps the next sample's."""
    stimulus = words(sine(10, fs, seconds=2), fs)
    assert cycles(stimulus) - cycles(stimulus[:fs]) == 41 * fs + 12_800 + for_codes


@pytest.mark.parametrize("fs", [100, 125, 199, 200, 250, 257.3, 360])
def test_up_to_360_hz_the_contract_holds_and_fits_a_clock_of_32768_hz(fs):
    contract = PARAMS.timing_contract_at(fs)
    assert contract.clock_hz <= 32_768
    with Run(DIGITAL_FRONT_END, pace=contract.pace) as run:
        run.feed(words(sine(10, fs, seconds=1), fs))
        run.finish()
    assert run.longest_stall <= contract.longest_stall
