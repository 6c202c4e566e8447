"""The codecs, by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Words
from pulsegate_tb.compress.range import RANGE
from pulsegate_tb.compress.rice import RICE
from pulsegate_tb.compress.slope import SLOPE

from .beats import BeatsCodec
from .codec import Codec, CoreCodec
from .range import decode_range
from .rice import decode_rice
from .sensing import SensingCodec
from .slope import decode_slope
from .wavelet import WaveletCodec


class SlopeCodec(CoreCodec):
    name, base, widest = "slope", SLOPE, 12

    def pack(self, words: Words) -> bytes:
        return words["frame"].astype(">u2").tobytes()

    def decode(self, payload: bytes, count: int, fs: float) -> np.ndarray:
        samples = decode_slope(payload)
        if len(samples) != count:
            raise ValueError("wrong number of samples")
        return samples


class RiceCodec(CoreCodec):
    name, base, widest = "rice", RICE, 24

    def __init__(self, settings: Mapping[str, Any], solver: str | None = None) -> None:
        super().__init__(settings, solver)
        if self.core.params.channels != 1:
            raise InputError("each block of a file holds one channel, so channels must be 1")

    def decode(self, payload: bytes, count: int, fs: float) -> np.ndarray:
        return decode_rice(payload, count, self.sample_bits)


class RangeCodec(CoreCodec):
    name, base, widest = "range", RANGE, 24

    def __init__(self, settings: Mapping[str, Any], solver: str | None = None) -> None:
        super().__init__(settings, solver)
        self.max_error = self.core.params.max_error
        self.lossless = not self.max_error

    def decode(self, payload: bytes, count: int, fs: float) -> np.ndarray:
        return decode_range(payload, count, self.sample_bits, self.max_error)


CODECS: dict[str, type[Codec]] = {
    codec.name: codec for codec in (SlopeCodec, RiceCodec, RangeCodec, WaveletCodec, SensingCodec, BeatsCodec)
}


def find_codec(name: str) -> type[Codec]:
    if name not in CODECS:
        raise InputError(f"no codec named {name!r}; there are {', '.join(CODECS)}")
    return CODECS[name]
