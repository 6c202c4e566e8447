"""Received stretches as a recording. Its samples are in a temporary file in `folder`, so length costs no memory."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_BITS, ADS_RATE, GAINS, RESPIRATION_GAIN, codes_per_mv
from pulsegate_models.devices.digital_front_end import BIAS, CODES_PER_MV
from pulsegate_models.signals import ADC_BITS, SAMPLE_RATE
from pulsegate_models.words import Floats

from ...records.recording import Channel, Recording
from ...records.spool import Spool

_NAN_BITS = np.float32(np.nan).view(np.uint32)


class _GrowingRecording(Recording):
    """Single precision holds 24 bits exactly. NaN is stored as zero, so that a gap need not be written."""

    def __init__(self, name: str, width: int, folder: Path | None) -> None:
        self.name, self.length, self.present = name, 0, 0
        self._spool = Spool(np.uint32, width, folder)

    def _store(self, start: int, ecg: Floats, *others: Floats) -> None:
        codes = np.column_stack([ecg, *others]).astype(np.float32)
        self._spool.write(start, codes.view(np.uint32) ^ _NAN_BITS)
        self.length = start + len(ecg)
        self.present += int(np.isfinite(ecg).sum())

    def counts(self, index: int, start: int, stop: int) -> Floats:
        return (self._spool.read(start, stop)[:, index] ^ _NAN_BITS).view(np.float32).astype(float)

    def read(self, index: int, start: int, stop: int) -> Floats:
        return self.channels[index].in_units(self.counts(index, start, stop))

    def in_16_bits(self) -> tuple[Recording, list[str]]:
        """For EDF, with notes on what that changed."""
        return self, []


class NodeRecording(_GrowingRecording):
    """The ADS1292R's two channels. It grows with `add`.

    Counts are the ADC's codes. If the gain changed, the ECG's are those of the gains' least common multiple.
    """

    def __init__(self, name: str, folder: Path | None = None) -> None:
        super().__init__(name, 2, folder)
        self._gain_changes: list[tuple[int, int]] = []
        self._gains: set[int] = set()
        self._ranges_mv = np.full((2, 2), np.nan)

    def add(self, start: int, ecg: Floats, respiration: Floats, gain: int) -> None:
        self._store(start, ecg, respiration)
        signals_mv = np.stack([ecg / codes_per_mv(gain), respiration / codes_per_mv(RESPIRATION_GAIN)])
        seen = np.column_stack([self._ranges_mv, signals_mv])
        self._ranges_mv = np.column_stack([np.fmin.reduce(seen, axis=1), np.fmax.reduce(seen, axis=1)])
        if np.isfinite(ecg).any():
            self._gains.add(gain)
            if not self._gain_changes or self._gain_changes[-1][1] != gain:
                self._gain_changes.append((start, gain))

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
        counts, changes = super().counts(index, start, stop), self._gain_changes
        if index == 0:
            for (first, gain), (end, _) in pairwise([*changes, (stop, 0)]):
                counts[max(first - start, 0) : max(end - start, 0)] *= self._gain // gain
        return counts

    def in_16_bits(self) -> tuple[Recording, list[str]]:
        """Each channel about the middle of its range, and in coarser steps if it needs them."""
        channels, notes = [], []
        for channel, extremes in zip(self.channels, np.nan_to_num(self._ranges_mv), strict=True):
            low, high = (round(mv * channel.gain) for mv in extremes)
            step = 1 << ((high - low) // 65_000).bit_length()
            channels.append(
                replace(channel, gain=channel.gain / step, baseline=-((low + high) // (2 * step)), bits=16)
            )
            if step > 1:
                notes.append(
                    f"EDF's 16 bits round {channel.name} to {step} codes; the other formats keep all"
                )
        return self.with_channels(channels), notes


class MonitorRecording(_GrowingRecording):
    """The codes that enter a monitor's estimator. It grows with `add`."""

    def __init__(self, name: str, folder: Path | None = None) -> None:
        super().__init__(name, 1, folder)

    def add(self, start: int, ecg: Floats) -> None:
        self._store(start, ecg)

    @property
    def channels(self) -> Sequence[Channel]:  # type: ignore[override]
        return [
            Channel(
                name="ECG",
                fs=SAMPLE_RATE,
                length=self.length,
                units="mV",
                gain=CODES_PER_MV,
                baseline=BIAS,
                bits=ADC_BITS,
                zero=1 << (ADC_BITS - 1),
            )
        ]
