"""The monitor's stream of samples and beats, from its RTL to the record and the live page."""

import os
import select
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from pulsegate import open_recording, receive
from pulsegate.node.live.dashboard import Dashboard
from pulsegate.node.live.server import serve
from pulsegate.node.receiver import read_loop, serial_link
from pulsegate.node.receiver.monitor_decoder import MonitorDecoder
from pulsegate_models.devices.link import STREAM_ADC, USE_ADC, Frame, FrameDecoder, StreamDecoder, Streamed
from pulsegate_models.node.messages import Command, CommandDecoder, command_value, encode_command
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.signals import SAMPLE, State
from pulsegate_tb.devices.monitor.board import SimulatedBoard
from pulsegate_tb.stimulus import ecg_samples
from tests.devices.simulated_port import serial_port

CAPTURE = Path(__file__).parent / "frozen" / "v1-monitor.capture"
"""What the RTL sent for the first 8 s of the sample ECG."""
BYTES = CAPTURE.read_bytes()
CODES = ecg_samples(10)["code"][1:]
"""The first conversion came before the command."""
PLAIN_GREETING = BYTES[:4]


def codes_of(got):
    return got.recording.counts(0, 0, got.recording.channels[0].length)


def named(got, *names):
    return [event for event in got.events if event.name in names]


def assert_events_are_the_models(got, method):
    outputs = EstimatorModel(EstimatorParams(method=method)).run(SAMPLE.words(code=codes_of(got).astype(int)))
    beats = outputs["beat"]["time"].tolist() if method == "fused" else []
    assert [event.sample for event in named(got, "beat")] == beats
    assert [event.value for event in named(got, "rate", "rate_withheld")] == [
        bpm / 16 if state == State.GOOD else State(state).label for bpm, _, state in outputs["o"].tolist()
    ]


@contextmanager
def scripted_board(*answers):
    """Answers each probe with the next list of bytes and pauses, and is unplugged after the last."""
    ours, theirs = os.openpty()

    def serve_answers():
        for answer in answers:
            while select.select([ours], [], [], 20)[0] and os.read(ours, 1)[0] != STREAM_ADC:
                pass
            for step in answer:
                os.write(ours, step) if isinstance(step, bytes) else time.sleep(step)
        time.sleep(0.3)
        os.close(ours)

    thread = threading.Thread(target=serve_answers, daemon=True)
    thread.start()
    yield os.ttyname(theirs)
    thread.join()
    os.close(theirs)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["fused", "classic"])
def test_the_rtl_behind_a_port_is_recorded_exactly_and_left_quiet(method, monkeypatch):
    monkeypatch.setattr(serial_link, "SILENCE_S", 60)
    fed = np.tile(ecg_samples(60)["code"], 2)
    board = SimulatedBoard(fed.tolist(), method=method, with_lcd=False)
    with serial_port(board) as device:
        got = receive(device, seconds=2.2)
        time.sleep(0.5)
    codes = codes_of(got)
    # It stops after the half second in which the time runs out, and keeps what came in the same read.
    assert 500 <= len(codes) < 600
    assert (np.lib.stride_tricks.sliding_window_view(fed, len(codes)) == codes).all(1).any()
    assert_events_are_the_models(got, method)
    board.run(20_000)
    board.received.clear()
    board.run(20_000)
    assert len(board.received) < 7


def test_version_1_of_the_stream_is_frozen():
    assert StreamDecoder().feed(bytes.fromhex("81000044 ee9e82808080bb ee9e84808080b6")) == [
        Frame(1, 0, state=1, overrun=0, greeting=1),
        Streamed(number=0, code=1966, lead_off=0, beat_time=0, reading=None),
    ]


@pytest.mark.parametrize("suffix", [".hea", ".edf"])
def test_a_frozen_capture_is_read(tmp_path, suffix):
    got = receive(CAPTURE, tmp_path / f"out{suffix}")
    codes = CODES[:1619]
    assert np.array_equal(codes_of(got), codes) and got.unused_bytes == 1
    assert_events_are_the_models(got, "fused")
    stored = open_recording(got.files[0])
    assert stored.channels[0].fs == 200
    assert stored.read(0, 0, 1600) == pytest.approx((codes[:1600] - 1966) / 393.216, abs=2e-3)
    assert "0.975,beat,\n1.0,rate_withheld,settling\n" in got.files[1].read_text()


def test_a_host_of_version_1_sees_only_the_readings():
    assert [frame.greeting for frame in FrameDecoder().feed(BYTES)] == [1, 1] + [0] * 8


def test_a_lost_or_damaged_byte_is_a_short_gap_and_never_a_wrong_sample_or_reading():
    def decoded(data):
        decoder = StreamDecoder()
        return set(decoder.feed(data[:31]) + decoder.feed(data[31:]))

    data = BYTES[1367:1479]
    whole = decoded(data)
    assert sum(bool(frame.reading) for frame in whole) == 1
    true = whole | {replace(frame, reading=None) for frame in whole}
    for at in range(28, 70):
        for replacement in [b"", *(bytes([byte]) for byte in range(256))]:
            left = decoded(data[:at] + replacement + data[at + 1 :])
            assert left <= true and len(whole - left) <= 4


def test_a_capture_may_start_anywhere_and_keeps_its_time_over_a_loss(tmp_path):
    (tmp_path / "cut").write_bytes(BYTES[712:4000] + BYTES[5000:])
    got = receive(tmp_path / "cut")
    codes = codes_of(got)
    there = np.isfinite(codes)
    assert np.array_equal(codes[there], CODES[1619 - len(codes) : 1619][there])
    assert [event.value for event in named(got, "gap")] == [pytest.approx(1000 / 1400, abs=0.03)]


def test_the_probe_is_no_command_of_a_node():
    for session in range(64):
        value = command_value(Command.CONNECT, session)
        assert (
            CommandDecoder().feed(2 * (encode_command(value) + serial_link.PROBE) + bytes([USE_ADC]))
            == [value] * 2
        )


@pytest.mark.parametrize("outage", [[PLAIN_GREETING], [0.7, BYTES[5000:6000]]], ids=["reset", "silence"])
def test_a_board_is_started_again_after_an_outage_and_saved_when_unplugged(outage, monkeypatch, tmp_path):
    monkeypatch.setattr(serial_link, "SILENCE_S", 0.4)
    monkeypatch.setattr(serial_link, "_REPEAT_S", 1.0)
    monkeypatch.setattr(serial_link.secrets, "randbelow", lambda _: 0)
    with scripted_board([BYTES[:1060], 0.2, *outage], [BYTES[:1060]]) as device:
        got = receive(device, tmp_path / "out.npy", capture=tmp_path / "out.bin")
    session = CODES[:149]
    assert np.array_equal(codes_of(got), np.concatenate([session, [np.nan] * 200, session]), equal_nan=True)
    assert [event.sample for event in named(got, "connected")] == [0, 349]
    assert len(np.load(tmp_path / "out.npy")) == 498 and receive(tmp_path / "out.bin").events == got.events


@pytest.mark.parametrize(
    ("greeting", "cause"), [("81000040", "rebuild"), ("81000044", "an ADC"), ("8100004c", "version 3")]
)
def test_a_monitor_that_only_greets_is_refused(cli, monkeypatch, greeting, cause):
    monkeypatch.setattr(read_loop, "GREETED_S", 0.1)
    with scripted_board([bytes.fromhex(greeting)]) as device:
        assert cli("receive", device).refused(cause)


def test_the_page_shows_only_what_a_monitor_has(browser):
    dashboard = Dashboard(clock=lambda: 0)
    for stretch in MonitorDecoder().feed(BYTES):
        dashboard.add(stretch)
    state = dashboard.snapshot()
    assert (state["end_s"], state["ecg"]["fs"], state["beats_s"][:2]) == (8, 200, [0.37, 0.975])
    with serve(dashboard) as url:
        page = browser.new_page()
        page.goto(url)
        expect(page.locator("#rate")).to_have_text("112")
        expect(page.locator("#trace")).to_be_visible()
        for name in ("respiration", "breathing", "activity", "battery", "packets", "estimate"):
            expect(page.locator(f"#{name}")).to_be_hidden()
