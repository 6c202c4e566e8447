"""Opens a serial port, for the monitor and the node alike."""

import serial

from pulsegate_models.errors import InputError


def open_port(device: str, baud: int, *, read_s: float, write_s: float) -> serial.Serial:
    """For this process alone, with these time limits."""
    try:
        return serial.Serial(device, baud, timeout=read_s, write_timeout=write_s, exclusive=True)
    except (serial.SerialException, ValueError, OverflowError) as error:
        raise InputError(f"cannot open the serial port {device}: {error}") from error
