"""The whole monitor at its pins, in Verilator with a slow clock."""

import json
import os

import numpy as np
import pytest
from PIL import Image

from pulsegate import CheckError, InputError, estimate_rate, monitor_screen
from pulsegate.rate import port
from pulsegate_models.devices.lcd import CLEANED_TRACE, RAW_TRACE, LcdParams
from pulsegate_models.devices.link import USE_ADC, USE_UART, Frame, FrameDecoder, encode_samples
from pulsegate_models.devices.ltc1282 import Ltc1282Params
from pulsegate_models.devices.monitor import MonitorParams
from pulsegate_models.devices.seven_segment import display_text
from pulsegate_models.devices.uart import UartParams
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.signals import SAMPLE, State
from pulsegate_tb.devices.ltc1282.chip import Ltc1282Chip
from pulsegate_tb.devices.monitor.board import SimulatedBoard
from pulsegate_tb.stimulus import ecg_samples
from tests.devices.simulated_port import serial_port


@pytest.mark.slow
def test_real_ecg_from_the_adc_pins_to_the_digits_and_the_picture(cli, tmp_path):
    outcome = cli("screen", "-o", tmp_path / "screen.png", "--at", 7, "--json")
    assert outcome.status == 0, outcome.err
    assert 100 <= int(json.loads(outcome.out)["digits"][3:]) <= 125
    trace = (np.array(Image.open(tmp_path / "screen.png")) == CLEANED_TRACE).all(axis=2)
    assert trace.any(axis=0).sum() == 2 * (320 - 8)


@pytest.mark.slow
def test_the_switch_shows_the_raw_trace():
    screen = monitor_screen(at_s=1, raw=True)
    assert (screen.pixels == RAW_TRACE).all(axis=2).any() and screen.digits.endswith("---")


@pytest.mark.slow
def test_classic_with_multiplexed_digits_sends_its_readings():
    samples = ecg_samples(3.1)
    board = SimulatedBoard(samples["code"].tolist(), method="classic", digits="multiplexed")
    board.run(3_021_000)
    readings = EstimatorModel(board.params.estimator).process(samples).tolist()
    assert FrameDecoder().feed(board.received)[1:] == [Frame(*reading, 0, 0) for reading in readings]
    assert readings[-1][2] == State.GOOD and board.pins["led_shown"] and not board.pins["led_fault"]
    assert board.digits() == display_text(*readings[-1])


@pytest.fixture
def slow_board(monkeypatch):
    """With four readings a second, the estimator is slower than the UART."""
    monkeypatch.setattr(MonitorParams, "estimator", EstimatorParams(method="classic", hop=50))
    return SimulatedBoard(method="classic", with_lcd=False)


@pytest.mark.slow
def test_a_host_that_does_not_wait_is_told_of_the_overrun(slow_board):
    board = slow_board
    board.send(bytes([USE_UART]) + encode_samples(ecg_samples(6)))
    board.run(300_000)
    assert FrameDecoder().feed(board.received)[-1].overrun and board.pins["led_fault"]
    board.send(bytes([USE_ADC]))
    board.run(4000)
    assert not FrameDecoder().feed(board.received)[-1].overrun and not board.pins["led_fault"]


@pytest.mark.slow
def test_a_lost_sample_withholds_the_reading_until_the_estimator_has_settled(slow_board):
    board = slow_board
    second = encode_samples(SAMPLE.words(code=2000 + 500 * (np.arange(200) % 100 < 8)))

    def frames_after(count, pause):
        for _ in range(count):
            board.send(second)
            board.run(pause)
        board.run(300_000)
        return FrameDecoder().feed(board.received)

    board.send(bytes([USE_UART]))
    before = frames_after(6, pause=100_000)
    assert before[-1].state == State.GOOD and not before[-1].overrun
    frames_after(6, pause=0)
    after = frames_after(6, pause=100_000)[len(before) :]
    states = [frame.state for frame in after]
    assert after[-1].overrun and State.LEAD_OFF in states and states[-1] == State.GOOD
    withheld = states[states.index(State.LEAD_OFF) :][: board.params.estimator.watch.settle // 50]
    assert State.GOOD not in withheld


def test_a_byte_without_its_stop_bit_counts_as_a_lost_sample(slow_board):
    board, samples = slow_board, ecg_samples(1)[:50]
    board.send(bytes([USE_UART]) + encode_samples(samples[:10]))
    for level, bits in ((0, 10), (1, 1)):
        board.pins["uart_rx"] = level
        board.run(bits * board.params.uart.bit_cycles)
    board.send(encode_samples(samples[10:]))
    board.run(30_000)
    samples["lead_off"][10] = 1
    (reading,) = EstimatorModel(board.params.estimator).process(samples).tolist()
    assert FrameDecoder().feed(board.received)[-1] == Frame(*reading, overrun=1, greeting=0)


@pytest.mark.slow
def test_rate_through_a_serial_port(cli, monkeypatch):
    with serial_port(SimulatedBoard()) as device:
        outcome = cli("rate", "--seconds", 8, "--port", device, "--json")
        facts = json.loads(outcome.out)
        assert (facts["engine"], facts["outputs_compared"], facts["seconds_by_state"]["good"]) == (
            "board",
            8,
            3,
        )
        assert cli("rate", "--port", device, "--method", "classic").refused("runs fused")

        monkeypatch.setattr(port, "encode_samples", lambda samples: encode_samples(samples[::-1]))
        outcome = cli("rate", "--seconds", 8, "--port", device)
        assert outcome.status == 1 and "differs" in outcome.err


def test_ports_that_do_not_work(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(port, "PATIENCE_S", 0.1)
    assert cli("rate", "--port", tmp_path / "tty").refused("cannot open")
    ours, theirs = os.openpty()
    assert cli("rate", "--port", os.ttyname(theirs)).refused("no Pulsegate monitor")
    os.close(ours), os.close(theirs)
    with pytest.raises(InputError, match="default parameters"):
        estimate_rate(port="unused", settings={"hop": 100})


def test_version_1_of_the_link_is_frozen():
    assert encode_samples(SAMPLE.words(code=[0xABC, 1], lead_off=[0, 1])).hex() == "953ca001"
    frames = FrameDecoder().feed(bytes.fromhex("05 81 00 81000040 b0092f04"))
    assert frames == [
        Frame(1, 0, 0, overrun=0, greeting=1),
        Frame(1200, 94, State.GOOD, overrun=0, greeting=0),
    ]


@pytest.mark.parametrize(
    ("moves", "fault"),
    [
        ([(0, 1, 0)], "without CS"),
        ([(0, 0, 0), (6050, 1, 1)], "before the result"),
        ([(0, 0, 0), (7000, 1, 1), (8000, 0, 0)], "acquire"),
    ],
)
def test_the_adc_model_refuses_bad_timing(moves, fault):
    chip = Ltc1282Chip([1, 2])
    with pytest.raises(CheckError, match=fault):
        for move in moves:
            chip.drive(*move)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: UartParams(clock_hz=1_000_000, baud=115_200), "2 %"),
        (lambda: Ltc1282Params(sample_rate=100_000), "too long"),
        (lambda: Ltc1282Params(timeout_ns=0), "timeout_ns must be a whole number from 6000"),
        (lambda: Ltc1282Params(timeout_ns=5000), "timeout_ns must be"),
        (lambda: Ltc1282Params(busy_delay_ns=0), "busy_delay_ns must be"),
        (lambda: Ltc1282Params(busy_delay_ns=7000), "busy_delay_ns must be"),
        (lambda: Ltc1282Params(data_delay_ns=0), "data_delay_ns must be"),
        (lambda: Ltc1282Params(rest_ns=0), "rest_ns must be"),
        (lambda: LcdParams(setup="4000"), "registers 00 to 3F"),
        (lambda: monitor_screen(at_s=301), "ends at 300"),
    ],
)
def test_impossible_settings(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
