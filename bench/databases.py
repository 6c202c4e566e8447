"""The PhysioNet databases, found through PULSEGATE_DATA."""

import os
from functools import cache
from pathlib import Path

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate.rate.samples import AdcSamples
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


def is_training(record: Path) -> bool:
    """Whether a record is in the half of its database that may be tuned on."""
    if record.parent.name == "mitdb":
        return int(record.stem) <= 201 and record.stem != "117"
    if record.parent.name == "nstdb":
        return True
    names = [path.stem for path in records(record.parent.name)]
    studied_first = [name for name in names if name in _STUDIED]
    studied_first += [name for name in names if name not in _STUDIED][::2]
    return record.stem in studied_first[: (len(names) + 1) // 2]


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
    return np.concatenate(list(AdcSamples(open_recording(record))))


BIDMC_TRAINING, BIDMC_TEST = range(1, 9), range(9, 13)


@cache
def bidmc(record: int) -> Recording:
    return open_recording(database("bidmc") / f"bidmc_{record:02}_Signals.csv")
