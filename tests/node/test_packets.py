"""The packets, from the node's model through every kind of damage to the decoder."""

from pathlib import Path

import numpy as np
import pytest
from amaranth.lib.crc.catalog import CRC24_BLE

from pulsegate import InputError, receive
from pulsegate.node.radio import PacketLoss
from pulsegate.node.receiver.framing import WRAP_BLOCKS, Deframer, read_clock
from pulsegate_models.devices.ads1292r import codes_per_mv
from pulsegate_models.node.messages import Command, Note
from pulsegate_models.node.packets import MODES, Kind, crc24, seal
from pulsegate_tb.node.script import give_command, session

LOSSLESS = MODES[:3]
FROZEN = Path(__file__).parent / "frozen"


def assert_nothing_wrong(got, sent):
    assert len(got) <= len(sent)
    there = np.isfinite(got)
    np.testing.assert_array_equal(got[there], sent[: len(got)][there])
    return there.mean()


def parsed(packets):
    return Deframer().feed(b"".join(packets))


def renumbered(packets, blocks):
    """As if the session had begun so many blocks earlier."""
    result = []
    for kind, number, block, slot, payload in parsed(packets):
        if kind == Kind.CLOCK:
            payload = payload[:1] + (block + blocks).to_bytes(3, "big") + payload[4:]
        result.append(seal(kind, number, block + blocks, slot, payload))
    return result


def named(events, name):
    return [(event.sample, event.value) for event in events if event.name == name]


def test_the_check_is_bluetooths():
    assert crc24(np.frombuffer(b"123456789", np.uint8)) == 0xC25A56
    packet = seal(Kind.RAW, 9, 5 * 32 + 3, 7, b"fifteen bytes..")
    assert packet[:2] == bytes([0x21, 0x87])
    assert int.from_bytes(packet[17:], "big") == CRC24_BLE(8).compute(packet[:17] + bytes([5, 9]))


@pytest.mark.parametrize("mode", LOSSLESS)
def test_any_signal_comes_back_exactly_and_within_the_packet_rate(link, mode):
    chance = np.random.default_rng(1)
    heights = np.repeat([1 << 23, 1 << 18, 1 << 19, 1, 300, 1 << 18], 250)[:-37]
    spiky = np.where(np.arange(len(heights)) % 9, 0, heights - 1)
    ticks = session(chance.integers(-heights, heights), spiky - (1 << 23))
    ticks["kind"][5:-5:5] = Note.ACCELERATION_X
    ticks["button"] = np.arange(len(ticks)) // 16 % 2
    packets = link.send(ticks, mode=mode)
    np.testing.assert_array_equal(link.decode(packets, piece=7)[0], link.signals(ticks))
    assert np.bincount([packet.block for packet in parsed(packets)]).max() <= 61


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("length", [2, 125, 126, 251])
def test_a_session_of_any_length_keeps_it(link, mode, length):
    got, events = link.decode(link.send(session(np.full(length, -70_000), 5), mode=mode))
    assert got.shape == (length, 2)
    np.testing.assert_allclose(got[0], [-70_000, 5], atol={"range": 200, "wavelet": 200}.get(mode, 32))
    assert named(events, "stopped") == [(length - 1, "disconnected")]


def test_no_small_error_turns_a_packet_into_one_of_another_time():
    packet = int.from_bytes(seal(Kind.RAW, 9, 70, 0, b"fifteen bytes.."), "big")
    errors = {1 << a ^ 1 << b for a in range(160) for b in range(a)} | {
        n << at for n in range(1, 256) for at in range(153)
    }
    passed = [found for error in errors for found in Deframer().feed((packet ^ error).to_bytes(20, "big"))]
    assert [found for found in passed if found.session == 9] == []
    assert [found.session for found in Deframer().feed(packet.to_bytes(20, "big"))] == [9]


@pytest.mark.parametrize("mode", ["raw", "rice"])
@pytest.mark.parametrize(("kept", "skipped"), [(None, 0), (None, 30), (150, 0), (55, 0)])
def test_joined_captures_with_one_session_number_stay_apart(link, mode, kept, skipped):
    first, second = session(np.arange(1500)), session(np.arange(1750) + 9000)
    first["button"][20:40] = 1
    got, events = link.decode(link.send(first, mode=mode)[:kept] + link.send(second, mode=mode)[skipped:])
    (_, _), (start, _) = named(events, "connected")
    assert assert_nothing_wrong(got[:start], np.r_[link.signals(first), np.zeros((250, 2))]) > 0.3
    assert assert_nothing_wrong(got[start:], link.signals(second)) > (0.1 if skipped else 0.999)
    assert len(got) - start == len(second) and len(named(events, "marker")) == 1


@pytest.mark.parametrize("mode", ["cs", "subsampled"])
def test_a_lead_off_spoils_no_sample_of_a_lossy_mode(link, mode):
    ticks = link.ecg_ticks(6)
    ticks["ecg"][700:900] = (1 << 23) - 1
    error = (link.decode(link.send(ticks, mode=mode))[0] - link.signals(ticks))[:, 0]
    assert np.isnan(error[700:900]).all() and np.isfinite(error).sum() >= 1000
    assert np.nanmax(np.abs(error)) < 10_000


def test_the_range_mode_keeps_its_bound_on_any_signal(link):
    heights = np.repeat([1 << 23, 1 << 18, 1 << 19, 1, 300, 1 << 12], 250)[:-37]
    ticks = session(*np.random.default_rng(1).integers(-heights, heights, (2, len(heights))))
    error = abs(link.decode(link.send(ticks, mode="range", max_error=77))[0] - link.signals(ticks))
    assert error.max() == 77


def test_the_wavelet_mode_keeps_its_step_in_microvolts_at_any_gain(link):
    errors = []
    for gain, code in ((6, 0), (2, 2), (12, 6)):
        ticks = link.ecg_ticks(6)
        ticks["ecg"], ticks["gain"] = ticks["ecg"] * gain // 6, code
        got, _ = link.decode(link.send(ticks, mode="wavelet"))
        errors.append(np.std(got[:, 0] - ticks["ecg"]) / codes_per_mv(gain))
    assert errors == pytest.approx([0.015] * 3, abs=0.003)


@pytest.mark.parametrize("mode", ["range", "wavelet"])
def test_a_range_code_that_has_lost_a_packet_gives_no_other_samples(link, mode):
    packets, _ = link.ecg(mode)
    whole, _ = link.decode(packets)
    assert np.isfinite(whole).all()
    for seed in range(6):
        gone = PacketLoss(0.05, 1, seed=seed).lost(len(packets))
        got, _ = link.decode([packet for packet, lose in zip(packets, gone, strict=True) if not lose])
        assert 0.7 < assert_nothing_wrong(got, whole) < 1


def test_sequence_numbers_rise(link):
    for mode in MODES:
        numbers = [(packet.block, packet.slot) for packet in parsed(link.ecg(mode)[0])]
        assert numbers and numbers == sorted(set(numbers))


def dropped(data, chance):
    return np.delete(data, chance.integers(0, len(data), len(data) // 300))


def flipped(data, chance):
    data, places = data.copy(), chance.integers(0, len(data), len(data) // 300)
    data[places] ^= chance.integers(1, 256, len(places), dtype=np.uint8)
    return data


def inserted(data, chance):
    places = chance.integers(0, len(data), len(data) // 300)
    return np.insert(data, places, chance.integers(0, 256, len(places)))


def lost(data, chance):
    packets = data.reshape(-1, 20)
    return packets[~PacketLoss(0.1, 4, int(chance.integers(1000))).lost(len(packets))].ravel()


def repeated(data, chance):
    packets = data.reshape(-1, 20)
    again = chance.integers(0, len(packets), len(packets) // 4)
    delays = chance.geometric(0.005, len(again))
    return np.insert(packets, np.minimum(again + delays, len(packets)), packets[again], axis=0).ravel()


def reordered(data, chance, reach=25):
    packets = data.reshape(-1, 20)
    return packets[np.argsort(np.arange(len(packets)) + chance.uniform(0, reach, len(packets)))].ravel()


def shuffled(data, chance):
    return reordered(data, chance, len(data) / 20)


def everything(data, chance):
    for damage in (lost, repeated, reordered, dropped, flipped, inserted):
        data = damage(data, chance)
    return data


@pytest.mark.parametrize("mode", LOSSLESS)
@pytest.mark.parametrize(
    ("damage", "least"),
    [
        (dropped, 0.6),
        (flipped, 0.6),
        (inserted, 0.6),
        (lost, 0.6),
        (repeated, 1),
        (reordered, 1),
        (shuffled, 0.05),
        (everything, 0.15),
    ],
)
def test_no_wrong_sample_is_delivered(link, mode, damage, least):
    packets, sent = link.ecg(mode)
    for seed in range(4):
        data = damage(np.frombuffer(b"".join(packets), np.uint8), np.random.default_rng(seed))
        got, events = link.decode(data.tobytes(), piece=999)
        assert assert_nothing_wrong(got, sent) >= least
        assert least < 1 or len(got) == len(sent)
        marked = np.zeros(len(got), dtype=bool)
        for start, seconds in named(events, "gap"):
            marked[start : start + round(seconds * 250)] = True
        np.testing.assert_array_equal(marked, np.isnan(got[:, 0]))


@pytest.mark.parametrize("mode", [*LOSSLESS, "cs"])
def test_decoding_resumes_within_a_second(link, mode):
    packets, _ = link.ecg(mode)
    data, blocks = b"".join(packets[: len(packets) // 4]), [packet.block for packet in parsed(packets)]
    for cut in np.random.default_rng(0).integers(len(data) // 3, len(data) // 2, 12):
        for kept in (data[cut:], data[: cut - 700] + b"\xff" * 31 + data[cut:]):
            ecg = link.decode(kept)[0][:1900, 0]
            assert len(ecg) == 1900
            assert np.flatnonzero(np.isnan(ecg)).max(initial=0) < blocks[cut // 20] * 125 + 250


def test_the_time_axis_holds_across_the_wrap_of_the_whole_sequence_number(link):
    packets, sent = link.ecg("rice")
    moved = renumbered(packets, WRAP_BLOCKS - 30)
    got, events = link.decode(
        [p for p, q in zip(moved, parsed(packets), strict=True) if not 27 <= q.block < 33]
    )
    assert named(events, "joined") == [(0, (WRAP_BLOCKS - 30) / 2)]
    assert named(events, "gap") == [(27 * 125, 3.0)]
    assert assert_nothing_wrong(got, sent) == pytest.approx(74 / 80)


@pytest.mark.parametrize("silence", [32, 64, WRAP_BLOCKS - 1, WRAP_BLOCKS, 2 * WRAP_BLOCKS + 1])
def test_a_silence_as_long_as_a_wrap_joins_nothing_wrongly(link, silence):
    packets, sent = link.ecg("raw")
    cut = next(n for n, packet in enumerate(parsed(packets)) if packet.block == 6) + 10
    got, _ = link.decode(packets[:cut] + renumbered(packets[cut:], silence))
    late = silence * 125
    assert len(got) == len(sent) + late
    assert assert_nothing_wrong(got[: 6 * 125 + 50], sent) > 0.9
    assert np.isnan(got[6 * 125 + 50 : late + 6 * 125 + 50, 0]).all()
    np.testing.assert_array_equal(got[late + 7 * 125 :], sent[7 * 125 :])


@pytest.mark.parametrize(("mode", "most_prd"), [("cs", 22), ("subsampled", 16)])
def test_the_lossy_modes_ride_out_loss(link, mode, most_prd):
    packets, sent = link.ecg(mode)
    gone = PacketLoss(0.1, 2, seed=3).lost(len(packets))
    got, _ = link.decode([packet for packet, lose in zip(packets, gone, strict=True) if not lose])
    there, sent = np.isfinite(got), sent[: len(got)]
    assert there[:, 0].mean() > 0.9
    assert 100 * np.std((got - sent)[there[:, 0], 0]) / np.std(sent[:, 0]) < most_prd
    assert abs(np.nanmean(got - sent, axis=0)[0]) < 100
    assert np.nanmax(np.abs(got - sent)[:, 1]) < 20


def test_a_change_of_gain_rescales_and_is_never_guessed(link):
    ticks = session(np.full(1000, 1200))
    ticks["gain"][375:], ticks["ecg"][375:] = 5, 1600
    packets = link.send(ticks)
    got, events = link.decode(packets)
    assert named(events, "gain") == [(0, 6), (375, 8)]
    assert (got[:, 0] == 4800).all()
    no_clock = [
        p for p, q in zip(packets, parsed(packets), strict=True) if (q.kind, q.block) != (Kind.CLOCK, 2)
    ]
    assert named(link.decode(no_clock)[1], "gap") == [(250, 0.5)]


def test_markers_and_lead_off_outlive_their_own_packets(link):
    ticks = session(np.zeros(1000, dtype=int))
    ticks["button"][140:160], ticks["lead_off"][400:700] = 1, 2
    packets = link.send(ticks)
    _, events = link.decode(packets)
    assert [named(events, name) for name in ("marker", "lead_off", "lead_on")] == [
        [(145, 1)],
        [(417, "negative")],
        [(737, "")],
    ]
    _, events = link.decode(
        [packet for packet in packets if packet[0] >> 4 not in (Kind.MARKER, Kind.LEAD_OFF)]
    )
    assert [named(events, name) for name in ("marker", "lead_off", "lead_on")] == [
        [(249, 1)],
        [(499, "negative")],
        [(749, "")],
    ]


def test_what_was_pressed_or_missed_in_an_outage_is_said_to_be(link):
    ticks = session(np.zeros(1000, dtype=int))
    ticks["button"][140:160] = 1
    packets = link.send(ticks)
    _, events = link.decode(
        [
            p
            for p, q in zip(packets, parsed(packets), strict=True)
            if q.block != 1 and (q.block, q.slot) != (5, 48)
        ]
    )
    assert (named(events, "marker"), named(events, "earlier_marker")) == ([], [(374, 1)])
    assert named(events, "respiration_gap") == [(125, 0.5), (625, 0.5)]


def test_the_rate_packet_is_a_heart_rate_measurement(link):
    rates = [packet.payload for packet in parsed(link.ecg("rice")[0]) if packet.kind == Kind.RATE]
    assert len(rates) == 39
    assert rates[0][:4] == bytes([0b111, 0, 0, 0]), "16 bits, contact, and no rate while it settles"
    assert 95 < np.median([int.from_bytes(rate[1:3], "little") for rate in rates]) < 125
    ticks = link.ecg_ticks(12)
    ticks["lead_off"][2500:] = 1
    last = [packet.payload for packet in parsed(link.send(ticks)) if packet.kind == Kind.RATE][-1]
    assert last[:4] == bytes([0b101, 0, 0, 4])


def test_sessions_follow_one_another_with_a_break(link):
    first, second = session(np.arange(300), number=1), session(np.arange(900) + 7000, number=2)
    give_command(second, 10, Command.GAIN, 7)
    packets = link.send(first, second)
    got, events = link.decode(packets)
    np.testing.assert_array_equal(got[:, 0], np.r_[first["ecg"], np.full(250, np.nan), second["ecg"]])
    assert named(events, "connected") == [(0, 1), (550, 2)]
    assert named(events, "refused") == [(560, "gain")]
    steps = []
    for seed in range(30):
        data = everything(np.frombuffer(b"".join(packets), np.uint8), np.random.default_rng(seed))
        steps.extend(np.diff(link.decode(data.tobytes())[0][:, 0]))
    assert {step for step in steps if np.isfinite(step)} == {1}


def test_the_sample_of_an_adc_fault_is_void(link):
    ticks = session(np.arange(200))
    ticks["sampled"][150] = 0
    got, events = link.decode(link.send(ticks))
    np.testing.assert_array_equal(got[:, 0], [*range(150), np.nan])
    assert named(events, "stopped") == [(150, "adc fault")]


def test_a_later_version_is_refused(link):
    clock = next(packet for packet in parsed(link.ecg("raw")[0]) if read_clock(packet))
    with pytest.raises(InputError, match="version 3"):
        link.decode(seal(*clock[:4], b"\x03" + clock.payload[1:]))


def frozen_ecg():
    at = np.arange(700)
    return np.rint(20_000 * np.exp(-(((at % 200 - 60) / 6) ** 2)) + 900 * np.sin(at / 40)) - 50_000


@pytest.mark.parametrize(("mode", "most_error", "total"), [("range", 200, -14292), ("wavelet", 742, 4268)])
def test_a_frozen_capture_of_a_range_coded_mode_opens(mode, most_error, total):
    got = receive(FROZEN / f"v1-{mode}.capture")
    error = got.recording.counts(0, 0, 700) - frozen_ecg()
    assert (abs(error).max(), error.sum(), got.summary()["lossy"]) == (most_error, total, [mode])


@pytest.mark.parametrize("mode", MODES[:5])
def test_a_frozen_capture_of_version_1_opens(mode, tmp_path):
    ecg = frozen_ecg()
    got = receive(FROZEN / f"v1-{mode}.capture", tmp_path / "out.npy")
    error = np.load(tmp_path / "out.npy")[:, 0] - ecg
    assert not error.any() if mode in LOSSLESS else error.std() < 0.1 * ecg.std()
    assert (got.mode, got.sent) == (mode, got.received)
    assert (tmp_path / "out.events.csv").read_text() == (FROZEN / "v1.events.csv").read_text()
