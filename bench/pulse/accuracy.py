"""The pulse rate from 192 of 1,024 samples on BIDMC, against the bedside monitor's HR, beside HeartPy."""

import warnings

import heartpy
import numpy as np
import pandas as pd
from scipy import signal

from pulsegate import estimate_pulse, from_array
from pulsegate.pulse.window import LENGTH, RATE_HZ, SECONDS
from pulsegate_models.words import Floats

from ..databases import BIDMC_TEST, BIDMC_TRAINING, bidmc, database
from ..figures import Figures

MOST_ERROR = 5
_SEEDS = range(1, 5)
_NOISE_WINDOWS = 300


def monitor_bpm(record: int, windows: int) -> Floats:
    """The mean of the readings, one a second, that fall within each window."""
    numerics = pd.read_csv(database("bidmc") / f"bidmc_{record:02}_Numerics.csv", skipinitialspace=True)
    return numerics["HR"].groupby(numerics["Time [s]"] // SECONDS).mean().to_numpy()[:windows]


def _heartpy_bpm(record: int, window: int) -> float:
    recording = bidmc(record)
    samples = recording.read(recording.find_channel(None, "PPG"), window * LENGTH, (window + 1) * LENGTH)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return float(heartpy.process(samples, RATE_HZ)[1]["bpm"])
        except heartpy.exceptions.BadSignalWarning:
            return np.nan


def _windows(record: int, engine: str = "model", seed: int = 0) -> pd.DataFrame:
    result = estimate_pulse(bidmc(record), engine=engine, settings={"seed": seed})
    columns = {"bpm": result.bpm, "valid": result.valid, "rebuilt": result.rebuilt}
    led = result.summary()["led_saved_percent"]
    return pd.DataFrame(
        {"record": record, "monitor": monitor_bpm(record, len(result.bpm)), "led": led, **columns}
    )


def _score(bpm: pd.Series, windows: pd.DataFrame) -> list[float]:
    """Per cent within `MOST_ERROR`, and the median error. A window without a rate is infinitely wrong."""
    errors = (bpm - windows["monitor"]).abs().fillna(np.inf)
    return [100 * float((errors <= MOST_ERROR).mean()), float(errors.median())]


def _ours(windows: pd.DataFrame) -> list[float]:
    return _score(windows["bpm"], windows) + _score(windows["bpm"].where(windows["valid"]), windows)


def _noise_rows() -> list[list[object]]:
    white = np.random.default_rng(3).normal(size=_NOISE_WINDOWS * LENGTH)
    noises = {
        "white": white,
        "random walk": white.cumsum(),
        "0.5 to 4 Hz": signal.sosfilt(signal.butter(2, [0.5, 4], "band", fs=RATE_HZ, output="sos"), white),
        "below 2 Hz": signal.sosfilt(signal.butter(4, 2, fs=RATE_HZ, output="sos"), white),
    }
    return [
        [name, estimate_pulse(from_array(noise, RATE_HZ), engine="model").summary()["valid_percent"]]
        for name, noise in noises.items()
    ]


def measure(figures: Figures) -> None:
    records = [*BIDMC_TRAINING, *BIDMC_TEST]
    found = pd.concat([_windows(record, "rtl") for record in records])
    found["heartpy"] = [_heartpy_bpm(record, window) for window, record in found["record"].items()]
    found = found.reset_index()
    groups = {str(record): [record] for record in records}
    groups |= {"1 to 8 (tuned on)": [*BIDMC_TRAINING], "9 to 12": [*BIDMC_TEST], "all 12": records}
    parts = {name: found[found["record"].isin(group)] for name, group in groups.items()}
    scores = [
        f"{way}: {figure}" for way in ("Best estimate", "Valid only") for figure in ("right, %", "median")
    ]
    figures.table(
        ["Records", "Windows", *scores, "HeartPy: right, %", "HeartPy: median", "Valid, %", "Rebuilt, %"],
        [
            [name, len(w), *_ours(w), *_score(w["heartpy"], w), *(100 * w[["valid", "rebuilt"]].mean())]
            for name, w in parts.items()
        ],
        name="records",
    )
    figures.table(
        ["Seed", *scores],
        [[seed, *_ours(pd.concat([_windows(record, seed=seed) for record in records]))] for seed in _SEEDS],
        name="seeds",
    )
    figures.table(["Noise alone", "Valid, %"], _noise_rows(), name="noise")
    right, median, right_and_valid, median_if_valid = _ours(found)
    figures.check("pulse: windows within 5 bpm, best estimate, %", right, least=97)
    figures.check("pulse: windows within 5 bpm, not valid counted as wrong, %", right_and_valid, least=97)
    figures.check("pulse: median error, best estimate, bpm", median, most=0.6)
    figures.check("pulse: median error, not valid counted as wrong, bpm", median_if_valid, most=0.6)
    figures.check("pulse: LED time saved, %", float(found["led"].mean()), least=80)
