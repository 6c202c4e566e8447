import numpy as np
import pytest

from pulsegate import find_core
from pulsegate_models.rate.envelope import EnvelopeModel, EnvelopeParams, envelope_reference
from pulsegate_models.rate.tracker import TrackerModel, TrackerParams, tracker_reference
from pulsegate_tb.rate.tracker import cleaned_ecg
from pulsegate_tb.sim.lockstep import Run
from pulsegate_tb.stimulus import ecg_samples

PARAMS = TrackerParams()


def clean(codes):
    return TrackerModel(PARAMS).process(codes) / 4


def test_close_to_floating_point():
    codes = ecg_samples(300)["code"]
    assert np.abs(clean(codes) - tracker_reference(PARAMS, codes)).max() <= 1


def test_removes_wander():
    wander = np.rint(2000 + 500 * np.sin(2 * np.pi * 0.1 * np.arange(6000) / 200)).astype(int)
    assert np.abs(clean(wander)).max() < 50


@pytest.mark.parametrize("before", [[0], [4095], [0, 4095], [4095, 0], [1966, 0], [1, 30]])
def test_recovers_from_rails_and_steps(before):
    codes = ecg_samples(10)["code"]
    after = clean(np.concatenate([np.repeat(before, 4000), codes]))
    assert np.abs(after[-400:] - clean(codes)[-400:]).max() <= 2


@pytest.mark.parametrize("level", [0, 4095])
def test_a_rail_gives_no_signal(level):
    assert np.abs(clean(np.full(3000, level))[10:]).max() <= 2


def test_cycle_formula():
    cycles = []
    for count in (3, 4):
        with Run(find_core("tracker")) as run:
            run.feed(np.full(count, 2000))
            run.finish()
        cycles.append(run.cycles)
    assert cycles[1] - cycles[0] == PARAMS.cycles_per_sample


def test_envelope_against_floating_point():
    cleaned, params = cleaned_ecg(ecg_samples(60)), EnvelopeParams()
    exact = envelope_reference(params, cleaned)
    assert np.abs(EnvelopeModel(params).process(cleaned)["level"] - exact).max() < 0.02 * exact.max()


def envelope_gain(hz, **settings):
    """Of the integer model. A rectified sine has a mean of 2 / pi, and the average a gain of 15 / 16."""
    sine = np.rint(8000 * np.sin(2 * np.pi * hz * np.arange(4200) / 200 + 0.3)).astype(int)
    level = EnvelopeModel(EnvelopeParams(**settings)).process(sine)["level"]
    return level[200:].mean() / (8000 * 2 / np.pi * 15 / 16)


@pytest.mark.parametrize(
    ("band_hz", "least", "most"),
    [
        ([0, 0.3, 1], 0, 0.01),
        ([2, 3], 0, 0.07),
        ([9, 28], 0.47, 0.53),
        (range(15, 23), 0.9, 1.02),
        (range(38, 100), 0, 0.02),
    ],
    ids=["wander", "T waves", "edges", "pass band", "mains and above"],
)
def test_the_envelope_passes_9_to_28_hz(band_hz, least, most):
    assert [hz for hz in band_hz if not least <= envelope_gain(hz) <= most] == []


def test_the_envelopes_edges_follow_its_parameters():
    gains = [envelope_gain(hz, low_hz=17.0, high_hz=43.0, taps=63) for hz in (9, 17, 31, 43, 51)]
    assert gains == pytest.approx([0, 0.5, 1, 0.5, 0], abs=0.04)
