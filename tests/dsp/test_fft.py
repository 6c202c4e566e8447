import numpy as np
import pytest

from bench.rate.precision import fft_frames, fft_signal_to_error_db
from pulsegate import find_core, simulate
from pulsegate_hdl.verilog import to_rtlil
from pulsegate_models.dsp.correlator import CorrelatorModel, CorrelatorParams, correlation_reference
from pulsegate_models.dsp.fft import FftModel, FftParams
from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_tb.rate.tracker import cleaned_ecg
from pulsegate_tb.sim.lockstep import Run
from pulsegate_tb.stimulus import ecg_samples, random_words


@pytest.mark.parametrize(("name", "frame"), fft_frames(FftParams()).items())
def test_error_against_numpy(name, frame):
    assert fft_signal_to_error_db(FftParams(), frame) >= 50


@pytest.mark.parametrize(("size", "bits", "least_db"), [(16, 10, 35), (256, 18, 78), (4096, 24, 110)])
def test_other_sizes_and_widths(size, bits, least_db):
    params = FftParams(size=size, data_bits=bits, twiddle_bits=bits)
    assert fft_signal_to_error_db(params, random_words(params.i, size)) >= least_db


def test_headroom_is_the_most_that_every_word_can_be_shifted():
    params = FftParams()
    for shift in range(8, 13):
        noise = random_words(params.i, params.size)
        result = FftModel(params).process(params.i.words(re=noise["re"] >> shift))
        largest = max(np.maximum(result[part], ~result[part]).max() for part in ("re", "im"))
        assert 1 << 14 <= largest << result["headroom"][0] < 1 << 15


def test_cycles_and_multipliers():
    core = find_core("fft")
    params = core.params
    with Run(core) as run:
        run.feed(random_words(params.i, params.size))
        run.finish()
    start_up, shared_edge = 1, 1
    assert run.cycles == start_up + 2 * params.size + params.compute_cycles - shared_edge
    assert params.compute_cycles <= 5300
    assert to_rtlil(core.rtl(params), "fft").count("cell $mul") == 4


@pytest.mark.parametrize(("remove_mean", "decimation"), [(False, 1), (True, 1), (True, 2)])
def test_correlator_against_the_defining_sum(remove_mean, decimation):
    params = CorrelatorParams(remove_mean=remove_mean, decimation=decimation)
    level = np.abs(cleaned_ecg(ecg_samples(60)))
    kept = np.pad(level[decimation - 1 :: decimation].astype(float), (params.window, 0))
    windows = np.lib.stride_tricks.sliding_window_view(kept, params.window)[:: params.hop // decimation][1:]
    for window, got in zip(windows, CorrelatorModel(params).correlations(level), strict=True):
        exact = correlation_reference(params, window)
        assert np.abs(got[: params.window] / got[0] - exact / exact[0]).max() < 0.01


@pytest.mark.slow
def test_the_estimators_correlator_takes_a_whole_window_on_the_rails():
    """The sum reaches its largest value. Then one sample is as far below the mean as it can be, and one above."""
    core = find_core("correlator").with_params(EstimatorParams().correlator)
    p, top = core.params, core.params.i["sample"].high
    length = -(-p.window * p.decimation // p.hop) * p.hop
    ending = np.arange(p.hop) >= p.hop - p.decimation
    samples = np.concatenate([np.full(length, top), top * ~ending, np.zeros(length, int), top * ending])
    windows = np.array(CorrelatorModel(p).windows(samples))
    assert {top * count for count in (0, 1, p.window - 1, p.window)} <= set(windows.sum(axis=1))
    assert len(simulate(core, samples)["o"]) == 2 * windows.size
