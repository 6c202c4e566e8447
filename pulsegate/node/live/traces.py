"""The newest seconds of ECG and respiration, on a time axis that keeps its gaps."""

import numpy as np

from pulsegate_models.devices.ads1292r import codes_per_mv
from pulsegate_models.devices.digital_front_end import CODES_PER_MV
from pulsegate_models.words import Floats

from ..breathing import block_means
from ..receiver.stretch import Stretch

_ECG_KEPT_S, _RESPIRATION_KEPT_S = 16, 36
_RESPIRATION_STEP = 10


class Traces:
    def __init__(self, fs: int) -> None:
        self.fs, self.end = fs, 0
        self._gain = 0
        self.clear()

    def clear(self) -> None:
        self._ecg_mv = np.full(_ECG_KEPT_S * self.fs, np.nan)
        self._respiration = np.full(_RESPIRATION_KEPT_S * self.fs, np.nan)
        # The baseline is the mean of a second: equation 5-1 averages 256 samples at 256 Hz.
        self._codes = np.full(self.fs - 1, np.nan)

    def add(self, stretch: Stretch) -> None:
        gap = stretch.start - self.end
        if stretch.gain != self._gain:
            # The offset need not scale with the gain, so the old baseline is of no use.
            self._codes, self._gain = np.full_like(self._codes, np.nan), stretch.gain
        codes = np.concatenate([_shift_in(self._codes, gap, np.empty(0)), stretch.ecg])
        scale = CODES_PER_MV if stretch.sender == "monitor" else codes_per_mv(stretch.gain)
        ecg_mv = (stretch.ecg - _trailing_means(codes, self.fs)) / scale
        self._codes = codes[-len(self._codes) :]
        self._ecg_mv = _shift_in(self._ecg_mv, gap, ecg_mv)
        self._respiration = _shift_in(self._respiration, gap, stretch.respiration)
        self.end = stretch.start + len(stretch.ecg)

    def respiration_since(self, sample: int) -> Floats:
        return self._respiration[max(0, len(self._respiration) - (self.end - sample)) :]

    def lacks_respiration(self) -> bool:
        """Whether every recent sample of it is the same, as from a node that has no such channel."""
        known = self._respiration[np.isfinite(self._respiration)]
        return len(known) > 1 and not np.ptp(known)

    def plots(self) -> dict[str, object]:
        # Blocks stay on one grid, or the drawn line would tremble from one stretch to the next.
        spare = self.end % _RESPIRATION_STEP
        respiration = block_means(self._respiration[: len(self._respiration) - spare], _RESPIRATION_STEP)
        return {
            "ecg": _plot(self._ecg_mv, self.end, 1, self.fs),
            "respiration": _plot(respiration, self.end - spare, _RESPIRATION_STEP, self.fs),
        }


def _shift_in(kept: Floats, gap: int, new: Floats) -> Floats:
    return np.concatenate([kept, np.full(min(gap, len(kept)), np.nan), new])[-len(kept) :]


def _trailing_means(codes: Floats, window: int) -> Floats:
    """Of the samples that are there, for each whole window."""
    there = np.isfinite(codes)
    sums, counts = (np.cumsum(np.append(0, terms)) for terms in (np.where(there, codes, 0), there))
    return (sums[window:] - sums[:-window]) / np.maximum(1, counts[window:] - counts[:-window])


def _plot(values: Floats, end: int, step: int, fs: int) -> dict[str, object]:
    return {
        "start_s": (end - step * len(values)) / fs,
        "fs": fs / step,
        "values": np.where(np.isfinite(values), values.round(3), np.array(None)).tolist(),
    }
