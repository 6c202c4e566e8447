"""Finds the channels of a pulse oximeter."""

import re

from pulsegate_models.errors import InputError

from ..records.recording import Recording

_LIGHTS = {"red": r"(?<!infra.)(?<!infra)red|rot", "infrared": r"ir|infra.?(red|rot)"}


def find_channels(
    recording: Recording, channel: str | int | None, red: str | int | None, infrared: str | int | None
) -> tuple[int, tuple[int, int] | None]:
    """The channel for the rate, and the red and the infrared if there are both."""
    red_index, infrared_index = _light(recording, red, "red"), _light(recording, infrared, "infrared")
    if red_index is None or infrared_index is None:
        if red is not None or infrared is not None:
            other = "red" if red_index is None else "infrared"
            raise InputError(f"SpO2 needs the {other} channel of {recording.name} too; give --{other}")
        lights = None
    elif red_index == infrared_index:
        raise InputError("red and infrared are the same channel; give two with --red and --infrared")
    else:
        lights = red_index, infrared_index
    # Infrared has the stronger pulse.
    if channel is None and infrared_index is not None:
        return infrared_index, lights
    return recording.find_channel(channel, kind="PPG"), lights


def _light(recording: Recording, wanted: str | int | None, colour: str) -> int | None:
    if wanted is not None:
        return recording.find_channel(wanted, option=f"--{colour}")
    pattern = rf"(.*[^a-z]|ppg|pleth)?({_LIGHTS[colour]})([^a-z].*|ppg|led)?"
    named = [n for n, c in enumerate(recording.channels) if re.fullmatch(pattern, c.name.casefold())]
    return named[0] if len(named) == 1 else None
