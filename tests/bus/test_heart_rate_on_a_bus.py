"""The real core in Verilator, fed a real ECG by firmware that falls behind."""

import numpy as np
import pytest

from pulsegate_models.bus.register_map import QUEUE_WORDS, RegisterMap
from pulsegate_models.signals import State
from pulsegate_tb.bus import on_bus
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.sim.pins import PinHarness
from pulsegate_tb.stimulus import ecg_samples

pytestmark = pytest.mark.slow

CORE = CORES["heart-rate"]
MAP, HZ = RegisterMap(CORE.params), round(CORE.params.sample_hz)
PACE = 2 * CORE.params.timing_contract.pace


class Firmware:
    def __init__(self, pins):
        self.pins = pins

    def access(self, register, value=None):
        request = {"cyc": 1, "stb": 1, "sel": 15, "adr": register.offset // 4}
        for name, level in (request | {"we": value is not None, "dat_w": value or 0}).items():
            self.pins[f"wb_{name}"] = level
        data = int(self.pins.record(3)["wb_dat_r"][-1])
        self.pins["wb_cyc"] = 0
        return data

    def give(self, words, pace=PACE):
        queue = MAP.queues["i"]
        for sample in words["sample"].tolist():
            self.access(queue.data[0], *queue.pack({"sample": sample, "lead_off": 0, "clipped": 0}))
            self.pins.run(pace)

    def take(self, stream):
        self.pins.run(CORE.params.latency)
        queue = MAP.queues[stream]
        words = [[self.access(at) for at in queue.data] for _ in range(self.access(queue.level))]
        return [tuple(queue.unpack(word).values()) for word in words]

    def overran(self, stream):
        return bool(self.access(MAP.status) & MAP.status[f"{stream}_overrun"].mask)


@pytest.fixture
def firmware():
    with PinHarness(on_bus(CORE, "wishbone")) as pins:
        yield Firmware(pins)


def ecg(seconds):
    return CORE.from_ecg(CORE.params, ecg_samples(seconds))


def test_after_a_long_sleep_the_newest_beats_and_readings_wait_with_their_true_times(firmware):
    firmware.give(words := ecg(45))
    expected = CORE.model(CORE.params).run(words)
    for stream in ("beat", "o"):
        assert firmware.take(stream) == expected[stream][-QUEUE_WORDS:].tolist()
        assert firmware.overran(stream)
    assert not firmware.overran("i")


def test_a_limit_is_a_register_and_its_flag_interrupts(firmware):
    fast = MAP.status["event_fast"].mask
    firmware.access(MAP.irq_enable, fast)
    before, after = np.split(ecg(18), [10 * HZ])
    firmware.give(before)
    assert not firmware.pins["irq"]
    firmware.access(MAP.settings["fast_limit"], 12_000 // 90)
    firmware.give(after)
    assert firmware.pins["irq"]
    firmware.access(MAP.status, fast)
    assert not firmware.access(MAP.status) & fast and not firmware.pins["irq"]

    words = np.concatenate([before, after])
    words["fast_limit"][len(before) :] = 12_000 // 90
    expected = CORE.model(CORE.params).run(words)
    assert firmware.take("event") == expected["event"].tolist()
    assert firmware.take("label") == expected["label"][-QUEUE_WORDS:].tolist()


def test_lost_samples_withhold_the_rate(firmware):
    before, burst, after = np.split(ecg(20), [8 * HZ, 9 * HZ])
    firmware.give(before)
    assert firmware.take("o")[-1][-1] == State.GOOD
    firmware.give(burst, pace=1)
    firmware.take("o")
    firmware.give(after)
    states = [state for *_, state in firmware.take("o")]
    assert firmware.overran("i") and states[0] == State.LEAD_OFF and State.GOOD not in states[:3]
    assert State.GOOD in states
