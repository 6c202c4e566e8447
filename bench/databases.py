"""The PhysioNet databases, found through PULSEGATE_DATA."""

import csv
import os
from functools import cache
from pathlib import Path

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate.formats.wfdb_header import read_annotations
from pulsegate.rate.ecg_input import EcgInput
from pulsegate.records.annotations import Annotations
from pulsegate.records.recording import Recording
from pulsegate_models.errors import InputError
from pulsegate_models.words import Words


def database(name: str) -> Path:
    folder = Path(os.environ.get("PULSEGATE_DATA", "data")) / name
    if not folder.is_dir():
        raise InputError(
            f"no database at {folder}: CONTRIBUTING.md says how to get it and set PULSEGATE_DATA"
        )
    return folder


def records(name: str) -> list[Path]:
    found = sorted(database(name).glob("*.hea"))
    if not found:  # Any check of all its records would pass.
        raise InputError(f"{database(name)} holds no .hea file: CONTRIBUTING.md says how to get the database")
    return found


def mitdb() -> list[Path]:
    return records("mitdb")


_STUDIED = {"cu21", "429", "602", "615"} | {
    f"icu{number:03}" for number in (9, 15, 27, 37, 41, 141, 151, 187, 201, 281, 349, 361, 379, 405)
}
"""Records whose traces were looked at during design, which can therefore not count as unseen."""


_SHARED_SAMPLES = 90 * 250
"""A record of `alarms` is the last 90 s of a longer one, which may be in `icu` under another name."""


def ending_of(record: Path) -> bytes:
    recording = open_recording(record)
    length = recording.channels[0].length
    return np.nan_to_num(recording.read(0, length - _SHARED_SAMPLES, length)).tobytes()


@cache
def _training_half(folder: Path) -> set[str]:
    names = [path.stem for path in records(folder.name)]
    if folder.name == "alarms":
        sides = {ending_of(record): is_training(record) for record in records("icu")}
        shared = {record.stem: sides.get(ending_of(record)) for record in records("alarms")}
        own = [name for name in names if shared[name] is None]
        return {name for name in names if shared[name]} | set(own[::2])
    studied_first = [name for name in names if name in _STUDIED]
    studied_first += [name for name in names if name not in _STUDIED][::2]
    return set(studied_first[: (len(names) + 1) // 2])


def is_training(record: Path) -> bool:
    """Whether a record is in the half of its database that may be tuned on."""
    if record.parent.name == "mitdb":
        return int(record.stem) <= 201 and record.stem != "117"
    return record.parent.name == "nstdb" or record.stem in _training_half(record.parent)


@cache
def labels(name: str) -> dict[Path, dict[str, str]]:
    """Each record's row of the `labels.csv` that `alarms` and `af2017` have."""
    with (database(name) / "labels.csv").open(newline="") as file:
        return {database(name) / f"{row['record']}.hea": row for row in csv.DictReader(file)}


def annotations_of(record: Path) -> Annotations:
    """Also of a record that is here without its signal."""
    notes = read_annotations(record.with_suffix(".atr"))
    return Annotations.of(notes.sample / notes.fs, notes.symbol, notes.aux_note)


def noise_stress() -> dict[str, list[Path]]:
    levels = {"6 dB and up": ("06", "12", "18", "24"), "0 dB and below": ("00", "_6")}
    return {
        f"noise stress, {name}": [
            database("nstdb") / f"{base}e{snr}.hea" for base in (118, 119) for snr in snrs
        ]
        for name, snrs in levels.items()
    }


@cache
def adc_samples(record: Path) -> Words:
    return np.concatenate(list(EcgInput(open_recording(record)).modelled_codes()))


BIDMC_TRAINING, BIDMC_TEST = range(1, 9), range(9, 13)


@cache
def bidmc(record: int) -> Recording:
    return open_recording(database("bidmc") / f"bidmc_{record:02}_Signals.csv")
