"""What goes on around the simulated node while a record plays. None of it comes from the record."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.errors import InputError
from pulsegate_models.node.messages import MESSAGE_TICKS, Note, slow_value
from pulsegate_models.node.supervisor import LOOK_TICKS
from pulsegate_models.words import Words

_AXES = (Note.ACCELERATION_X, Note.ACCELERATION_Y, Note.ACCELERATION_Z)
_STRIDE_HZ = 2.5


@dataclass(frozen=True, kw_only=True)
class Scene:
    markers: Sequence[float] = ()
    """Seconds at which the wearer presses the button."""
    battery_v: float = 3.9
    temperature_c: float = 33.0
    motion_g: float = 0.0
    """Amplitude of an up-and-down movement."""

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("battery's voltage", self.battery_v, 0, 8),
            ("temperature", self.temperature_c, -100, 127),
            ("motion", self.motion_g, 0, 6),
        ):
            if not low <= value <= high:
                raise InputError(f"the {name} must be from {low} to {high}, not {value:g}")

    def check_markers(self, seconds: float) -> None:
        """The node must see the button go down, and up again before the next press."""
        previous, least = -math.inf, 2 * LOOK_TICKS / ADS_RATE
        for marker in sorted(self.markers):
            if not 0 < marker <= seconds - least:
                raise InputError(
                    f"a marker must be after 0 s and by {seconds - least:g} s, not at {marker:g} s"
                )
            if marker - previous < least:
                raise InputError(
                    f"markers must be {least:g} s apart, and {previous:g} and {marker:g} are not"
                )
            previous = marker

    def stage(self, ticks: Words, start: int) -> None:
        """Fill in the button and the telemetry: each axis at 12.5 Hz, and the others by turns."""
        now = start + np.arange(len(ticks))
        for marker in self.markers:
            since = now - math.ceil(marker * ADS_RATE)
            ticks["button"] |= (since >= 0) & (since < LOOK_TICKS)
        for at in np.flatnonzero(now % MESSAGE_TICKS == 0).tolist():
            cycle, turn = divmod((start + at) // MESSAGE_TICKS, 4)
            if turn:
                kind = _AXES[turn - 1]
                swing = self.motion_g * math.sin(2 * math.pi * _STRIDE_HZ * (start + at) / ADS_RATE)
                measured = 1 + swing if kind == Note.ACCELERATION_Z else 0
            elif cycle % 12 in (1, 2):
                kind, measured = ((Note.BATTERY, self.battery_v), (Note.TEMPERATURE, self.temperature_c))[
                    cycle % 12 - 1
                ]
            else:
                continue
            ticks["kind"][at], ticks["value"][at] = kind, slow_value(kind, measured)
