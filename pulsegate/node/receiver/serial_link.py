"""The receiver's end of a serial link to a node or a monitor."""

import queue
import secrets
import threading
import time
from contextlib import suppress
from typing import Self

from pulsegate_models.devices.ads1292r import GAINS
from pulsegate_models.devices.link import FRAME_BYTES, GREETING, STREAM_ADC, USE_ADC
from pulsegate_models.node.messages import SESSION, Command, command_value, encode_command

from ...serial_ports import open_port
from .events import Event
from .stretch import Sender

PROBE = bytes([USE_ADC, STREAM_ADC])
"""Every monitor greets at the first byte, and one that can stream starts at the second. A node ignores both."""
SILENCE_S = 3.0
"""A monitor that is silent for longer is started again, since its count of samples may have wrapped."""
_POLL_S = 0.05
_REPEAT_S = 1.5
"""A node's answer comes with the end of the block, or of the span, that the command fell in."""


class SerialLink:
    """Connects, and again after a silence. A thread reads the port, so that a slow decoder loses nothing.

    Until `sender` is set it speaks to both kinds of device. Closing it ends a monitor's stream.
    """

    def __init__(self, device: str, baud: int, gain: int | None = None) -> None:
        self._port = open_port(device, baud, read_s=_POLL_S, write_s=1)
        self._pieces: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._reader = threading.Thread(target=self._read_port, daemon=True)
        self._reader.start()
        self._session, self._gain, self._gain_now = secrets.randbelow(SESSION.high + 1), gain, gain
        self._heard = self._asked = -_REPEAT_S
        self._unplaced: bytes | None = None
        """From a monitor's silence until it greets: the last bytes, in which the greeting may have begun."""
        self.sender: Sender | None = None
        self.leaving_since: float | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.sender != "node":
            self._write(bytes([USE_ADC]))
        self._closing.set()
        self._reader.join()
        self._port.close()

    def read(self) -> bytes | None:
        """What has come in a short while. None once the port has gone."""
        alive, pieces = self._reader.is_alive(), []
        with suppress(queue.Empty):
            pieces.append(self._pieces.get(timeout=_POLL_S))
            while True:
                pieces.append(self._pieces.get_nowait())
        return b"".join(self._placed(*piece) for piece in pieces) if pieces or alive else None

    def leave(self) -> None:
        if self.leaving_since is None:
            self.leaving_since, self._asked = time.monotonic(), -_REPEAT_S

    def converse(self, heard: bool, events: list[Event]) -> None:
        """Send whichever command is due. Each is repeated until it shows its effect."""
        now = time.monotonic()
        self._heard = now if heard else self._heard
        for event in events:
            self._gain_now = int(event.value) if event.name == "gain" else self._gain_now
        if now - self._asked < _REPEAT_S:
            return
        if self.sender == "monitor":
            if self._unplaced is not None or now - self._heard > SILENCE_S:
                self._unplaced = self._unplaced or b""
                self._write(PROBE)
        elif self.leaving_since is not None:
            self._write(_command(Command.DISCONNECT))
        elif now - self._heard >= _REPEAT_S:
            self._session = (self._session + 1) % (SESSION.high + 1)
            # The probe goes last, because a monitor takes the end of some of the node's commands for its own.
            self._write(_command(Command.CONNECT, self._session) + (b"" if self.sender else PROBE))
        elif self._gain and self._gain_now != self._gain:
            self._write(_command(Command.GAIN, GAINS.index(self._gain)))

    def _placed(self, pause_s: float, data: bytes) -> bytes:
        """Leaves out what a monitor sends between a silence and its next greeting, whose time is unknown."""
        if self.sender == "monitor" and pause_s > SILENCE_S:
            self._unplaced = b""
        if self._unplaced is None:
            return data
        data = self._unplaced + data
        greeting = GREETING.search(data)
        self._unplaced = None if greeting else data[-FRAME_BYTES:]
        return data[greeting.start() :] if greeting else b""

    def _write(self, data: bytes) -> None:
        self._asked = time.monotonic()
        # A port that has gone shows in the reader.
        with suppress(OSError):
            self._port.write(data)

    def _read_port(self) -> None:
        # The wall clock, unlike the monotonic one, runs on while the computer sleeps.
        last = time.time()
        with suppress(OSError):
            while not self._closing.is_set():
                if data := self._port.read(max(self._port.in_waiting, 1)):
                    before, last = last, time.time()
                    self._pieces.put((last - before, data))


def _command(command: Command, argument: int = 0) -> bytes:
    return encode_command(command_value(command, argument))
