"""The state machine's model against Wong's section 5.1.2, and the conditioner's against a sine."""

import numpy as np
import pytest

from pulsegate_models.devices.ads1292r import GAINS, codes_per_mv
from pulsegate_models.node.conditioner import ConditionerModel, ConditionerParams
from pulsegate_models.node.messages import (
    Command,
    CommandDecoder,
    Note,
    Stop,
    command_value,
    encode_command,
    slow_value,
)
from pulsegate_models.node.supervisor import SURROUNDINGS, NodeState, SupervisorModel, SupervisorParams

S = NodeState


class Device:
    def __init__(self, state):
        self.model = SupervisorModel(SupervisorParams())
        if state == S.CHARGING:
            self.run(0.1, usb=1)
        elif state != S.SLEEP:
            self.run(1.2, button=1)
            self.run(0.2)
        if state == S.TRANSMIT:
            self.command(Command.CONNECT)

    def run(self, seconds, **levels):
        return self.model.process(
            np.repeat(SURROUNDINGS.words(**{"sampled": 1} | levels), round(seconds * 250))
        )

    def command(self, *command):
        return self.run(0.004, kind=Note.COMMAND, value=command_value(*command))[0]


def visited(outputs):
    return [S(state) for state in outputs["state"][np.flatnonzero(np.diff(outputs["state"], prepend=-1))]]


def slow(kind, measured):
    return {"kind": kind, "value": slow_value(kind, measured)}


HOT, LOW = slow(Note.TEMPERATURE, 50.1), slow(Note.BATTERY, 3.39)


@pytest.mark.parametrize(
    ("start", "seconds", "levels", "states", "stop"),
    [
        (S.SLEEP, 0.9, {"button": 1}, [S.SLEEP], 0),
        (S.SLEEP, 4, {"button": 1}, [S.SLEEP, S.STANDBY], 0),
        (S.SLEEP, 1, HOT, [S.SLEEP], 0),
        (S.SLEEP, 1, {"usb": 1}, [S.CHARGING], 0),
        (S.STANDBY, 4, {"button": 1}, [S.STANDBY, S.SLEEP], 0),
        (S.STANDBY, 4, LOW, [S.STANDBY, S.LOW_BATTERY, S.SLEEP], 0),
        (S.TRANSMIT, 4, {"button": 1}, [S.TRANSMIT], 0),
        (S.TRANSMIT, 4, slow(Note.TEMPERATURE, 50), [S.TRANSMIT], 0),
        (S.TRANSMIT, 4, slow(Note.BATTERY, 3.4), [S.TRANSMIT], 0),
        (S.TRANSMIT, 4, LOW, [S.TRANSMIT, S.LOW_BATTERY, S.SLEEP], Stop.LOW_BATTERY),
        (S.TRANSMIT, 4, HOT, [S.TRANSMIT, S.OVER_TEMPERATURE, S.SLEEP], Stop.OVER_TEMPERATURE),
        (S.TRANSMIT, 1, {"usb": 1}, [S.CHARGING], Stop.CHARGING),
        (S.TRANSMIT, 1, {"sampled": 0}, [S.STANDBY], Stop.ADC_FAULT),
        (S.CHARGING, 1, {}, [S.SLEEP], 0),
        (S.CHARGING, 4, {"usb": 1} | LOW, [S.CHARGING], 0),
        (S.CHARGING, 8, {"usb": 1} | HOT, [S.CHARGING, S.OVER_TEMPERATURE, S.SLEEP], 0),
    ],
)
def test_transitions(start, seconds, levels, states, stop):
    outputs = Device(start).run(seconds, **levels)
    assert visited(outputs) == states
    assert outputs["stop"].sum() == stop


def test_the_button_marks_with_the_leads_on_and_leaves_with_one_off():
    node = Device(S.TRANSMIT)
    assert (node.run(0.3, button=1)["kind"] == Note.MARKER).sum() == 1
    node.run(0.5, lead_off=1)
    assert node.run(0.3, button=1, lead_off=1)["stop"].sum() == Stop.BUTTON


def test_lights_and_sounds():
    def levels(state, **inputs):
        return len(set(Device(state).run(4.5, **inputs)["led"][40:].tolist()))

    assert [levels(S.STANDBY), levels(S.STANDBY, lead_off=1)] == [1, 2]
    assert [levels(S.TRANSMIT), levels(S.TRANSMIT, lead_off=2)] == [16, 2]
    assert [levels(S.CHARGING, usb=1), levels(S.CHARGING, usb=1, charged=1)] == [2, 1]
    assert not Device(S.SLEEP).run(1)["led"].any()
    sounds = [
        Device(S.SLEEP).run(3, button=1),
        Device(S.STANDBY).run(4, **LOW),
        Device(S.STANDBY).run(4, **HOT),
    ]
    assert [sound["buzzer"].sum() for sound in sounds] == [32, 32, 750]


def test_commands_are_answered_and_a_gain_waits_for_the_next_block():
    assert not Device(S.SLEEP).command(Command.CONNECT)["send"]
    node = Device(S.TRANSMIT)
    assert node.command(Command.GAIN, 7)["value"] == 0x1C7
    assert node.command(Command.GAIN, 6)["value"] == 0x0C6
    assert node.run(1)["gain"].tolist().index(6) == 125 - 2 - 3
    last = node.command(Command.DISCONNECT)
    assert (last["send"], last["value"], last["state"]) == (1, 0x080, S.STANDBY)


def test_commands_are_found_among_noise_and_not_between_two():
    values = list(range(256)) * 2
    noise = np.random.default_rng(0).bytes(999)
    assert CommandDecoder().feed(noise + b"".join(map(encode_command, values))) == values


@pytest.mark.parametrize("gain", GAINS)
def test_the_conditioner_keeps_the_ecg_at_any_gain_and_drops_offset_and_mains(gain):
    t = np.arange(2500) / 250
    hum = 0.2 * (np.sin(2 * np.pi * 50 * t) + np.sin(2 * np.pi * 60 * t))
    millivolts = 100 + np.sin(2 * np.pi * 10 * t) + hum
    params = ConditionerParams()
    words = params.i.words(ecg=np.rint(millivolts * codes_per_mv(gain)).astype(int), gain=GAINS.index(gain))
    codes = ConditionerModel(params).process(words)["code"]
    wanted = np.sin(2 * np.pi * 10 * (np.arange(2000) / 200 - params.front_end.delay_s(250)))
    np.testing.assert_allclose((codes[800:] - 1966) / 393.2, wanted[800:], atol=0.04)
