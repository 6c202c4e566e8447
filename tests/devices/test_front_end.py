import numpy as np
import pytest

from pulsegate import InputError
from pulsegate_models.devices.front_end import FrontEnd, FrontEndParams
from pulsegate_tb.stimulus import sample_ecg

BIAS = 1966


def gain_at(hz, fs=1000.0, **params):
    t = np.arange(60 * fs) / fs
    codes = FrontEnd(fs, FrontEndParams(**params)).process(np.sin(2 * np.pi * hz * t))["code"][-4000:]
    return np.std(codes) * np.sqrt(2) / FrontEndParams(**params).codes_per_mv


@pytest.mark.parametrize("fs", [50.0, 125.0, 200.0, 360.0, 511.422, 4000.0])
def test_pass_band_at_any_rate(fs):
    assert gain_at(10, fs) == pytest.approx(1, abs=0.01)


def test_corners_and_notch():
    assert gain_at(0.2) == pytest.approx(0.707, abs=0.01)
    assert 0.55 < gain_at(50) < 0.71
    assert gain_at(60) < 0.01
    assert gain_at(50, mains_hz=50) < 0.01
    assert gain_at(190) < 0.01, "would fold onto 10 Hz"


def test_default_gain_holds_five_millivolts_and_the_thesis_gain_clips():
    wave = 4.95 * np.sin(2 * np.pi * 10 * np.arange(3600) / 360)
    codes = FrontEnd(360).process(wave)["code"][1000:]
    assert codes.min() > 0 and codes.max() < 4095
    clipped = FrontEnd(360, FrontEndParams(gain=600)).process(wave / 2)["code"]
    assert (clipped.min(), clipped.max()) == (0, 4095)


def test_offsets_and_gaps_cause_no_step():
    samples = FrontEnd(360).process(np.repeat([-5.0, np.nan, 3.0], 360))
    assert set(samples["code"]) == {BIAS}
    assert samples["lead_off"][200:400].all()
    assert not samples["lead_off"][:200].any() and not samples["lead_off"][412:].any()


def test_any_split_gives_the_same_codes():
    signal = sample_ecg()[0][:5000].copy()
    signal[700:900] = np.nan
    front_end = FrontEnd(360)
    pieces = [front_end.process(piece) for piece in np.split(signal, [0, 1, 2, 2, 800, 900, 3333])]
    np.testing.assert_array_equal(np.concatenate(pieces), FrontEnd(360).process(signal))


@pytest.mark.parametrize("fs", [0, -1, 5, 1e9, float("nan")])
def test_bad_rate(fs):
    with pytest.raises(InputError, match="sampling rate"):
        FrontEnd(fs)
