"""Made-up hand gestures, and the ways in which they differ from one day to the next."""

from collections.abc import Iterable

import numpy as np
from scipy.spatial.transform import Rotation

from pulsegate.motion.reading import Motion
from pulsegate.motion.recogniser import Recogniser
from pulsegate_models.words import Floats

FS = 50
_GRAVITY = np.array([0, 0, 9.8])
HALF_CYCLES = {
    "right": (2, 0, 0),
    "left": (-2, 0, 0),
    "up": (0, 0, 2),
    "down": (0, 0, -2),
    "push": (0, 2, 0),
    "loop": (3, 0, 4),
    "loop back": (-3, 0, 4),
    "zigzag": (5, 0, -2),
}
"""Of a sine along x, y and z."""


def perform(name: str, chance: np.random.Generator, change: float = 1.0, fs: float = FS) -> Floats:
    """A gesture of about 1 s between rests, in m/s^2.

    With a `change` of 1 it is up to 1.4 times longer or shorter, unevenly paced, up to 2 times larger or smaller,
    and turned by up to 25 degrees.
    """
    length, pace, size = np.array([1.4, 1.4, 2.0]) ** chance.uniform(-change, change, 3)
    phase = np.linspace(0, 1, round(length * fs))[:, None] ** pace
    motion = 4 * size * np.sin(np.pi * phase * HALF_CYCLES[name])
    axis, angle = chance.normal(size=3), chance.uniform(0, 25 * change)
    turn = Rotation.from_rotvec(angle * axis / np.linalg.norm(axis), degrees=True)
    rest = np.zeros((round(fs), 3))
    signal = turn.apply(np.vstack([rest, motion, rest]) + _GRAVITY)
    return signal + chance.normal(0, 0.15, signal.shape)


def as_motion(signal: Floats, file: str = "made up", fs: float = FS) -> Motion:
    missing = np.zeros(len(signal), dtype=np.bool_)
    return Motion(file=file, fs=fs, acceleration=signal, muscle=None, missing=missing, unit=None, notes=[])


def taught(
    names: Iterable[str], each: int = 1, *, change: float = 0.2, min_score: float | None = None
) -> Recogniser:
    """By default the templates differ little, like those of one sitting."""
    chance = np.random.default_rng(0)
    templates = [
        (name, as_motion(perform(name, chance, change), f"{name}/{n}")) for name in names for n in range(each)
    ]
    return Recogniser(templates, FS, with_muscle=False, min_score=min_score)


def outcomes(recogniser: Recogniser, names: Iterable[str], change: float, tries: int) -> list[str]:
    """For each try at each gesture: `right`, `none` or `wrong`."""
    chance, results = np.random.default_rng(1), []
    for name in names:
        for _ in range(tries):
            found = [gesture.gesture for gesture in recogniser.find(as_motion(perform(name, chance, change)))]
            results.append("right" if found == [name] else "wrong" if found else "none")
    return results
