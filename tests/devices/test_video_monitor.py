"""The monitor with an AD8232, an SPI ADC and video, at its pins."""

import json

import numpy as np
import pytest
from PIL import Image

from pulsegate import CheckError, InputError, SyntheticEcg, from_array, monitor_screen
from pulsegate.rate import video_screen
from pulsegate_models.devices.ad8232 import Ad8232, LooseLead
from pulsegate_models.devices.monitor import MonitorParams
from pulsegate_tb.devices.monitor.board import VIDEO_BOARD, SimulatedBoard
from pulsegate_tb.stimulus import sample_ecg
from tests.video.frame_reader import read_event, read_marks, read_rate


@pytest.mark.slow
def test_from_a_real_ecg_through_an_ad8232_to_the_rate_on_the_video_pins():
    from sleepecg import detect_heartbeats

    millivolts, fs = sample_ecg()[:2]
    millivolts = millivolts[: 14 * round(fs)]
    analogue = Ad8232(hum_mv=0.2).output(millivolts, fs, loose=[LooseLead(0.5, 1.5)])
    assert (analogue.volts[5000:] > 3.19).any(), "the tallest beats clip"
    counts = MonitorParams().changed(VIDEO_BOARD).sampler.counts(analogue.volts)
    board = SimulatedBoard(counts.tolist(), analogue.lead_off.tolist(), **VIDEO_BOARD, method="fused")

    board.run(board.params.clock_hz)
    assert read_rate(board.video_frame()) == "lead off"
    board.run(12 * board.params.clock_hz - board.pins.cycle)
    frame = board.video_frame()
    beats_s = detect_heartbeats(millivolts, fs) / fs
    recent = beats_s[(beats_s > 4) & (beats_s <= 12)]
    assert read_rate(frame) == pytest.approx(60 * (len(recent) - 1) / np.ptp(recent), abs=5)
    assert abs(len(read_marks(frame)) - np.count_nonzero((beats_s > 9.2) & (beats_s < 12.2))) <= 1
    assert board.pins["led_shown"] and not board.pins["led_fault"]


@pytest.mark.slow
def test_screen_checks_the_pins_against_the_golden_models(cli, tmp_path, monkeypatch):
    outcome = cli("screen", "--display", "vga", "--at", 2, "-o", tmp_path / "vga.png", "--json")
    assert outcome.status == 0, outcome.err
    assert json.loads(outcome.out)["digits"].endswith("---")
    assert read_rate(np.array(Image.open(tmp_path / "vga.png"))) == "settling"

    monkeypatch.setattr(video_screen, "_CONVERSIONS_PAST_THE_SECOND", 440)
    with pytest.raises(CheckError, match="pixels differ"):
        monitor_screen(display="vga", at_s=1)


@pytest.mark.slow
def test_the_video_pins_name_an_event():
    millivolts, _ = SyntheticEcg(seconds=11, bpm=[(0, 100), (5, 100), (5.01, 0)], noise_mv=0.01).generate()
    assert (
        read_event(monitor_screen(from_array(millivolts, 360), display="vga", at_s=10).pixels) == "ASYSTOLE"
    )


def test_missing_samples_are_a_lead_that_is_off():
    millivolts, fs = sample_ecg()[:2]
    millivolts = millivolts[: 9 * round(fs)].copy()
    assert (
        90
        < read_rate(monitor_screen(from_array(millivolts, fs), display="dvi", at_s=9, engine="model").pixels)
        < 130
    )
    millivolts[8 * round(fs) :] = np.nan
    assert (
        read_rate(monitor_screen(from_array(millivolts, fs), display="dvi", at_s=9, engine="model").pixels)
        == "lead off"
    )


@pytest.mark.slow
def test_an_spi_adc_that_is_not_there_lights_the_fault_led():
    board = SimulatedBoard(**VIDEO_BOARD, method="fused")
    board.run(20_000)
    assert not board.pins["led_fault"]
    board.pins["adc_dout"] = 1
    board.pins.run(20_000)
    assert board.pins["led_fault"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: monitor_screen(display="hdmi"), "lcd, vga, dvi"),
        (lambda: monitor_screen(display="vga", raw=True), "leave out --raw"),
        (lambda: MonitorParams(adc_chip="mcp3002"), "adc_chip must be one of"),
        (lambda: MonitorParams(adc_chip="ad7476a").changed({"spi.channel": 1}), "channel"),
    ],
)
def test_impossible_choices(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
