"""Bench cases for the node's state machine."""

import numpy as np

from pulsegate_models.node.logic import TICK, NodeLogicParams
from pulsegate_models.node.messages import Command, Note, command_value, slow_value
from pulsegate_models.node.supervisor import CONTACT_TICKS, LOOK_TICKS, SupervisorModel, SupervisorParams
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import rng, with_splices
from .script import waking, woken_session


def _for(count: int, **levels: int) -> Words:
    return TICK.words(**{"sampled": np.ones(count, dtype=int)} | levels, ecg=np.zeros(count, dtype=int))


def _command(command: int, argument: int = 0, **levels: int) -> Words:
    return _for(1, kind=Note.COMMAND, value=command_value(command, argument), **levels)  # type: ignore[arg-type]


def _cases(p: SupervisorParams) -> dict[str, Words]:
    wake, connect = waking(p.hold_looks), _command(Command.CONNECT, 0b101010)
    hot = slow_value(Note.TEMPERATURE, p.hot_celsius)
    press = [_for(LOOK_TICKS, button=1), _for(LOOK_TICKS)]
    stories = {
        "commands, markers and lead-off": [
            *(connect, wake, _command(Command.CONNECT, sampled=0), _command(Command.GAIN, 2), connect),
            *(
                _command(Command.GAIN, 7),
                _command(0, 63),
                _command(Command.GAIN, 6),
                _command(Command.CONNECT, 3),
            ),
            *(
                _for(p.gain_ticks),
                *press,
                _for(LOOK_TICKS + 2, button=1, kind=7, value=0xABC),
                _for(3, kind=9),
            ),
            *(_for(1, lead_off=1), _for(2 * CONTACT_TICKS), _command(Command.GAIN, 1)),
            *(_command(Command.DISCONNECT), _for(2), _command(Command.CONNECT, 0b010101), _for(1, sampled=0)),
            *(connect, _for(3 * CONTACT_TICKS, lead_off=2), *press, _for(len(wake), button=1), _for(3)),
        ],
        "low battery, then a charger": [
            *(wake, connect, _for(2, kind=Note.BATTERY, value=p.low_value)),
            *(_for(1, kind=Note.BATTERY, value=p.low_value - 1), _for(p.notice_ticks + 3)),
            *(_for(260, usb=1), _for(2, usb=1, charged=1), _for(2)),
        ],
        "the battery's pins": [
            *(
                wake,
                connect,
                _for(2, kind=Note.BATTERY_PINS, value=0xFFC),
                _for(1, kind=Note.BATTERY_PINS, value=1),
            ),
            *(
                _for(2, kind=Note.BATTERY, value=p.low_value),
                _for(2, usb=1),
                _for(1, usb=1, kind=Note.BATTERY_PINS),
            ),
            *(
                _for(2, usb=1, kind=Note.BATTERY_PINS, value=2),
                _for(3, usb=1, kind=Note.TEMPERATURE, value=hot),
            ),
        ],
        "heat": [
            *(wake, connect, _for(2, usb=1), _for(2, usb=1, kind=Note.TEMPERATURE, value=hot)),
            _for(2, usb=1, kind=Note.TEMPERATURE, value=slow_value(Note.TEMPERATURE, -20)),
            *(_for(1, usb=1, kind=Note.TEMPERATURE, value=hot + 1), _for(p.notice_ticks + 3, usb=1)),
            *(_for(2, kind=Note.TEMPERATURE, value=hot), wake, connect),
            _for(4, kind=Note.TEMPERATURE, value=hot + 1),
        ],
    }
    chance = rng()
    stories["random"] = [wake] + [
        _for(
            int(chance.integers(1, 24)),
            button=int(chance.random() < 0.4),
            lead_off=int(chance.choice([0, 0, 0, 0, 0, 0, 1, 2])),
        )
        if n % 2
        else _command(int(chance.choice([0, 1, 1, 1, 2, 3, 3])), int(chance.integers(8)))
        for n in range(60)
    ]

    def crowded() -> Words:
        """A few ticks in which a press, a lead-off, a command and a note may all compete."""
        ticks = _for(int(chance.integers(1, 3 * LOOK_TICKS)), button=int(chance.random() < 0.4))
        ticks["lead_off"] = chance.choice([0, 0, 0, 1, 2, 3])
        noted = chance.random(len(ticks)) < chance.choice([0, 0.3, 1])
        ticks["kind"][noted], ticks["value"][noted] = Note.ACCELERATION_Z, chance.integers(1 << 12)
        return np.concatenate(
            [ticks, _command(Command.GAIN, int(chance.integers(8)))][: 1 + (chance.random() < 0.2)]
        )

    stories["scene of crowded sessions"] = [
        part
        for _ in range(6)
        for part in (wake, connect, *(crowded() for _ in range(50)), _for(2, sampled=0))
    ]
    return {name: p.i.select(np.concatenate(parts)) for name, parts in stories.items()}


def _from_ecg(p: SupervisorParams, samples: Words) -> Words:
    return p.i.select(woken_session(NodeLogicParams(hold_looks=p.hold_looks), samples))


SUPERVISOR = Core(
    name="supervisor",
    summary="The node's state machine: button, commands, battery, LED and buzzer",
    params=SupervisorParams(),
    model=SupervisorModel,
    rtl=LazyRtl("pulsegate_hdl.node.supervisor:Supervisor"),
    from_ecg=_from_ecg,
    cases=with_splices(_cases),
    bench_seconds=2.5,
    handshake=Handshake(reach=4),
)
