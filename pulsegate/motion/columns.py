"""Which of a recording's channels are the acceleration, and which the muscle's tension."""

import re
import unicodedata
from collections.abc import Sequence

from pulsegate_models.errors import InputError

from ..records.recording import Recording

_MUSCLE = re.compile(r"musc|musk|tension|\b(mts|s?emg)\b")
_ACCELERATION = re.compile(r"acc|beschl|^(a|g f|g force)\b")
_OTHER_SENSOR = re.compile(r"gyr|rot|ang|mag|grav|orient|quat|euler|\b(rad|deg|dps)\b")
_OTHER_INITIALS = ("g", "w", "m", "b", "q")
_GRAVITY = 9.80665
_IN_G = {"g": 1.0, "mg": 1e-3, "m/s2": 1 / _GRAVITY, "ms-2": 1 / _GRAVITY, "m/s/s": 1 / _GRAVITY}


def _words(name: str) -> list[str]:
    """`accX`, `ACC_X` and `accx` are all `acc` and `x`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    spaced = re.sub(
        r"(?<![a-z])([afgwmbq]|acc|accel|acceleration|gyro?|mag)([xyz])(?![a-z])", r"\1 \2", spaced
    )
    spaced = re.sub(r"(?<![a-z])([xyz])(?=acc|gyr|mag|axis)", r"\1 ", spaced)
    return re.findall(r"[^\W\d_]+|\d+", spaced)


def find_muscle(recording: Recording, wanted: str | int | None) -> int | None:
    if wanted is not None:
        return None if wanted == "none" else recording.find_channel(wanted, option="--muscle")
    names = (" ".join(_words(channel.name)) for channel in recording.channels)
    return next((n for n, name in enumerate(names) if _MUSCLE.search(name)), None)


def unit_in_g(units: str) -> float | None:
    """None unless it is a unit of acceleration."""
    return _IN_G.get(
        re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", units)).replace("\u2212", "-").lower()
    )


def named_acceleration(recording: Recording) -> list[int]:
    """The axes of the first sensor whose name or unit says that it is an accelerometer, if there is one."""
    sensors: dict[str, list[int]] = {}
    for n, channel in enumerate(recording.channels):
        words = _words(channel.name)
        sensor = " ".join(word for word in words if word not in ("x", "y", "z") and not word.isdecimal())
        has_axis = sensor != " ".join(words)
        by_name = re.search(r"\b(accl?|accel\w*|beschl\w*)\b", sensor) or (
            has_axis and sensor in ("a", "g force")
        )
        by_unit = has_axis and unit_in_g(channel.units) and not _OTHER_SENSOR.search(sensor)
        if (by_name and not re.search("accuracy|status", sensor)) or by_unit:
            sensors.setdefault(sensor, []).append(n)
    return max(sensors.values(), key=lambda axes: min(len(axes), 3), default=[])[:3]


def find_axes(recording: Recording, wanted: Sequence[str | int] | None, muscle: int | None) -> list[int]:
    """Channels named alike but for x, y and z, of which an accelerometer's come first; else the first three."""
    if wanted is not None:
        axes = [recording.find_channel(name, option="--axes") for name in wanted]
        if not axes or len({*axes, muscle}) <= len(axes):
            raise InputError("--axes takes one or more different columns, and the muscle's is not among them")
        return axes
    sensors: dict[str, dict[str, int]] = {}
    candidates = []
    for n, channel in enumerate(recording.channels):
        words = _words(channel.name)
        axis = next((word for word in words if word in ("x", "y", "z")), None)
        sensor = " ".join(word for word in words if word != axis)
        is_acceleration = bool(_ACCELERATION.search(sensor))
        is_other = (
            _MUSCLE.search(sensor)
            or _OTHER_SENSOR.search(f"{sensor} {channel.units}")
            or (axis and sensor.partition(" ")[0] in _OTHER_INITIALS)
        )
        if n != muscle and (is_acceleration or not is_other):
            candidates.append((not is_acceleration, n))
            if axis:
                sensors.setdefault(sensor, {}).setdefault(axis, n)
    if whole := [name for name, found in sensors.items() if len(found) == 3]:
        best = min(whole, key=lambda name: not _ACCELERATION.search(name))
        return [sensors[best][axis] for axis in "xyz"]
    if len(candidates) < 3 or any(len(found) == 2 for found in sensors.values()):
        listing = ", ".join(" ".join(channel.name.split()) for channel in recording.channels[:12])
        raise InputError(
            f"{recording.files[0] if recording.files else recording.name} does not have three columns of "
            f"acceleration among {listing}; name them x, y and z, or give --axes"
        )
    return [n for _, n in sorted(candidates)[:3]]
