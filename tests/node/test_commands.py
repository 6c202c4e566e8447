"""`pulsegate node` and `pulsegate receive`, with files, the pins, a pseudo-terminal and the live page."""

import csv
import json
import os
import queue
import select
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from pulsegate import from_array, open_recording, play_node, receive
from pulsegate.node.receiver import read_loop as intake
from pulsegate.node.receiver.archive import unused_names
from pulsegate_models.devices.ads1292r import codes_per_mv
from pulsegate_tb.node.script import session
from pulsegate_tb.stimulus import sample_ecg


def counts(recording):
    return np.column_stack([recording.counts(n, 0, recording.channels[n].length) for n in (0, 1)])


def events_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture
def chest(tmp_path):
    """45 s of the sample ECG, with breathing at 15 a minute and the leads off from 36 s."""
    ecg, at = sample_ecg()[0][: 45 * 360].copy(), np.arange(45 * 360) / 360
    ecg[36 * 360 : 44 * 360] = np.nan
    table = np.column_stack([at, ecg, np.sin(2 * np.pi * at / 4)])
    np.savetxt(tmp_path / "chest.csv", table, "%.5f", ",", header="time_s,ECG [mV],RESP", comments="")
    return tmp_path / "chest.csv"


@contextmanager
def simulated_node(source, **options):
    """Gives the port's path, and a list that holds the node's result afterwards."""
    ports, results = queue.SimpleQueue(), []
    options = {"engine": "model", "speed": 20} | options
    thread = threading.Thread(
        target=lambda: results.append(play_node(source, ports.put, **options)), daemon=True
    )
    thread.start()
    yield ports.get(timeout=200), results
    thread.join(60)


@contextmanager
def receiver(*arguments):
    command = [sys.executable, "-m", "pulsegate", "receive", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
def test_a_record_goes_through_the_rtl_and_comes_back(cli, chest, tmp_path):
    capture, adc = tmp_path / "radio.bin", tmp_path / "adc.npy"
    facts = json.loads(cli("node", chest, "-o", capture, "--converted", adc, "--marker", 3, "--json").out)
    assert facts["compared"] > 20 * facts["packets"] == capture.stat().st_size
    assert facts["packets_per_s"] < 60 and 80 < facts["estimated_battery_hours"] < 90
    for name in ("out.npy", "out.hea", "out.csv", "out.edf"):
        got = json.loads(cli("receive", capture, "-o", tmp_path / name, "--json").out)
    assert (got["packets_received"], got["gaps"], got["markers"], got["lead_offs"]) == (
        facts["packets"],
        0,
        1,
        1,
    )
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), np.load(adc))
    np.testing.assert_array_equal(counts(open_recording(tmp_path / "out.hea")), np.load(adc))

    assert "16 bits round ECG to 256 codes" in got["notes"][0]
    exact, rounded = (open_recording(tmp_path / name).read(0, 0, 45 * 250) for name in ("out.hea", "out.edf"))
    np.testing.assert_allclose(rounded, exact, atol=0.007)

    stored, at = open_recording(tmp_path / "out.csv"), np.arange(9000 - 10) / 250
    original = np.interp(at, np.arange(45 * 360) / 360, sample_ecg()[0][: 45 * 360])
    assert np.std(stored.read(0, 0, len(at)) - original) < 0.01
    assert np.corrcoef(stored.read(1, 0, len(at)), np.sin(2 * np.pi * at / 4))[0, 1] > 0.9999
    events = {
        row["event"]: (float(row["time_s"]), row["value"]) for row in events_of(tmp_path / "out.events.csv")
    }
    assert events["marker"][0] == pytest.approx(3.04, abs=0.04)
    assert events["lead_off"] == (pytest.approx(36.07, abs=0.1), "both")
    assert (events["battery"][1], events["temperature"][1], events["acceleration_z"][1]) == (
        "3.9",
        "33.0",
        "1.0",
    )
    assert events["rate"][0] <= 36


def test_no_page_is_announced_for_a_port_that_is_not_there(cli, tmp_path):
    outcome = cli("receive", tmp_path / "ttyUSB0", "--live")
    assert outcome.refused("no capture file or serial port") and "Live at" not in outcome.err


def test_a_record_at_250_hz_keeps_its_codes(tmp_path):
    codes = np.random.default_rng(0).integers(-9000, 9000, 1001)
    play_node(
        from_array(codes / codes_per_mv(12), 250), tmp_path / "c", settings={"gain": 12}, engine="model"
    )
    np.testing.assert_array_equal(counts(receive(tmp_path / "c").recording)[:, 0], codes)


def test_loss_is_counted_and_marked(cli, ecg_record, tmp_path):
    capture = tmp_path / "c"
    arguments = ("--mode", "raw", "--loss", 0.2, "--burst", 5, "--engine", "model", "--json")
    sent = json.loads(cli("node", ecg_record, "-o", capture, *arguments).out)
    got = json.loads(cli("receive", capture, "--json").out)
    assert 0.15 < sent["lost"] / sent["packets"] < 0.25
    assert got["packets_sent"] - got["packets_received"] == pytest.approx(sent["lost"], rel=0.1)
    start = json.loads(cli("receive", capture, "--seconds", 3.2, "--json").out)
    assert (start["seconds"], start["unused_bytes"]) == (3.2, None) and start["packets_sent"] < 400
    capture.write_bytes(capture.read_bytes()[20_000:])
    late = json.loads(cli("receive", capture, "--seconds", 2, "--json").out)
    assert late["seconds"] > 10 and 1 < late["seconds"] - late["missing_seconds"] <= 2
    assert got["gaps"] > 10 and 2 < got["missing_seconds"] < 6


def test_a_low_battery_ends_the_session(cli, ecg_record, tmp_path):
    assert (
        "went to low battery"
        in cli("node", ecg_record, "-o", tmp_path / "c", "--battery", 3.2, "--engine", "model").out
    )
    assert "low battery" in cli("receive", tmp_path / "c").out


def test_a_serial_port_with_a_gain_and_a_time_limit(chest, tmp_path):
    with simulated_node(chest, speed=5) as (port, results):
        got = receive(port, tmp_path / "out.npy", gain=12, seconds=14, capture=tmp_path / "raw")
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), counts(results[0].converted))
    assert [event.value for event in got.events if event.name == "gain"] == [6, 12]
    assert [e.value for e in got.events if e.name == "acknowledged"] == ["connect", "gain 12", "disconnect"]
    assert receive(tmp_path / "raw").events == got.events


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGHUP])
@pytest.mark.slow
def test_what_a_killed_receiver_stored_opens_and_another_can_join(chest, tmp_path, ending):
    first, second = tmp_path / "first.hea", tmp_path / "second.npy"
    with simulated_node(chest, speed=1) as (port, results):
        with receiver(port, "-o", first):
            wait_for(first.exists)
            time.sleep(1.3)
        with receiver(port, "-o", second) as process:
            wait_for(second.exists)
            process.send_signal(ending)
            assert process.wait(60) == 0
    sent, kept, joined = counts(results[0].converted), counts(open_recording(first)), np.load(second)
    assert len(kept) >= 125 and events_of(tmp_path / "first.events.csv")[1]["event"] == "connected"
    np.testing.assert_array_equal(kept, sent[: len(kept)])
    there = np.isfinite(joined)
    assert there[-125:].all() and not there[0].any()
    np.testing.assert_array_equal(joined[there], sent[there])


def test_a_restart_keeps_the_run_before(cli, chest, tmp_path, monkeypatch):
    (folder := tmp_path / "night").mkdir()
    monkeypatch.chdir(folder)
    kept = {}
    for name in ("a", "a-2", "a-3"):
        with simulated_node(chest, seconds=2) as (port, results):
            outcome = cli("receive", port, "-o", "a.hea", "--capture", "a.bin", "--json")
        assert json.loads(outcome.out)["files"] == [f"{name}.hea", f"{name}.events.csv", f"{name}.bin"]
        assert (f"this run goes to {name}.hea" in outcome.err) == bool(kept)
        assert {path: path.read_bytes() for path in kept} == kept
        np.testing.assert_array_equal(counts(open_recording(f"{name}.hea")), counts(results[0].converted))
        kept = {path: path.read_bytes() for path in folder.iterdir()}
    assert len(kept) == 12


@pytest.mark.parametrize("left", ["a.hea", "a.dat", "a.events.csv", "a.bin"])
def test_any_file_of_an_earlier_run_takes_its_number(tmp_path, left):
    (first := tmp_path / left).write_text("first")
    (tmp_path / left.replace("a", "a-2", 1)).write_text("second")
    names = unused_names(tmp_path / "a.hea", tmp_path / "a.bin")
    assert names == (tmp_path / "a-3.hea", tmp_path / "a-3.bin", [first])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_capture_that_cannot_be_written_is_named(cli, tmp_path):
    ours, theirs = os.openpty()
    threading.Thread(target=lambda: os.write(ours, os.read(ours, 1)), daemon=True).start()
    assert cli("receive", os.ttyname(theirs), "--capture", "/dev/full").refused("cannot write /dev/full")
    os.close(ours)
    os.close(theirs)


def test_the_record_is_saved_when_the_capture_fails(chest, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader, ends = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), []

    def watch(stretch):
        ends.append(stretch.start + len(stretch.ecg))
        if len(ends) == 3:
            os.close(reader)

    with simulated_node(chest, seconds=20) as (port, _), pytest.raises(BrokenPipeError):
        receive(port, tmp_path / "out.npy", capture=pipe, watch=watch)
    assert len(np.load(tmp_path / "out.npy")) == ends[-1]


@pytest.mark.slow
def test_the_live_page_shows_the_simulated_node(chest, browser):
    options = {"engine": "rtl", "speed": 6, "markers": [4], "motion_g": 2, "battery_v": 3.8, "loss": 0.01}
    with simulated_node(chest, **options) as (port, _), receiver(port, "--live") as process:
        url = process.stderr.readline().split()[-1]
        assert url.startswith("http://127.0.0.1:")
        page = browser.new_page()
        page.goto(url)
        shown = {}

        def has_seen_all():
            texts = page.evaluate(
                "Object.fromEntries([...document.querySelectorAll('[id]')]"
                ".filter(e => !e.hidden).map(e => [e.id, e.textContent]))"
            )
            shown.update({name: text for name, text in texts.items() if text.strip(" -")})
            return "lead-off" in shown and "breathing" in shown

        wait_for(has_seen_all)
        expect(page.locator("#rate")).to_have_text("--", timeout=60_000)
        assert page.evaluate("document.getElementById('trace').toDataURL().length") > 5000
        assert process.wait(60) == 0
    assert 90 < float(shown["rate"]) < 130 and float(shown["breathing"]) == pytest.approx(15, abs=1)
    assert float(shown["activity"]) > 10 and float(shown["ratio"]) > 1.8
    assert shown["markers"].startswith("1 ") and "packets" in shown["loss"]
    assert (shown["battery"], shown["temperature"]) == ("3.80 V", "33.0 °C, 91.4 °F")


def test_a_stop_is_heard_though_a_packet_before_it_was_lost(link):
    packets, (ours, theirs) = link.send(session(np.arange(300))), os.openpty()
    del packets[-3]

    def answer():
        os.read(ours, 6)
        os.write(ours, b"".join(packets))

    threading.Thread(target=answer, daemon=True).start()
    assert receive(os.ttyname(theirs)).summary()["stopped"] == "disconnected"
    assert not select.select([ours], [], [], 0)[0], "no second connect"
    os.close(ours)
    os.close(theirs)


def test_a_silent_port_is_an_error(cli, monkeypatch):
    monkeypatch.setattr(intake, "PATIENCE_S", 0.2)
    ours, theirs = os.openpty()
    assert cli("receive", os.ttyname(theirs)).refused("nothing from a Pulsegate node", "button")
    assert os.read(ours, 1) == b"\xa1"
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("node", "either -o"),
        ("node -o c --mode zip", "raw, slope, rice"),
        ("node -o c --loss 20", "from 0 to 1"),
        ("node -o c --marker 999", "marker must be"),
        ("node -o c --marker 2 --marker 2.01", "apart"),
        ("node -o c --seconds 0.01", "too short"),
        ("node -o c --pins --engine model", "--engine rtl"),
        ("node -o c --converted c.txt", "cannot tell a format"),
        ("node -o c --battery 99", "voltage"),
        ("receive absent", "no capture file or serial port"),
        ("receive noise -o out.npy", "nothing from a Pulsegate node"),
        ("receive noise -o out.txt", "cannot tell a format"),
        ("receive noise --gain 6", "for a serial port"),
        ("receive noise --solver magic", "no solver named"),
        ("build de2 -o b --design node --peripheral lcd", "leave out --peripheral"),
        ("build de2 -o b --design node --set clock_hz=5", "cannot be set"),
    ],
)
def test_bad_input(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "noise").write_bytes(np.random.default_rng(0).bytes(300_000))
    assert cli(*arguments.split()).refused(words)
    assert os.listdir() == ["noise"]  # noqa: PTH208
