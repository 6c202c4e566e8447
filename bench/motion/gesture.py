"""Gestures on real recordings from a Wii Remote and a smart watch, and on made-up ones."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from pulsegate_models.words import Floats

from ..figures import Figures
from .archive import basic_motions, wiimote
from .made_up import HALF_CYCLES, outcomes, taught
from .trust import MOST_UNTAUGHT, MOST_WRONG, Trust, trust

FS, _GIVEN_MARK = 10, 0.5
LEAST_FOUND = {"Wiimote": 5, "BasicMotions": 90}
"""In percent, so that naming nothing does not pass."""
_NOISE_FILES = _TRIES = 20


def _write(path: Path, acceleration: Floats) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, acceleration, fmt="%.6f", delimiter=",", header="x,y,z", comments="")
    return path


def write_basic_motions(part: str, folder: Path) -> list[Path]:
    """`TRAIN` or `TEST`, in a sub-folder for each activity."""
    return [
        _write(folder / label / f"{n}.csv", motion.acceleration)
        for n, (label, motion) in enumerate(basic_motions(part))
    ]


def names_found(summary: dict, files: list[Path]) -> dict[Path, list[str]]:
    return {file: [g["gesture"] for g in summary["gestures"] if g["file"] == str(file)] for file in files}


def _by_command(templates: Path, files: list[Path]) -> dict[Path, list[str]]:
    command = [sys.executable, "-m", "pulsegate", "gesture", "--json", "--templates", str(templates)]
    return names_found(json.loads(subprocess.check_output([*command, *map(str, files)])), files)


def _row(name: str, mark: float | None, result: Trust) -> list[object]:
    none = result.files - result.right - result.wrong
    return [name, mark or "default", result.files, result.right, none, result.wrong, result.untaught]


def _real(figures: Figures) -> None:
    rows = []
    for name, read in (("Wiimote", wiimote), ("BasicMotions", basic_motions)):
        examples, tried = read("TRAIN"), read("TEST")
        result = trust(examples, tried)
        rows += [_row(name, None, result), _row(name, _GIVEN_MARK, trust(examples, tried, _GIVEN_MARK))]
        figures.check(f"{name}, % of untaught motions named", result.percent_untaught, most=MOST_UNTAUGHT)
        figures.check(f"{name}, % of the answers wrong", result.percent_wrong, most=MOST_WRONG)
        figures.check(f"{name}, % found", result.percent_found, least=LEAST_FOUND[name])
    header = ["Test set", "Pass mark", "Files", "Right", "No gesture", "Wrong", "Named when untaught"]
    figures.table(header, rows, name="real")


def _made_up_row(each: int, change: float, min_score: float | None) -> list[object]:
    known = outcomes(taught(HALF_CYCLES, each, min_score=min_score), HALF_CYCLES, change, _TRIES)
    passed = 0
    for name in HALF_CYCLES:
        without = taught([other for other in HALF_CYCLES if other != name], each, min_score=min_score)
        passed += outcomes(without, [name], change, _TRIES).count("wrong")
    return [each, change, min_score or "default", *map(known.count, ("right", "none", "wrong")), passed]


def measure(figures: Figures) -> None:
    _real(figures)
    chance = np.random.default_rng(1)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        write_basic_motions("TRAIN", folder / "train")
        noise = [
            _write(folder / f"{size:g}" / f"{n}.csv", chance.normal(0, size, (10 * FS, 3)))
            for size in (0.03, 0.3, 1, 3, 10, 30)
            for n in range(_NOISE_FILES)
        ]
        mistaken = sum(map(bool, _by_command(folder / "train", noise).values()))
    figures.table(
        ["Templates each", "Change", "Pass mark", "Right", "No gesture", "Wrong", "Untaught, yet matched"],
        [_made_up_row(*how, mark) for how in ((1, 1), (1, 2), (3, 2)) for mark in (None, 0.65)],
        name="made_up",
    )
    figures.check(f"Files of white noise given a gesture, of {len(noise)}", mistaken, most=0)
