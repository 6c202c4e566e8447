"""What `receive` stores of a long capture, and of one that changes its mode."""

import gc
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from bench.node.long_session import long_session
from pulsegate import from_array, open_recording, receive, write_recording
from pulsegate.node.receiver.archive import Archive
from pulsegate.node.receiver.decoder import Decoder
from pulsegate.node.receiver.events import Event, EventLog
from pulsegate.records import spool

FROZEN = Path(__file__).parent / "frozen"


@pytest.mark.parametrize("suffix", [".csv", ".hea", ".edf"])
def test_a_lossy_start_is_not_forgotten(cli, tmp_path, suffix):
    capture, out = tmp_path / "both.bin", tmp_path / f"out{suffix}"
    capture.write_bytes((FROZEN / "v1-cs.capture").read_bytes() + (FROZEN / "v1-rice.capture").read_bytes())
    facts = json.loads(cli("receive", capture, "-o", out, "--json").out)
    assert (facts["mode"], facts["lossy"]) == ("cs, rice", ["cs"])
    assert open_recording(out).context.lossy == ["cs"] and "rebuilt from cs" in cli("receive", capture).out
    assert [event for event in receive(capture).events if event.name == "mode"] == [
        (0, "mode", "cs"),
        (950, "mode", "rice"),
    ]


def test_nothing_is_held_for_each_block(monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY_BYTES", 0)
    packets, decoder, archive, held = list(long_session(300)), Decoder(), Archive("long", None), []
    third = len(packets) // 3
    for part in range(3):
        for stretch in decoder.feed(b"".join(packets[part * third :][:third])):
            archive.add(stretch)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.start()
    tracemalloc.stop()
    assert held[2] - held[1] < 200 * 100, "200 blocks took over 100 bytes each"
    ecg = archive.record.counts(0, 0, 300 * 250).reshape(30, -1)
    assert np.isfinite(ecg).all() and (ecg == ecg[0]).all() and ecg.std()


def test_edf_is_written_in_pieces(tmp_path):
    peaks = []
    for length in (10, 1 << 20, 1 << 22):
        recording = from_array(np.zeros(length, np.int8), 1000)
        tracemalloc.start()
        write_recording(recording, tmp_path / f"{length}.edf")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_events_read_like_a_sorted_list():
    log, events = EventLog(), [Event(9, "rate", 72), Event(3, "beat", ""), Event(9, "battery", 3.0)]
    for event in events:
        log.add(event)
    wanted = [events[1], events[0], events[2]]
    assert log == wanted and (log[-1], log[:2], len(log)) == (wanted[-1], wanted[:2], 3)
    assert [type(event.value) for event in log] == [str, int, float]
