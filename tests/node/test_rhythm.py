"""Labels and events on their way out of the monitor and the node, to the events file and the live page."""

import struct
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from pulsegate import SyntheticEcg, from_array, play_node, receive
from pulsegate.node.live.dashboard import Dashboard
from pulsegate.node.live.server import serve
from pulsegate.node.receiver.framing import Deframer
from pulsegate.node.receiver.monitor_decoder import MonitorDecoder
from pulsegate_models.devices.front_end import BIAS_CODE
from pulsegate_models.devices.link import STREAM_ADC
from pulsegate_models.node.packets import Kind
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.rhythm.words import Event, Label
from pulsegate_models.signals import SAMPLE
from pulsegate_tb.devices.monitor.board import SimulatedBoard

FROZEN = Path(__file__).parent / "frozen"
HEART = SyntheticEcg(
    seconds=16, fs=200, bpm=[(0, 100), (9.5, 100), (9.51, 0)], ectopic_every=11, noise_mv=0.01
)
"""It stops after 9.5 s. Both frozen captures are of it."""
SIGNAL, BEATS_S = HEART.generate()
CODES = np.rint(BIAS_CODE + 393 * SIGNAL).astype(int)


def named(got, *names):
    return [event for event in got.events if event.name in names]


def assert_tells_of_the_heart(got):
    fs, labels = got.recording.channels[0].fs, named(got, "label")
    assert [event.sample / fs for event in labels[-8:]] == pytest.approx(BEATS_S[-8:], abs=0.03)
    assert "".join(event.value for event in labels[-8:]) == "NNVNNNNN"
    assert [event.sample for event in named(got, "beat")][-8:] == [event.sample for event in labels[-8:]]
    changes = named(got, "raised", "lowered")
    assert [event[1:] for event in changes] == [
        ("raised", "blind"),
        ("lowered", "blind"),
        ("raised", "pause"),
        ("raised", "asystole"),
    ]
    assert 4 < changes[-1].sample / fs - BEATS_S[-1] < 6


def monitor_capture():
    board = SimulatedBoard(np.tile(CODES, 2).tolist(), with_rhythm=True, with_lcd=False)
    board.run(board.params.clock_hz // 400)
    board.send(bytes([STREAM_ADC]))
    board.run(9 * board.params.clock_hz)
    assert not board.pins["led_fault"]
    board.run(6 * board.params.clock_hz)
    assert board.pins["led_fault"]
    return bytes(board.received)


@pytest.mark.slow
def test_the_monitors_rtl_streams_each_finding_and_lights_the_fault_led(tmp_path):
    (tmp_path / "capture").write_bytes(monitor_capture())
    got = receive(tmp_path / "capture")
    assert_tells_of_the_heart(got)
    codes = got.recording.counts(0, 0, got.recording.channels[0].length)
    outputs = EstimatorModel(EstimatorParams(with_rhythm=True)).run(SAMPLE.words(code=codes.astype(int)))
    assert [(event.sample, event.value) for event in named(got, "label")] == [
        (word["time"], Label(word["symbol"]).name) for word in outputs["label"]
    ]
    assert [Event[event.value.upper()] for event in named(got, "raised", "lowered")] == outputs["event"][
        "which"
    ].tolist()
    assert len(named(got, "rate", "rate_withheld")) >= len(outputs["o"]) - 1


@pytest.mark.parametrize("engine", ["model", pytest.param("rtl", marks=pytest.mark.slow)])
def test_the_node_sends_labels_events_and_bluetooths_intervals(tmp_path, engine):
    play_node(from_array(SIGNAL, 200), tmp_path / "capture", engine=engine)
    assert_tells_of_the_heart(receive(tmp_path / "capture"))
    packets = Deframer().feed((tmp_path / "capture").read_bytes())
    rates = [packet.payload for packet in packets if packet.kind == Kind.RATE and packet.payload[0] & 0x10]
    intervals = [value / 1024 for payload in rates for value in struct.unpack("<5H", payload[3:13]) if value]
    assert intervals[-8:] == pytest.approx(np.diff(BEATS_S)[-8:], abs=0.02)


@pytest.mark.parametrize("sender", ["monitor", "node"])
def test_a_frozen_capture_of_version_2_opens(sender, tmp_path):
    got = receive(FROZEN / f"v2-{sender}.capture", tmp_path / "out.npy")
    assert_tells_of_the_heart(got)
    assert all(text in got.files[1].read_text() for text in (",label,V\n", ",raised,asystole\n"))


def test_the_live_page_names_the_events(browser):
    dashboard = Dashboard(clock=lambda: 0)
    for stretch in MonitorDecoder().feed((FROZEN / "v2-monitor.capture").read_bytes()):
        dashboard.add(stretch)
    assert "V" in [beat["label"] for beat in dashboard.snapshot()["labels"]]
    with serve(dashboard) as url:
        page = browser.new_page()
        page.goto(url)
        expect(page.locator("#events")).to_have_text("Asystole, Pause")
