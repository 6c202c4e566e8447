"""The node's state machine, after Wong 2014, section 5.1.2. It takes one step for each tick of 4 ms.

Wong exempts standby from the low-battery state, and not sleep. That is taken for a slip, so here sleep is exempt. Going
to sleep by the button is an addition.
"""

from dataclasses import dataclass
from enum import IntEnum

from ..core import Model, StreamParams
from ..devices.ads1292r import ADS_RATE, GAIN, GAINS, LEAD_OFF
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .messages import (
    ARGUMENT_BITS,
    KIND,
    LAST_SLOW,
    REFUSED,
    SESSION,
    STOP,
    VALUE,
    Command,
    Note,
    Stop,
    slow_measure,
    slow_value,
)
from .packets import BLOCK_SAMPLES


class NodeState(IntEnum):
    SLEEP = 0
    STANDBY = 1
    TRANSMIT = 2
    CHARGING = 3
    LOW_BATTERY = 4
    OVER_TEMPERATURE = 5


LOOK_TICKS = 16
"""The button is looked at once in this many ticks, which outlasts its bounce."""
CONTACT_TICKS = 32
"""An electrode counts as off for this many ticks if it was off in any of those before."""
BEEP_TICKS = 32
GAIN_LEAD_TICKS = 2
"""The ADC needs a new gain this many ticks before the sample that is to have it."""
AGE_BITS = 10
FAST_BLINK_BIT, BLINK_BIT, SLOW_BLINK_BIT = 4, 6, 8
LED = Field(4, "the LED's brightness")
PANEL = Layout(
    state=Field(3, "0 sleep, 1 standby, 2 transmit, 3 charging, 4 low battery, 5 over-temperature"),
    led=LED,
    buzzer=flag("sound the buzzer"),
    gain=GAIN,
)
SURROUNDINGS = Layout(
    sampled=flag("the ADC gave this tick a sample, and lost none before it"),
    lead_off=LEAD_OFF,
    button=flag("the button is pressed"),
    usb=flag("a charger is plugged in"),
    charged=flag("the battery is full"),
    kind=KIND,
    value=VALUE,
)


@dataclass(frozen=True, kw_only=True)
class SupervisorParams(StreamParams):
    gain: int = 6
    """The ECG's gain, as a factor and not a code, until a command changes it."""
    gain_blocks: int = 1
    """The gain changes only at multiples of this many blocks."""
    hold_looks: int = 16
    """How long the button is held to wake or sleep, in steps of 64 ms."""
    notice_ticks: int = 750
    """Ticks for which a low or hot battery is signalled before sleep."""
    low_mv: int = 3400
    """A battery below this is low."""
    hot_celsius: int = 50
    """A battery above this is hot."""

    def check(self) -> None:
        self.require_choice("gain", sorted(GAINS))
        self.require_range("gain_blocks", 1, 8)
        self.require_range("hold_looks", 1, 255)
        self.require_range("notice_ticks", 2 * BEEP_TICKS, 1 << AGE_BITS)
        self.require_range("low_mv", 0, 8000)
        self.require_range("hot_celsius", 0, 127)

    @property
    def gain_ticks(self) -> int:
        return self.gain_blocks * BLOCK_SAMPLES

    @property
    def low_value(self) -> int:
        return slow_value(Note.BATTERY, self.low_mv / 1000)

    @property
    def i(self) -> Layout:
        return SURROUNDINGS

    @property
    def o(self) -> Layout:
        return Layout(
            **PANEL,
            send=flag("this tick's sample belongs to a session"),
            stop=STOP,
            session=SESSION,
            kind=KIND,
            value=VALUE,
        )

    @property
    def latency(self) -> int:
        return 4

    @property
    def timing_contract(self) -> TimingContract:
        return TimingContract.every_word(ADS_RATE, 2)


class SupervisorModel(Model[SupervisorParams]):
    def __init__(self, params: SupervisorParams) -> None:
        super().__init__(params)
        self._gain = self._wanted_gain = GAINS.index(params.gain)
        self._measured_low = self._measured_hot = self._down = False
        self._battery_pins = 0
        self._session = self._since_gain = 0
        self._enter(NodeState.SLEEP)

    def _enter(self, state: NodeState, *, beep: bool = False) -> None:
        self._state, self._beep, self._marker_waits = state, beep, False
        self._age = self._held = self._seen_off = self._off = self._told_off = self._markers = 0

    def _advance(self, table: Ints) -> Words:
        taken = self.params.i.columns(
            table, "sampled", "lead_off", "button", "usb", "charged", "kind", "value"
        )
        given = "state", "led", "buzzer", "gain", "send", "stop", "session", "kind", "value"
        return self.params.o.from_rows([self._tick(*row) for row in taken.tolist()], *given)

    def _tick(
        self, sampled: int, lead_off: int, button: int, usb: int, charged: int, kind: int, value: int
    ) -> tuple[int, ...]:
        command, argument = divmod(value & 0xFF, 1 << ARGUMENT_BITS) if kind == Note.COMMAND else (0, 0)
        looks = self._age % LOOK_TICKS == LOOK_TICKS - 1
        pressed = looks and button and not self._down
        before = self._state
        after, stop = self._transition(sampled, usb, command, bool(pressed))
        send = NodeState.TRANSMIT in (before, after)

        note = self._note(kind, value, command, argument)
        if kind == Note.BATTERY:
            self._measured_low = value < self.params.low_value
        elif kind == Note.TEMPERATURE:
            self._measured_hot = slow_measure(Note.TEMPERATURE, value) > self.params.hot_celsius
        elif kind == Note.BATTERY_PINS:
            self._battery_pins = value

        if not send or self._since_gain == self.params.gain_ticks - GAIN_LEAD_TICKS:
            self._gain = self._wanted_gain
        self._since_gain = (self._since_gain + 1) % self.params.gain_ticks * (after == NodeState.TRANSMIT)
        if before == NodeState.TRANSMIT and command == Command.GAIN and argument < len(GAINS):
            self._wanted_gain = argument

        if looks:
            self._held = self._held + 1 if pressed or (button and self._held) else 0
            self._held, self._down = min(self._held, self.params.hold_looks), bool(button)
        if after != before:
            self._enter(after, beep=before == NodeState.SLEEP and after == NodeState.STANDBY)
            self._session = argument if after == NodeState.TRANSMIT else self._session
        else:
            self._pass_time(lead_off, bool(pressed))
        stop = stop if before == NodeState.TRANSMIT else Stop.NONE
        return after, self._led(charged), self._buzzer(), self._gain, send, stop, self._session, *note

    def _transition(self, sampled: int, usb: int, command: int, pressed: bool) -> tuple[NodeState, Stop]:
        state, held = self._state, self._held == self.params.hold_looks
        low, hot = self._measured_low or self._battery_pins & 1, self._measured_hot or self._battery_pins & 2
        if hot and state not in (NodeState.SLEEP, NodeState.OVER_TEMPERATURE):
            after, stop = NodeState.OVER_TEMPERATURE, Stop.OVER_TEMPERATURE
        elif usb and not hot and state != NodeState.OVER_TEMPERATURE:
            after, stop = NodeState.CHARGING, Stop.CHARGING
        elif low and state in (NodeState.STANDBY, NodeState.TRANSMIT):
            after, stop = NodeState.LOW_BATTERY, Stop.LOW_BATTERY
        elif state == NodeState.TRANSMIT:
            leaves = Stop.BUTTON if pressed and self._off else Stop.NONE
            stop = Stop.DISCONNECTED if command == Command.DISCONNECT else leaves
            after = NodeState.STANDBY if stop or not sampled else state
        else:
            after, stop = (
                self._at_rest(held, connects=bool(sampled) and command == Command.CONNECT),
                Stop.NONE,
            )
        return after, stop if sampled else Stop.ADC_FAULT

    def _at_rest(self, held: bool, *, connects: bool) -> NodeState:
        if self._state == NodeState.SLEEP:
            return NodeState.STANDBY if held else NodeState.SLEEP
        if self._state == NodeState.STANDBY:
            return NodeState.TRANSMIT if connects else NodeState.SLEEP if held else NodeState.STANDBY
        over = self._state == NodeState.CHARGING or self._age == self.params.notice_ticks - 1
        return NodeState.SLEEP if over else self._state

    def _note(self, kind: int, value: int, command: int, argument: int) -> tuple[int, int]:
        """A tick carries one note. The node's own wait for a tick without a message."""
        if 0 < kind <= LAST_SLOW:
            return kind, value
        if kind == Note.COMMAND:
            refused = command == 0 or (command == Command.GAIN and argument >= len(GAINS))
            return kind, value & 0xFF | REFUSED * refused
        if self._marker_waits:
            self._marker_waits = False
            return Note.MARKER, self._markers
        if self._told_off != self._off:
            self._told_off = self._off
            return Note.LEAD_OFF, self._off
        return Note.NONE, 0

    def _pass_time(self, lead_off: int, pressed: bool) -> None:
        if pressed and self._state == NodeState.TRANSMIT:
            self._marker_waits, self._markers = True, (self._markers + 1) % 256
        self._seen_off |= lead_off
        if self._age % CONTACT_TICKS == CONTACT_TICKS - 1:
            self._off, self._seen_off = self._seen_off, 0
        self._age = (self._age + 1) % (1 << AGE_BITS)
        self._beep &= self._age < BEEP_TICKS

    def _led(self, charged: int) -> int:
        def blink(bit: int) -> int:
            return 0 if self._age >> bit & 1 else LED.high

        if self._state in (NodeState.STANDBY, NodeState.TRANSMIT) and self._off:
            return blink(BLINK_BIT)
        if self._state == NodeState.TRANSMIT:
            step = self._age >> (AGE_BITS - LED.bits - 1)
            return min(step, 2 * LED.high + 1 - step)
        if self._state == NodeState.CHARGING and not charged:
            return blink(SLOW_BLINK_BIT)
        if self._state == NodeState.LOW_BATTERY:
            return blink(FAST_BLINK_BIT)
        return 0 if self._state == NodeState.SLEEP else LED.high

    def _buzzer(self) -> bool:
        parting = self._state == NodeState.LOW_BATTERY and self._age >= self.params.notice_ticks - BEEP_TICKS
        return self._beep or parting or self._state == NodeState.OVER_TEMPERATURE
