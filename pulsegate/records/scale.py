"""Brings an ECG to millivolts, even when the file does not say what it is in."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .names import MILLIVOLTS, is_foreign_unit, unit_named
from .recording import Channel, Recording

USUAL_MV = 1.5
LEAST_MV = 0.08
"""Below about this, the beat detector finds nothing."""
MOST_MV = 30.0
"""More than a heart gives: such a file holds an amplifier's output."""
_STRETCH_S, _STRETCHES = 2.0, 60
_PULSE_S, _FASTEST_HZ = 0.003, 8000
"""A running median leaves out pacing pulses up to this long, at the rates of the digital front end."""


def usual_height(recording: Recording, index: int, length: int) -> float:
    """The median swing within 0.1 s, at its largest in 2 s. Offsets, wander, pulses and artefacts hardly move it."""
    fs = recording.channels[index].fs
    size, step, heights = min(round(_STRETCH_S * fs), length), max(round(0.1 * fs), 2), []
    pulse = 2 * int(_PULSE_S * min(fs, _FASTEST_HZ)) + 1
    for start in np.unique(
        np.linspace(0, length - size, min(_STRETCHES, length // max(size, 1))).astype(int)
    ):
        samples = recording.read(index, int(start), int(start) + size)
        if size >= step + pulse:
            without_pulses = np.median(sliding_window_view(samples, pulse), axis=1)
            windows = sliding_window_view(without_pulses, step)[:: max(step // 4, 1)]
            swings = np.ptp(windows[np.isfinite(windows).all(axis=1)], axis=1)
            heights += [swings.max()] if swings.any() else []
    return float(np.median(heights)) if heights else 0.0


def millivolts_per_unit(
    recording: Recording, index: int, length: int | None = None
) -> tuple[float, list[str]]:
    """The factor, and a note if it had to be estimated or the amplitude does not fit the stated unit.

    `length` is how much will be played. An estimate does not depend on it.
    """
    channel = recording.channels[index]
    stated = MILLIVOLTS.get(unit_named(channel.units))
    # A WFDB header's gain is a calibration. Elsewhere, "V" often means the volts at an ADC's pin.
    if stated and recording.first_is_ecg:
        return stated, _misfit(channel, stated * usual_height(recording, index, length or channel.length))
    height = usual_height(recording, index, channel.length)
    # What is too small is not scaled up, since the noise of a still heart could then pass for beats.
    if stated and stated * height <= MOST_MV:
        return stated, _misfit(channel, stated * height)
    cause = (
        f"its amplitude does not fit the stated unit, {channel.units}: beats would be {stated * height:.0f} mV high"
        if stated
        else "its units are unknown"
    )
    if is_foreign_unit(channel.units):
        cause = f"it is in {channel.units}; such a channel is no ECG, so do not trust what is read from it"
    scale = USUAL_MV / height if height else 1.0
    return scale, [f"{channel.name} was scaled to a usual height of {USUAL_MV} mV, since {cause}"]


def _misfit(channel: Channel, height_mv: float) -> list[str]:
    if not height_mv or LEAST_MV <= height_mv <= MOST_MV:
        return []
    shown = np.format_float_positional(height_mv, 3, fractional=False, trim="-")
    return [
        f"the amplitude of {channel.name} does not fit an ECG in the stated unit, {channel.units}: "
        f"it usually swings by {shown} mV, too {'much' if height_mv > MOST_MV else 'little'} for a heartbeat; "
        "check the file's unit and gain"
    ]
