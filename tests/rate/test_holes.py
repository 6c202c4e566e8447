"""A short hole in a log is bridged, and a long one is lead-off."""

import numpy as np
import pytest

from pulsegate import SyntheticEcg, estimate_rate, from_array
from pulsegate.rate.ecg_input import EcgInput
from pulsegate.rate.holes import BridgedCounts
from pulsegate.records.recording import BLOCK_SAMPLES
from pulsegate_models.signals import State


def bridged(signal, fs):
    source = BridgedCounts(from_array(signal, fs), 0, len(signal))
    return np.concatenate(list(source)), source.notes


@pytest.mark.parametrize("front_end", ["digital", "analogue"])
@pytest.mark.parametrize(("fs", "longest"), [(130, 3), (360, 7), (1000, 20)])
def test_20_ms_is_bridged_even_at_an_r_peak_and_more_is_lead_off(front_end, fs, longest):
    ecg, beats_s = SyntheticEcg(seconds=20, bpm=72, fs=fs).generate()

    def without(samples):
        holed = ecg.copy()
        holed[round(beats_s[14] * fs) - samples // 2 :][:samples] = np.nan
        return estimate_rate(from_array(holed, fs), engine="model", front_end=front_end)

    whole, short, long = map(without, (0, longest, longest + 1))
    assert short.notes == ["1 hole of up to 20 ms in ECG was bridged"]
    assert short.valid[8:].all() and short.bpm[8:] == pytest.approx(whole.bpm[8:], abs=1)
    assert State.LEAD_OFF in long.state and not long.notes and not whole.notes


def test_the_summary_counts_the_rows_that_a_log_has_lost(cli, tmp_path):
    ecg, _ = SyntheticEcg(seconds=20, fs=500).generate()
    rows = [f"{n / 500:.3f},{value:.3f}\n" for n, value in enumerate(ecg) if not 500 <= n % 1000 < 503]
    (tmp_path / "log.csv").write_text("time_s,ecg_mv\n" + "".join(rows))
    summary = " ".join(cli("rate", tmp_path / "log.csv", "--engine", "model").out.split())
    assert "10 holes of up to 20 ms" in summary and "lead off" not in summary


@pytest.mark.parametrize("offset", [-5, -4, -1, 0, 1])
@pytest.mark.parametrize("samples", [5, 6])
def test_the_edge_of_a_block_changes_nothing(offset, samples):
    ramp = np.arange(BLOCK_SAMPLES + 100) / 8
    holed = ramp.copy()
    holed[BLOCK_SAMPLES + offset :][:samples] = np.nan
    counts, notes = bridged(holed, 250)
    np.testing.assert_array_equal(counts, ramp if samples == 5 else holed)
    assert [note[:6] for note in notes] == ["1 hole"] * (samples == 5)


def test_a_hole_at_either_end_stays_open():
    signal = np.array([np.nan, 1, np.nan, 3, np.nan])
    np.testing.assert_array_equal(bridged(signal, 250)[0], [np.nan, 1, 2, 3, np.nan])
    assert np.isnan(signal[2]), "the caller's array was changed"


def test_a_log_that_is_mostly_holes_is_lead_off():
    ecg, _ = SyntheticEcg(seconds=20, fs=250).generate()
    ecg[np.arange(len(ecg)) % 6 > 0] = np.nan
    assert (estimate_rate(from_array(ecg, 250), engine="model").state == State.LEAD_OFF).all()


def test_the_core_still_gets_the_recordings_own_counts():
    counts = np.array([10, 11, np.nan, np.nan, 15, 16])
    samples = EcgInput(from_array(counts / 200, 360, gain=200), front_end="digital")
    assert np.concatenate(list(samples.counts))["sample"].tolist() == [10, 11, 12, 14, 15, 16]
