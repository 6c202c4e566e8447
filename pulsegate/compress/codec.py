"""What joins a compressor to the file: how it is set up, packed and decoded."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Ints, Layout, Words
from pulsegate_tb.core import Core

from ..records.recording import Channel


def usual_width(bits: int) -> int:
    """Few widths, so that few simulators are built. A spare bit costs next to nothing."""
    return next(width for width in (12, 16, 24) if width >= bits)


def block_words(layout: Layout, samples: Ints) -> Words:
    """One block, as a compressor core takes it."""
    return layout.words(sample=samples, last=np.arange(len(samples)) == len(samples) - 1)


class Codec(ABC):
    """One codec with its parameters, which are stored in the file's header."""

    name: ClassVar[str]
    widest: ClassVar[int]
    lossless: bool = True
    """Of the class, whether it can be lossless. Of an instance, whether it is."""
    max_error: int = 0
    """The bound in counts, for a lossy codec that has one."""
    solver_name: str | None = None

    @abstractmethod
    def __init__(self, settings: Mapping[str, Any], solver: str | None = None) -> None: ...

    @classmethod
    @abstractmethod
    def for_signal(cls, bits: int, fs: float, ratio: float | None, settings: Mapping[str, Any]) -> Self:
        """Set up for samples that need this many bits, and whose slowest channel has this rate."""

    @property
    @abstractmethod
    def sample_bits(self) -> int: ...

    @abstractmethod
    def settings(self) -> dict[str, Any]: ...

    def offset(self, channel: Channel, low: int, high: int) -> int:
        """The count that the codec sees as 0, for a channel with this range."""
        return low

    @abstractmethod
    def decode_block(self, payload: bytes, missing: np.ndarray, fs: float) -> np.ndarray:
        """The samples that are not missing. Raises `ValueError` if the payload is not theirs."""


class CoreCodec(Codec):
    """A codec whose payload comes from a core, which never sees the gaps."""

    base: ClassVar[Core]
    packer: Core | None = None
    """A second core, which takes the words of the first."""

    def __init__(self, settings: Mapping[str, Any], solver: str | None = None) -> None:
        if solver:
            raise InputError(f"{self.name} takes no solver; only cs and beats do")
        self.core = self.base.configured(settings)

    @classmethod
    def for_signal(cls, bits: int, fs: float, ratio: float | None, settings: Mapping[str, Any]) -> Self:
        if ratio is not None:
            bounded = " unless --max-error is given" * ("max_error" in cls.base.params.settings())
            raise InputError(
                f"{cls.name} is lossless{bounded}, so its ratio cannot be chosen; "
                "--codec cs takes one, and so does beats"
            )
        width = {"sample_bits": usual_width(bits)} if "sample_bits" in cls.base.params.settings() else {}
        return cls(width | dict(settings))

    @property
    def sample_bits(self) -> int:
        return self.core.params.i["sample"].bits

    @property
    def ratio_in_measurements(self) -> float | None:
        return None

    def settings(self) -> dict[str, Any]:
        return self.core.params.settings()

    @property
    def last_core(self) -> Core:
        return self.packer or self.core

    def words(self, samples: Ints, channel: Channel) -> Words:
        return block_words(self.core.params.i, samples)

    def pack(self, words: Words) -> bytes:
        """A block's payload, from the words that the last core gave for it."""
        return words["byte"].astype(np.uint8).tobytes()

    def decode_block(self, payload: bytes, missing: np.ndarray, fs: float) -> np.ndarray:
        return self.decode(payload, len(missing) - int(missing.sum()), fs)

    @abstractmethod
    def decode(self, payload: bytes, count: int, fs: float) -> np.ndarray:
        """Raises `ValueError` if the payload is not that of `count` samples."""
