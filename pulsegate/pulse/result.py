"""The outcome of sampling a PPG."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.pulse.sampler import RandomSamplerParams
from pulsegate_models.words import Floats

from ..rate.table import write_rate_table
from ..wording import checked, percent
from .oximetry import CAVEAT, looks_swapped, saturation
from .reading import STATES
from .window import SECONDS


@dataclass(frozen=True, kw_only=True)
class PulseResult:
    """One entry for each window of 8.192 s, and how its instants were checked.

    A window is `valid` in the state `good`. The other states are judged from its chosen samples:

    - `missing`: fewer than 128 are present, or a quarter of the acceleration is missing.
    - `flat`: they do not change for 2 s.
    - `clipped`: a fifth of them equal the highest, or the lowest.
    - `noisy`: the rate is out of range or its quality is too low. Under movement, the tracker is not sure.
    - `jump`: the rate is further from the last valid one than 10 bpm plus 2.5 bpm a second. If it lasts for another
      window, it is believed.

    At rest, `quality` is the share of the energy that repeats from beat to beat. Under movement, it is the probability
    that the rate is within 5 bpm. `ratio` is the R to which a calibration can be fitted. The LED time saved is against
    the same flash at all 1,024 instants.
    """

    record: str
    channel: str
    fs: float
    engine: str
    sampler: RandomSamplerParams
    time_s: Floats
    """The end of each window."""
    bpm: Floats
    """The best estimate, valid or not; NaN where there is none."""
    quality: Floats
    state: np.ndarray
    """`good`, `missing`, `flat`, `clipped`, `noisy` or `jump`."""
    rebuilt: np.ndarray
    ratio: Floats | None
    """The ratio of ratios; NaN where there is none. None without red and infrared."""
    calibration: tuple[float, ...] | None
    """The coefficients of 1, R, R squared and so on, if a curve was given."""
    lit_ticks: int
    """Words of the core that had the LED on."""
    compared: int
    cycles: int
    notes: list[str]
    motion: tuple[str, ...] = ()
    """The channels of acceleration that were used. Without any, the rate holds at rest only."""
    hop_s: float = SECONDS
    """From one window to the next."""

    @property
    def valid(self) -> np.ndarray:
        return self.state == "good"

    @property
    def spo2(self) -> Floats | None:
        """In per cent, by the calibration. NaN where it is withheld, and None if no window has one."""
        if self.ratio is None or self.calibration is None:
            return None
        found = saturation(self.ratio, self.calibration)
        return found if np.isfinite(found).any() else None

    def summary(self) -> dict[str, Any]:
        """Plain values, as `pulsegate pulse --json` prints them."""
        sampled_windows = math.ceil(self.time_s[-1] / SECONDS - 1e-6)
        lit = self.lit_ticks / (sampled_windows * self.sampler.window_ticks)
        return {
            "record": self.record,
            "channel": self.channel,
            "fs": self.fs,
            "engine": self.engine,
            "windows": len(self.time_s),
            "hop_s": self.hop_s,
            "motion": list(self.motion),
            "at_rest_only": not self.motion,
            "samples_per_window": self.sampler.chosen,
            "median_bpm": float(np.median(self.bpm[self.valid])) if self.valid.any() else None,
            "valid_percent": 100 * float(self.valid.mean()),
            "windows_by_state": {state: int(np.sum(self.state == state)) for state in STATES},
            "rebuilt_percent": 100 * float(self.rebuilt.mean()),
            "led_on_percent": 100 * lit,
            "led_saved_percent": 100 * (1 - lit * self.sampler.ticks / self.sampler.lit_ticks),
            "ratio": self._ratio_summary(),
            "spo2": self._spo2_summary(),
            "outputs_compared": self.compared,
            "cycles": self.cycles,
            "notes": self.notes,
        }

    def _ratio_summary(self) -> dict[str, Any] | None:
        if self.ratio is None or np.isnan(self.ratio).all():
            return None
        return {
            "median": float(np.nanmedian(self.ratio)),
            "windows": int(np.isfinite(self.ratio).sum()),
            "looks_swapped": looks_swapped(self.ratio),
        }

    def _spo2_summary(self) -> dict[str, Any] | None:
        if (spo2 := self.spo2) is None or self.calibration is None:
            return None
        return {
            "median_percent": float(np.nanmedian(spo2)),
            "windows": int(np.isfinite(spo2).sum()),
            "calibration": list(self.calibration),
            "caveat": CAVEAT,
        }

    def facts(self) -> dict[str, str | None]:
        """The summary in words."""
        values = self.summary()
        ratio, spo2, states = values["ratio"], values["spo2"], values["windows_by_state"].items()
        hint = "" if self.calibration else "; for SpO2, give the sensor's --calibration"
        return {
            "Rate": values["median_bpm"] and f"{values['median_bpm']:.0f} bpm (median)",
            "Movement": f"allowed for, by {', '.join(self.motion)}"
            if self.motion
            else "no acceleration was used, so the rate holds at rest only",
            "Ratio R": ratio and f"{ratio['median']:.2f} (median){hint}",
            "SpO2": spo2
            and f"{spo2['median_percent']:.0f} % (median of {spo2['windows']} windows); {CAVEAT}",
            "Valid": f"{percent(values['valid_percent'])} of the windows",
            "Not valid": ", ".join(f"{n} {state}" for state, n in states if n and state != "good"),
            "Rebuilt": f"{percent(values['rebuilt_percent'])} of the windows",
            "LED": f"on {percent(values['led_on_percent'])} of the time, which is "
            f"{percent(values['led_saved_percent'])} less than with every sample",
            "Note": "; ".join(self.notes),
            "Checked": checked(self.engine, self.compared, self.cycles),
        }

    def write_csv(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        # The columns depend on the channels and options alone, so a script finds them even when they are empty.
        more = {}
        if self.ratio is not None:
            more["ratio"] = self.ratio
            if self.calibration is not None:
                more["spo2"] = saturation(self.ratio, self.calibration)
        write_rate_table(Path(path), self.time_s, self.bpm, self.quality, self.valid, force, **more)
