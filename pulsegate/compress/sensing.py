"""The compressed-sensing codec: the encoder's measurements, quantised, and a solver to rebuild the signal."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from pulsegate_models.compress.quantiser import HEADER, QuantiserParams
from pulsegate_models.compress.sensing import SensingEncoderParams, usual_ratio
from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats, Ints
from pulsegate_tb.compress.quantiser import QUANTISER
from pulsegate_tb.compress.sensing import SENSING_ENCODER

from ..records.recording import Channel
from ..sensing.base.problems import Frames, FrameSolver
from ..sensing.solvers import frame_solver
from .codec import CoreCodec, usual_width

_MOST_BITS = 48


def usual_precision(encoder: SensingEncoderParams) -> int:
    """The fewer the measurements, the larger the solver's own error, and the coarser the step that hides in it.

    Tuned on the training half of MIT-BIH. A thresholded signal can come back exactly at any ratio.
    """
    halvings = 0 if encoder.threshold else (encoder.frame // encoder.measurements).bit_length() - 1
    return max(6 - halvings, 2)


class SensingCodec(CoreCodec):
    name, base, widest, lossless = "cs", SENSING_ENCODER, 24, False

    def __init__(self, settings: Mapping[str, Any], solver: str | None = None) -> None:
        settings = dict(settings)
        chosen = {"precision": settings.pop("precision")} if "precision" in settings else {}
        super().__init__(settings)
        self._params = self.core.params
        usual = QuantiserParams(encoder=self._params, precision=usual_precision(self._params))
        self._quantiser = usual.changed(chosen)
        self.packer = QUANTISER.with_params(self._quantiser)
        # A thresholded signal is sparse in time, and no longer looks like an ECG.
        self.solver_name: str = solver or ("omp:identity" if self._params.threshold else "best")

    @classmethod
    def for_signal(cls, bits: int, fs: float, ratio: float | None, settings: Mapping[str, Any]) -> Self:
        if "measurements" in settings and ratio is not None:
            raise InputError("give --ratio or --set measurements, not both")
        ratio = usual_ratio(fs) if ratio is None else ratio
        frame = str(settings.get("frame", SensingEncoderParams.frame))
        frame_samples = int(frame) if frame.isdecimal() else SensingEncoderParams.frame
        if "measurements" not in settings and not 1 <= ratio <= frame_samples / 8:
            raise InputError(
                f"the ratio must be from 1 to {frame_samples / 8:g} for a frame of {frame}, not {ratio:g}"
            )
        return cls(
            {"sample_bits": usual_width(bits), "measurements": round(frame_samples / ratio), **settings}
        )

    @cached_property
    def _solve(self) -> FrameSolver:
        return frame_solver(self.solver_name)

    @property
    def ratio_in_measurements(self) -> float:
        return self._params.frame / self._params.measurements

    def settings(self) -> dict[str, Any]:
        # With the seed that was found, a decoder needs no search of its own.
        return super().settings() | {"seed": self._params.sound_seed, "precision": self._quantiser.precision}

    def offset(self, channel: Channel, low: int, high: int) -> int:
        """0 is the channel's baseline where the range allows, so that a thresholded signal rests there."""
        half = 1 << (self.sample_bits - 1)
        return min(max(round(channel.baseline), high - half + 1), low + half)

    def decode(self, payload: bytes, count: int, fs: float) -> np.ndarray:
        matrix, rows, position = self._params.matrix, [], 0
        whole, rest = divmod(count, self._params.frame)
        for _ in range(whole + bool(rest)):
            measured, noise, position = unpack_frame(payload, position, matrix.sum(axis=1))
            rows.append((measured, noise))
        if position != len(payload):
            raise ValueError("more frames than samples")
        pieces: list[Floats] = [np.empty(0)]
        for part, columns in ((rows[:whole], matrix), (rows[whole:], matrix[:, :rest])):
            if part:
                measured, noises = (np.array(column) for column in zip(*part, strict=True))
                frames = Frames(matrix=columns.astype(float), measured=measured, noise=noises, fs=fs)
                pieces.append(self._solve(frames).ravel())
        return np.concatenate(pieces)


def unpack_frame(payload: bytes, start: int, row_sums: Ints) -> tuple[Floats, float, int]:
    """The measurements, the variance of their rounding error, and where the next frame starts.

    docs/reference/pgz.md specifies the bytes that the quantiser packs.
    """
    if start + HEADER.size > len(payload):
        raise ValueError("a frame is missing")
    level, shift, width = HEADER.unpack_from(payload, start)
    if shift + width > _MOST_BITS:
        raise ValueError("no encoder is that wide")
    count = len(row_sums) * width
    data = np.frombuffer(payload, np.uint8, -(-count // 8), start + HEADER.size)
    bits = np.unpackbits(data, count=count, bitorder="little").reshape(len(row_sums), width)
    weights = 2.0 ** np.arange(width)
    weights[-1:] *= -1
    return (
        bits @ weights * 2.0**shift + level * row_sums,
        (4.0**shift - 1) / 12,
        start + HEADER.size + len(data),
    )
