"""Radix-2 FFT and inverse in block floating point.

Inputs are one bit narrower than the data path, so no magnitude exceeds 0.71 of full scale. A stage
halves its results only if a part of one of its operands reaches a quarter of full scale. That keeps the
bound true from stage to stage, and nothing ever saturates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from ..core import Model, StreamParams
from ..words import Field, Floats, Ints, Layout, Words, flag

MAX_HEADROOM = 7
STAGE_OVERHEAD = 4
"""Cycles in which the butterfly pipeline empties after each stage."""


@dataclass(frozen=True, kw_only=True)
class FftParams(StreamParams):
    size: int = 1024
    data_bits: int = 16
    twiddle_bits: int = 16

    def check(self) -> None:
        self.require_power_of_two("size", 16, 16384)
        self.require_range("data_bits", 10, 30)
        self.require_range("twiddle_bits", 8, 30)

    @property
    def stages(self) -> int:
        return self.size.bit_length() - 1

    @property
    def compute_cycles(self) -> int:
        """From the last input word of a frame to the first output word."""
        return self.stages * (self.size // 2 + STAGE_OVERHEAD) + 4

    @cached_property
    def twiddles(self) -> tuple[Ints, Ints]:
        """Cosine and sine over half a turn, rounded down so that negating one is inverting its bits."""
        angle = 2 * np.pi * np.arange(self.size // 2) / self.size
        just_under_one = (1 << (self.twiddle_bits - 1)) - 0.25
        cosine, sine = (np.abs(f(angle) * just_under_one).astype(np.int64) for f in (np.cos, np.sin))
        return np.where(np.arange(len(angle)) < self.size // 4, cosine, ~cosine), sine

    @property
    def i(self) -> Layout:
        return Layout(
            re=Field(self.data_bits - 1, "real part", signed=True),
            im=Field(self.data_bits - 1, "imaginary part", signed=True),
            inverse=flag("inverse transform; read with the first word of a frame"),
        )

    @property
    def o(self) -> Layout:
        return Layout(
            re=Field(self.data_bits, "real part", signed=True),
            im=Field(self.data_bits, "imaginary part", signed=True),
            exponent=Field(self.stages.bit_length(), "the true value is the word times 2**exponent"),
            headroom=Field(MAX_HEADROOM.bit_length(), "spare sign bits in every word of this frame"),
            last=flag("last word of the frame"),
        )

    @property
    def latency(self) -> int:
        return self.compute_cycles


@njit(cache=True)
def _halved(value: int, halve: int) -> int:
    """Halve and round to odd, which has no bias and needs no adder."""
    return (value >> halve) | (value & halve)


@njit(cache=True)
def _headroom(re: Ints, im: Ints, data_bits: int) -> int:
    used = 0
    for n in range(len(re)):
        used |= (re[n] ^ (re[n] >> 63)) | (im[n] ^ (im[n] >> 63))
    spare = 0
    while spare < MAX_HEADROOM and used >> (data_bits - 2 - spare) == 0:
        spare += 1
    return spare


@njit(cache=True)
def _decimate_in_frequency(
    re: Ints, im: Ints, cosine: Ints, sine: Ints, data_bits: int, twiddle_bits: int
) -> tuple[int, int]:
    size, fraction = len(re), twiddle_bits - 1
    half = 1 << (fraction - 1)
    exponent, span, stride = 0, size // 2, 1
    while span:
        halve = int(_headroom(re, im, data_bits) < 2)
        exponent += halve
        for start in range(0, size, 2 * span):
            for offset in range(span):
                a, b = start + offset, start + offset + span
                diff_re, diff_im = _halved(re[a] - re[b], halve), _halved(im[a] - im[b], halve)
                re[a], im[a] = _halved(re[a] + re[b], halve), _halved(im[a] + im[b], halve)
                c, s = cosine[offset * stride], sine[offset * stride]
                re[b] = (diff_re * c + diff_im * s + half) >> fraction
                im[b] = (diff_im * c - diff_re * s + half) >> fraction
        span, stride = span // 2, stride * 2
    return exponent, _headroom(re, im, data_bits)


class FftModel(Model[FftParams]):
    def __init__(self, params: FftParams) -> None:
        super().__init__(params)
        self._pending = np.empty((0, len(params.i)), dtype=np.int64)
        self._bit_reversed = np.arange(params.size).reshape((2,) * params.stages).T.ravel()

    def transform(self, re: Ints, im: Ints, *, inverse: bool = False) -> tuple[Ints, Ints, int, int]:
        """One frame, in natural order both ways: real parts, imaginary parts, exponent, headroom."""
        p = self.params
        re, im = re.copy(), im.copy()
        parts = (im, re) if inverse else (re, im)
        exponent, headroom = _decimate_in_frequency(*parts, *p.twiddles, p.data_bits, p.twiddle_bits)
        return re[self._bit_reversed], im[self._bit_reversed], exponent, headroom

    def _advance(self, table: Ints) -> Ints:
        size = self.params.size
        table = np.concatenate([self._pending, table])
        whole = len(table) - len(table) % size
        self._pending = table[whole:]
        result = np.zeros((whole, len(self.params.o)), dtype=np.int64)
        for start in range(0, whole, size):
            re, im, inverse = table[start : start + size].T
            columns = np.broadcast_arrays(*self.transform(re, im, inverse=bool(inverse[0])))
            result[start : start + size, :-1] = np.column_stack(columns)
        result[size - 1 :: size, -1] = 1
        return result


def complex_values(words: Words) -> Floats:
    """Output words as complex numbers, scaled like `numpy.fft.fft` and `ifft(norm="forward")`."""
    return (words["re"] + 1j * words["im"]) * 2.0 ** words["exponent"]
