"""Commands to the node, and the notes that travel beside its samples. docs/reference/protocols.md specifies both."""

from enum import IntEnum

from ..words import Field, Layout


class Note(IntEnum):
    """Up to `LAST_SLOW` they are telemetry; 6 and 7 are free for the user's own."""

    NONE = 0
    BATTERY = 1
    TEMPERATURE = 2
    ACCELERATION_X = 3
    ACCELERATION_Y = 4
    ACCELERATION_Z = 5
    COMMAND = 8
    LEAD_OFF = 9
    MARKER = 10
    BATTERY_PINS = 11
    """Bit 0 of its value says that the battery is low, and bit 1 that it is hot. It is not sent on."""


class Command(IntEnum):
    CONNECT = 1
    DISCONNECT = 2
    GAIN = 3


class Stop(IntEnum):
    """Why a session ends with this sample."""

    NONE = 0
    DISCONNECTED = 1
    BUTTON = 2
    CHARGING = 3
    LOW_BATTERY = 4
    OVER_TEMPERATURE = 5
    ADC_FAULT = 6
    """The sample that comes with it is void."""


LAST_SLOW = 7
VALUE_BITS, ARGUMENT_BITS = 12, 6
REFUSED = 1 << 8
"""Set in the answer to a command that was not carried out."""
SLOW_UNITS = {
    Note.BATTERY: 0.002,
    Note.TEMPERATURE: 1 / 16,
    **dict.fromkeys((Note.ACCELERATION_X, Note.ACCELERATION_Y, Note.ACCELERATION_Z), 1 / 256),
}
"""Volts, degrees Celsius and g. All but the battery's are in two's complement."""
MESSAGE_TICKS = 5
"""The node takes one command or telemetry word in this many samples, which bounds its packet rate."""

KIND = Field(
    4,
    "0 nothing, 1 to 7 telemetry, 8 a command or its answer, 9 lead-off, 10 marker, 11 battery low (bit 0) or hot",
)
VALUE = Field(VALUE_BITS, "the value for that kind")
SESSION = Field(ARGUMENT_BITS, "the number that came with the connect command")
STOP = Field(3, "0, or why the session ends with this sample")
SLOW_WORD = Layout(
    kind=Field(3, "1 battery, 2 temperature, 3 to 5 acceleration, 6 and 7 your own"),
    value=Field(VALUE_BITS, "in 2 mV, or signed in 1/16 degree Celsius or 1/256 g"),
)
COMMAND_PREFIX, COMMAND_BYTES = 0xA0, 4


def slow_value(kind: Note, measured: float) -> int:
    """Limited to what the word can hold."""
    low = 0 if kind == Note.BATTERY else -(1 << (VALUE_BITS - 1))
    return min(max(round(measured / SLOW_UNITS[kind]), low), low + VALUE.high) & VALUE.high


def slow_measure(kind: Note, value: int) -> float:
    negative = kind != Note.BATTERY and value >> (VALUE_BITS - 1)
    return (value - (negative << VALUE_BITS)) * SLOW_UNITS[kind]


def command_value(command: Command, argument: int = 0) -> int:
    return command << ARGUMENT_BITS | argument


def encode_command(value: int) -> bytes:
    first, argument = COMMAND_PREFIX | value >> ARGUMENT_BITS, value & SESSION.high
    return bytes([first, argument, first ^ 0xFF, argument ^ 0xFF])


class CommandDecoder:
    """Finds the commands in a stream of bytes, which may come in any pieces."""

    def __init__(self) -> None:
        self._window = bytes(COMMAND_BYTES)

    def feed(self, data: bytes) -> list[int]:
        values = []
        for byte in data:
            self._window = self._window[1:] + bytes([byte])
            value = (self._window[0] & 3) << ARGUMENT_BITS | self._window[1] & SESSION.high
            if self._window == encode_command(value):
                values.append(value)
        return values
