"""The wavelet codec, and the step that it gives each block."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from pulsegate_models.compress.wavelet import LEAST_STEP
from pulsegate_models.errors import InputError
from pulsegate_models.words import Ints, Words
from pulsegate_tb.compress.wavelet import WAVELET

from ..records.names import MILLIVOLTS
from ..records.recording import Channel
from .codec import CoreCodec
from .counts import counts_per_millivolt, parse_amount
from .wavelet_decoder import decode_wavelet

_COARSEST_MV, _AT_HZ = 0.1, 360
"""The default step's limit. It goes with the root of the sampling rate, which leaves the same error in each hertz."""
_SHARE_OF_RMS = 0.27
"""The error is at most a third of the step, so this keeps it under 9 % of any signal without its mean."""
_SHARE_OF_SPREAD = 0.33
"""Keeps a small ECG from being judged by the baseline that it rides on."""


def _spread(samples: Ints, fs: float) -> float:
    """The RMS about each second's own mean, which a wandering baseline hardly adds to."""
    seconds = np.array_split(samples, max(len(samples) // max(round(fs), 64), 1))
    return math.sqrt(np.mean([second.var() for second in seconds]))


class WaveletCodec(CoreCodec):
    """Its `step` is counts or a voltage. Each block holds its own, so the file's parameters do not."""

    name, base, widest, lossless = "wavelet", WAVELET, 24, False

    def __init__(self, settings: Mapping[str, Any], solver: str | None = None) -> None:
        settings = dict(settings)
        self._step = parse_amount("--step", settings.pop("step")) if "step" in settings else None
        super().__init__(settings, solver)

    @classmethod
    def for_signal(cls, bits: int, fs: float, ratio: float | None, settings: Mapping[str, Any]) -> Self:
        if ratio is not None:
            raise InputError(
                "wavelet keeps a quality, and its ratio follows from that; give --step, such as 100uV"
            )
        return super().for_signal(bits, fs, None, settings)

    def settings(self) -> dict[str, Any]:
        return {"sample_bits": self.sample_bits}

    def words(self, samples: Ints, channel: Channel) -> Words:
        words = super().words(samples, channel)
        if len(samples):
            counts = self._given_step(channel) if self._step else self._usual_step(samples, channel)
            words["step"] = max(round(counts * LEAST_STEP), LEAST_STEP)
        return words

    def _usual_step(self, samples: Ints, channel: Channel) -> float:
        counts = min(_SHARE_OF_RMS * float(samples.std()), _SHARE_OF_SPREAD * _spread(samples, channel.fs))
        if channel.units in MILLIVOLTS:
            coarsest_mv = _COARSEST_MV * math.sqrt(channel.fs / _AT_HZ)
            counts = min(counts, coarsest_mv * counts_per_millivolt(channel, "--step"))
        return counts

    def _given_step(self, channel: Channel) -> float:
        assert self._step
        (size, is_voltage), most = self._step, self.core.params.i["step"].high // LEAST_STEP
        counts = size * counts_per_millivolt(channel, "--step") if is_voltage else size
        if not 0 < counts <= most:
            raise InputError(
                f"the step must be from 1 to {most:,} counts, and in {channel.name} it is {counts:,.0f}"
            )
        return counts

    def decode(self, payload: bytes, count: int, fs: float) -> np.ndarray:
        return decode_wavelet(payload, count, self.sample_bits)
