"""The beats codec: random samples and the R peaks, from which a dictionary rebuilds each beat. It has no core.

Random sampling is Luan's method, but regular sampling gives less error for the same size. Annotations are never read.
Whatever the detector takes for a beat is treated as one, so on a smooth signal such as a PPG the error can be twice the
spline's. A channel without beats is rebuilt by the spline alone.
"""

import math
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from pulsegate_models.compress.rice import RiceModel, RiceParams
from pulsegate_models.core import Params
from pulsegate_models.dsp.xorshift import PERIOD, first_state
from pulsegate_models.errors import InputError
from pulsegate_models.pulse.selection import pick
from pulsegate_models.words import Floats, Ints

from ..sensing.beats.dictionary import SHIPPED, BeatDictionary, load_beat_dictionary, shipped_dictionary
from ..sensing.solvers import BEATS, Form, find_solver
from .codec import Codec, block_words, usual_width
from .rice import decode_rice

_START = struct.Struct("<IIH")
_KEPT_HZ = 180
"""Samples a second that the default keeps at least. With fewer, a run of lost ones can hide a QRS complex."""


@dataclass(frozen=True, kw_only=True)
class BeatsParams(Params):
    ratio: float = 2.0
    """Samples over those that are kept."""
    sampling: str = "random"
    seed: int = 0
    sample_bits: int = 12
    dictionary: str = SHIPPED[-1]

    def check(self) -> None:
        self.require_range("ratio", 1.0, 16.0)
        self.require_choice("sampling", ("random", "regular"))
        self.require_range("seed", 0, PERIOD - 1)
        self.require_range("sample_bits", 8, 24)
        if self.dictionary not in SHIPPED:
            raise InputError(
                f"the dictionary {self.dictionary!r} is not in this Pulsegate, which has {', '.join(SHIPPED)}.\n"
                "Upgrade it, or for a dictionary of your own use `decompress --solver lasso:F.npz`."
            )

    def kept(self, count: int) -> Ints:
        """Which of a block's samples are stored."""
        chosen = math.ceil(count / self.ratio)
        if self.sampling == "regular":
            return np.arange(chosen) * count // chosen
        return pick(first_state(self.seed), chosen, count)[0]


class BeatsCodec(Codec):
    name, widest, lossless = "beats", 24, False

    def __init__(self, settings: Mapping[str, Any], solver: str | None = None) -> None:
        self.params = BeatsParams().changed(settings)
        self._solver, _, self._own_dictionary = find_solver(solver or None, BEATS)
        self.solver_name = solver or self._solver.name

    @classmethod
    def for_signal(cls, bits: int, fs: float, ratio: float | None, settings: Mapping[str, Any]) -> Self:
        if "ratio" in settings and ratio is not None:
            raise InputError("give --ratio or --set ratio, not both")
        ratio = min(max(fs / _KEPT_HZ, 1), BeatsParams.ratio) if ratio is None else ratio
        return cls({"sample_bits": usual_width(bits), "ratio": float(ratio), **settings})

    @property
    def sample_bits(self) -> int:
        return self.params.sample_bits

    def settings(self) -> dict[str, Any]:
        return self.params.settings()

    @cached_property
    def _dictionary(self) -> BeatDictionary:
        own = self._own_dictionary
        return load_beat_dictionary(Path(own)) if own else shipped_dictionary(self.params.dictionary)

    def encode(self, samples: Ints, peaks: Ints) -> tuple[bytes, int]:
        """A block's payload, and how many samples and beat lengths it holds. Peaks count from its start."""
        values, rice = samples[self.params.kept(len(samples))], RiceParams(sample_bits=self.sample_bits)
        coded = RiceModel(rice).process(block_words(rice.i, values))["byte"].astype(np.uint8)
        lengths = np.diff(peaks, prepend=0).astype("<u2")
        start = _START.pack(samples.min(), samples.max(), len(peaks))
        return start + lengths.tobytes() + coded.tobytes(), len(values) + len(peaks)

    def decode_block(self, payload: bytes, missing: np.ndarray, fs: float) -> Floats:
        # These are slow to import, and no other codec needs them.
        from ..sensing.beats.recovery import cut, rebuild_beats

        times = np.flatnonzero(~missing).astype(float)
        if len(payload) < _START.size or not len(times):
            raise ValueError("no samples")
        low, high, beats = _START.unpack_from(payload)
        lengths = np.frombuffer(payload, "<u2", beats, _START.size).astype(np.int64)
        kept = self.params.kept(len(times))
        values = decode_rice(payload[_START.size + 2 * beats :], len(kept), self.sample_bits).astype(float)
        if not (
            lengths[1:].all() and lengths.sum() < len(missing) and low <= values.min() <= values.max() <= high
        ):
            raise ValueError("beats or samples out of range")
        if self._solver.form is Form.CURVE:
            signal = self._solver.load()(times, kept, values)
        else:
            pieces = cut(lengths.cumsum(), len(missing), fs)
            signal = rebuild_beats(times, kept, values, pieces, self._dictionary, self._solver.load())
        return np.rint(signal).clip(low, high)
