"""What joins each compressor core to the file: how it is set up, packed and decoded."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Words
from pulsegate_tb.compress.lossless import RICE, SLOPE
from pulsegate_tb.core import Core

from .rice import decode_rice
from .slope import decode_slope


class Codec(ABC):
    """One codec with its parameters, which are stored in the file's header."""

    name: ClassVar[str]
    base: ClassVar[Core]
    widest: ClassVar[int]
    lossless: ClassVar[bool] = True

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.core = self.base.configured(settings)

    @classmethod
    def for_width(cls, bits: int, settings: Mapping[str, Any]) -> "Codec":
        """Set up for samples that need this many bits."""
        return cls(settings)

    @property
    def sample_bits(self) -> int:
        return self.core.params.i["sample"].bits

    def settings(self) -> dict[str, Any]:
        return self.core.params.settings()

    @abstractmethod
    def pack(self, words: Words) -> bytes:
        """A block's payload, from the words that the core gave for it."""

    @abstractmethod
    def decode(self, payload: bytes, count: int) -> np.ndarray:
        """Raises `ValueError` if the payload is not that of `count` samples."""


class SlopeCodec(Codec):
    name, base, widest = "slope", SLOPE, 12

    def pack(self, words: Words) -> bytes:
        return words["frame"].astype(">u2").tobytes()

    def decode(self, payload: bytes, count: int) -> np.ndarray:
        samples = decode_slope(payload)
        if len(samples) != count:
            raise ValueError("wrong number of samples")
        return samples


class RiceCodec(Codec):
    name, base, widest = "rice", RICE, 24

    def __init__(self, settings: Mapping[str, Any]) -> None:
        super().__init__(settings)
        if self.core.params.channels != 1:
            raise InputError("each block of a file holds one channel, so channels must be 1")

    @classmethod
    def for_width(cls, bits: int, settings: Mapping[str, Any]) -> Codec:
        # Few widths, so that few simulators are built. A spare bit costs next to nothing.
        return cls({"sample_bits": next(width for width in (12, 16, 24) if width >= bits), **settings})

    def pack(self, words: Words) -> bytes:
        return words["byte"].astype(np.uint8).tobytes()

    def decode(self, payload: bytes, count: int) -> np.ndarray:
        return decode_rice(payload, count, self.sample_bits)


CODECS: dict[str, type[Codec]] = {codec.name: codec for codec in (SlopeCodec, RiceCodec)}


def find_codec(name: str) -> type[Codec]:
    if name not in CODECS:
        raise InputError(f"no codec named {name!r}; there are {', '.join(CODECS)}")
    return CODECS[name]
