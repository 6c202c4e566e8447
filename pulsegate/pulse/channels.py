"""Finds the channels of a pulse oximeter, and of the accelerometer beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pulsegate_models.errors import InputError

from ..motion.columns import named_acceleration
from ..records.recording import Recording

LEAST_FS = 8.0
"""Below this, the highest rates would fold down onto lower ones."""
_LIGHTS = {"red": r"(?<!infra.)(?<!infra)red|rot", "infrared": r"ir|infra.?(red|rot)"}


@dataclass(frozen=True)
class PulseChannels:
    pulse: int
    lights: list[int]
    """Red and infrared, or neither."""
    axes: list[int]
    notes: list[str]


def find_channels(
    recording: Recording,
    channel: str | int | None,
    red: str | int | None,
    infrared: str | int | None,
    motion: Sequence[str | int] | str | None,
) -> PulseChannels:
    red_index, infrared_index = _light(recording, red, "red"), _light(recording, infrared, "infrared")
    if red_index is None or infrared_index is None:
        if red is not None or infrared is not None:
            other = "red" if red_index is None else "infrared"
            raise InputError(f"SpO2 needs the {other} channel of {recording.name} too; give --{other}")
        lights = []
    elif red_index == infrared_index:
        raise InputError("red and infrared are the same channel; give two with --red and --infrared")
    else:
        lights = [red_index, infrared_index]
    # Infrared has the stronger pulse.
    if channel is None and infrared_index is not None:
        pulse = infrared_index
    else:
        pulse = recording.find_channel(channel, kind="PPG")
    return PulseChannels(pulse, lights, *_axes(recording, motion, {pulse, *lights}))


def _axes(
    recording: Recording, wanted: Sequence[str | int] | str | None, optical: set[int]
) -> tuple[list[int], list[str]]:
    if wanted is None:
        axes = [axis for axis in named_acceleration(recording) if axis not in optical]
    elif isinstance(wanted, str) and wanted.casefold() == "none":
        axes = []
    else:
        names = [name.strip() for name in wanted.split(",")] if isinstance(wanted, str) else wanted
        axes = [recording.find_channel(name, option="--motion") for name in names]
        if len({*axes} - optical) < len(axes):
            raise InputError("--motion takes different channels, and the PPG's is not among them")
    if slow := [recording.channels[axis] for axis in axes if recording.channels[axis].fs < LEAST_FS]:
        fault = f"{slow[0].name} has {slow[0].fs:g} Hz, and acceleration needs {LEAST_FS:g} Hz or more"
        if wanted is not None:
            raise InputError(f"{fault}; give other channels, or --motion none")
        return [], [f"{fault}, so it was not used"]
    return axes, []


def _light(recording: Recording, wanted: str | int | None, colour: str) -> int | None:
    if wanted is not None:
        return recording.find_channel(wanted, option=f"--{colour}")
    pattern = rf"(.*[^a-z]|ppg|pleth)?({_LIGHTS[colour]})([^a-z].*|ppg|led)?"
    named = [n for n, c in enumerate(recording.channels) if re.fullmatch(pattern, c.name.casefold())]
    return named[0] if len(named) == 1 else None
