"""Received stretches as a recording."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_BITS, ADS_RATE, GAINS, RESPIRATION_GAIN, codes_per_mv
from pulsegate_models.words import Floats

from ..records.recording import Channel, Recording


class NodeRecording(Recording):
    """The ADS1292R's two channels. It grows with `add`.

    Counts are the ADC's codes. If the gain changed, the ECG's are those of the gains' least common multiple.
    """

    def __init__(self, name: str) -> None:
        self.name, self.length, self.present = name, 0, 0
        self._starts: list[int] = []
        self._pieces: list[tuple[Floats, int]] = []
        self._gains: set[int] = set()

    def add(self, start: int, ecg: Floats, respiration: Floats, gain: int) -> None:
        self._starts.append(start)
        # Single precision holds 24 bits exactly.
        self._pieces.append((np.stack([ecg, respiration]).astype(np.float32), gain))
        self.length = start + len(ecg)
        if present := int(np.isfinite(ecg).sum()):
            self.present += present
            self._gains.add(gain)

    @property
    def _gain(self) -> int:
        return math.lcm(*self._gains or {GAINS[0]})

    @property
    def channels(self) -> Sequence[Channel]:  # type: ignore[override]
        spare_bits = (self._gain // min(self._gains, default=self._gain) - 1).bit_length()
        return [
            Channel(
                name=name, fs=ADS_RATE, length=self.length, units="mV", gain=codes_per_mv(gain), bits=bits
            )
            for name, gain, bits in (
                ("ECG", self._gain, ADS_BITS + spare_bits),
                ("RESP", RESPIRATION_GAIN, ADS_BITS),
            )
        ]

    @property
    def notes(self) -> Sequence[str]:  # type: ignore[override]
        changed = f"the gain changed, so the ECG's counts are those of a gain of {self._gain}"
        return [changed] if len(self._gains) > 1 else []

    def counts(self, index: int, start: int, stop: int) -> Floats:
        counts, common = np.full(stop - start, np.nan), self._gain
        for n in range(
            max(bisect.bisect(self._starts, start) - 1, 0), bisect.bisect_left(self._starts, stop)
        ):
            (samples, gain), at = self._pieces[n], self._starts[n] - start
            part = samples[index, max(-at, 0) : len(counts) - at].astype(float)
            counts[max(at, 0) :][: len(part)] = part * (1 if index else common // gain)
        return counts

    def read(self, index: int, start: int, stop: int) -> Floats:
        return self.channels[index].in_units(self.counts(index, start, stop))
