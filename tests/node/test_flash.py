"""The page "Record to flash": its Verilog in Verilator, and dumps as a flash memory leaves them."""

import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from amaranth.lib import wiring

from bench.verification.manual import blocks
from pulsegate import open_recording, receive
from pulsegate_models.node.packetiser import PacketiserModel, PacketiserParams
from pulsegate_models.node.packets import MODES
from pulsegate_models.signals import State
from pulsegate_tb.node.script import conversions
from pulsegate_tb.sim.pins import PinHarness
from pulsegate_tb.stimulus import ecg_samples

PAGE = Path(__file__).parents[2] / "docs" / "start" / "record-to-flash.md"
ERASED = b"\xff"
INPUTS = {"adc_valid": 1, "adc_sample": 12, "session": 6, "byte_ready": 1}
OUTPUTS = {"byte_valid": 1, "byte_data": 8, "rate_valid": 1, "bpm": 13, "state": 3}
CYCLES_A_SAMPLE = 131_072 // 250


def sessions_in(got):
    starts = [event.sample for event in got.events if event.name == "connected"]
    return np.split(got.recording.counts(0, 0, got.recording.channels[0].length), starts)[1:]


@pytest.mark.slow
def test_the_pages_recorder_runs_beside_the_rate_and_its_dump_decodes(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in blocks(PAGE, "sh")[0][1].splitlines():
        assert cli(*shlex.split(line)[1:]).status == 0
    recorder, cores = blocks(PAGE, "verilog")[0][1], sorted(Path("ip").glob("*[re].v"))
    constants = re.findall(
        r"wire \[(\d+):0\] (i_\w+) = (\d+);", Path("ip/pulsegate_heart_rate.md").read_text()
    )
    assert len(constants) == 10
    assert all(f".{port}({int(top) + 1}'d{value})" in recorder for top, port, value in constants)
    verilog = "/* verilator lint_off PINMISSING */\n" + recorder.replace("module recorder", "module top")
    members = {name: wiring.In(bits) for name, bits in INPUTS.items()}
    members |= {name: wiring.Out(bits) for name, bits in OUTPUTS.items()}
    design = SimpleNamespace(
        params=None,
        rtl=lambda _: wiring.Component(members),
        verilog=lambda: verilog + "".join(core.read_text() for core in cores),
    )
    millivolts = conversions(ecg_samples(21))["ecg"] / 20_798 / 2
    millivolts -= np.median(millivolts)
    pieces, dump, states = np.split(np.rint(millivolts[:5200] * 1365).astype(int), [2900]), bytearray(), []

    for counts in pieces:  # The power fails after each, and the same session number comes again.
        with PinHarness(design) as pins:
            for n, count in enumerate(counts):
                pins["adc_sample"], pins["adc_valid"] = count + 2048, 1
                pins["byte_ready"] = ready = n % 50 > 10  # A page is being programmed.
                for cycles in (1, CYCLES_A_SAMPLE - 1):
                    seen = pins.record(cycles)
                    dump += seen["byte_data"][(seen["byte_valid"] == 1) & ready].astype(np.uint8).tobytes()
                    states += seen["state"][seen["rate_valid"] == 1].tolist()
                    pins["adc_valid"] = 0
        dump += ERASED * (-len(dump) % 256)
    Path("dump.bin").write_bytes(dump + ERASED * 100_000)
    assert states.count(State.GOOD) > 6

    (command,) = (text for _, text in blocks(PAGE, "text"))
    assert cli(*shlex.split(command)[1:]).status == 0
    stored = open_recording("day.edf")
    got = stored.read(0, 0, stored.channels[0].length)
    starts = [event.sample for event in receive("dump.bin").events if event.name == "connected"]
    for start, counts in zip(starts, pieces, strict=True):
        error = (got[start:][: len(counts)] - (counts / 1365)[: len(got) - start])[: len(counts) - 400]
        assert abs(error).max() < 0.08 and error.std() < 0.02


@pytest.mark.parametrize("mode", [mode for mode in MODES if mode not in ("cs", "subsampled")])
def test_dumps_that_were_cut_anywhere_and_joined_give_no_wrong_sample(tmp_path, mode):
    params, chance = PacketiserParams(mode=mode, with_respiration=False), np.random.default_rng(3)
    signals = np.split(conversions(ecg_samples(25))["ecg"][:6000], 3)
    whole = [
        PacketiserModel(params).process(params.i.words(ecg=ecg))["byte"].astype(np.uint8).tobytes()
        for ecg in signals
    ]

    def decoded(dump):
        (tmp_path / "dump.bin").write_bytes(dump)
        return sessions_in(receive(tmp_path / "dump.bin"))

    expected = [decoded(data)[0] for data in whole]
    for _ in range(12):
        shares = chance.uniform(0.3, 1, 3)
        cut = [data[: int(share * len(data))] for data, share in zip(whole, shares, strict=True)]
        sessions = decoded(b"".join(data + ERASED * chance.choice([0, 7, 4096]) for data in cut))
        for got, samples, share in zip(sessions, expected, shares, strict=True):
            there = np.flatnonzero(np.isfinite(got))
            np.testing.assert_array_equal(got[there], samples[there])
            assert len(there) > share * len(samples) - 600


def test_a_memory_that_is_only_erased_holds_nothing(cli, tmp_path):
    (tmp_path / "dump.bin").write_bytes(ERASED * 10_000)
    assert cli("receive", tmp_path / "dump.bin").refused("nothing from a Pulsegate node")
