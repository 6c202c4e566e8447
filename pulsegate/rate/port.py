"""A real board on a serial port, in the place of the simulator."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import serial

from pulsegate_models.devices.link import (
    LINK_VERSION,
    METHOD_CODES,
    USE_ADC,
    USE_UART,
    Frame,
    FrameDecoder,
    encode_samples,
)
from pulsegate_models.devices.uart import BAUD
from pulsegate_models.errors import CheckError, InputError
from pulsegate_models.rate.estimator import EstimatorParams
from pulsegate_models.signals import READING
from pulsegate_models.words import Words

from ..serial_ports import open_port

PATIENCE_S = 5.0
_MOST_STALE_BYTES = 4096


class BoardPort:
    """Sends a hop of samples, waits for its reading, and so on. Closing it returns the board to its ADC."""

    cycles = 0
    streams = ("o",)

    def __init__(self, device: str, params: EstimatorParams) -> None:
        if params.method not in METHOD_CODES or params != EstimatorParams(
            method=params.method, with_rhythm=params.with_rhythm
        ):
            raise InputError(
                f"a board runs {' or '.join(METHOD_CODES)} with the default parameters, nothing else"
            )
        self._device, self._hop, self._sent = device, params.hop, 0
        self._decoder = FrameDecoder()
        self._port = open_port(device, BAUD, read_s=PATIENCE_S, write_s=PATIENCE_S)
        try:
            self._greet(params.method)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with suppress(OSError), self._port:
            self._port.write(bytes([USE_ADC]))
            self._port.flush()

    def feed(self, samples: Words) -> Iterator[dict[str, Words]]:
        for piece in np.split(
            samples, np.arange(self._hop - self._sent % self._hop, len(samples), self._hop)
        ):
            self._write(encode_samples(piece))
            self._sent += len(piece)
            if len(piece) and self._sent % self._hop == 0:
                frame = self._next_frame()
                if frame is None or frame.greeting or frame.overrun:
                    cause = (
                        "gave no reading"
                        if frame is None
                        else "was reset"
                        if frame.greeting
                        else "lost samples"
                    )
                    raise CheckError(
                        f"the board on {self._device} {cause} at second {self._sent // self._hop}"
                    )
                yield {"o": READING.words(bpm=frame.bpm, quality=frame.quality, state=frame.state)}

    def drain(self) -> Iterator[dict[str, Words]]:
        return iter(())

    def _greet(self, method: str) -> None:
        self._port.reset_input_buffer()
        self._write(bytes([USE_UART]))
        # Readings from the ADC may still be on their way.
        frames = (self._next_frame() for _ in range(8))
        frame = next((frame for frame in frames if frame is None or frame.greeting), None)
        if frame is None:
            raise InputError(
                f"no Pulsegate monitor answers on {self._device}; check the port and the bitstream"
            )
        if frame.bpm != LINK_VERSION:
            raise InputError(
                f"the board speaks version {frame.bpm} of the link, not {LINK_VERSION}; build it again"
            )
        if frame.quality != METHOD_CODES[method]:
            theirs = next(
                (name for name, code in METHOD_CODES.items() if code == frame.quality), "another method"
            )
            raise InputError(f"the board runs {theirs}, not {method}; give that as --method")
        # A board that has only just been configured greets twice.
        self._port.timeout = 0.2
        self._port.read(_MOST_STALE_BYTES)
        self._port.timeout = PATIENCE_S

    def _write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialException as error:
            raise InputError(f"the serial port {self._device} failed: {error}") from error

    def _next_frame(self) -> Frame | None:
        for _ in range(_MOST_STALE_BYTES):
            byte = self._port.read(1)
            if not byte:
                break
            if frames := self._decoder.feed(byte):
                return frames[0]
        return None
