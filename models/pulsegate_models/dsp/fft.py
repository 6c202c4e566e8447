"""Radix-2 FFT and inverse in block floating point.

Inputs are one bit narrower than the data path, so no magnitude exceeds 0.71 of full scale. A stage
halves its results only if a part of one of its operands reaches a quarter of full scale. That keeps the
bound true from stage to stage, and nothing ever saturates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..compiled import compiled
from ..core import Model, StreamParams
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Floats, Ints, Layout, Words, flag

MAX_HEADROOM = 7
SAFE_HEADROOM = 2
"""Spare sign bits with which a pass need not halve."""
MULTIPLIERS = (1, 2, 4)
FRAME_OVERHEAD = 4
"""Cycles that store the last input, start the first stage and fetch the first result."""


@dataclass(frozen=True, kw_only=True)
class TransformParams(StreamParams):
    """What the complex and the real transform have in common."""

    size: int = 1024
    """Points: a power of two, 16 to 16,384."""
    data_bits: int = 16
    """Width of the data, 10 to 30."""
    twiddle_bits: int = 16
    """Width of the twiddle factors, 8 to 30."""
    multipliers: int = 4
    """1, 2 or 4. The results are the same."""

    def check(self) -> None:
        self.require_power_of_two("size", 16, 16384)
        self.require_range("data_bits", 10, 30)
        self.require_range("twiddle_bits", 8, 30)
        self.require_range("multipliers", 1, 4)
        self.require_choice("multipliers", MULTIPLIERS)

    @property
    def points(self) -> int:
        """Complex words in the RAMs."""
        return self.size

    @property
    def stages(self) -> int:
        return self.points.bit_length() - 1

    @property
    def lanes(self) -> int:
        """Parts of a complex word that move at once: both, or the real and then the imaginary."""
        return 2 if self.multipliers == 4 else 1

    @property
    def pipeline_steps(self) -> int:
        """From reading a part to writing it. With one multiplier a step is two cycles."""
        return 3 if self.lanes == 2 else 4

    def pass_cycles(self, butterflies: int) -> int:
        """One pass over the RAMs, until its pipeline is empty and the next is set up."""
        steps = butterflies * 2 // self.lanes + self.pipeline_steps
        return steps * (2 if self.multipliers == 1 else 1) + 1

    @cached_property
    def twiddles(self) -> tuple[Ints, Ints]:
        """Cosine and sine over half a turn, rounded down so that negating one is inverting its bits."""
        angle = 2 * np.pi * np.arange(self.size // 2) / self.size
        just_under_one = (1 << (self.twiddle_bits - 1)) - 0.25
        cosine, sine = (np.abs(f(angle) * just_under_one).astype(np.int64) for f in (np.cos, np.sin))
        return np.where(np.arange(len(angle)) < self.size // 4, cosine, ~cosine), sine


@dataclass(frozen=True, kw_only=True)
class FftParams(TransformParams):
    @property
    def compute_cycles(self) -> int:
        """From the last input word of a frame to the first output word."""
        return self.stages * self.pass_cycles(self.points // 2) + FRAME_OVERHEAD + 2 - self.lanes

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

    @property
    def timing_contract(self) -> TimingContract:
        """A frame loads while the one before leaves."""
        return TimingContract.rare_pause(SAMPLE_RATE, self.compute_cycles)


@compiled()
def _halved(value: int, halve: int) -> int:
    """Halve and round to odd, which has no bias and needs no adder."""
    return (value >> halve) | (value & halve)


@compiled()
def _headroom(re: Ints, im: Ints, data_bits: int) -> int:
    used = 0
    for n in range(len(re)):
        used |= (re[n] ^ (re[n] >> 63)) | (im[n] ^ (im[n] >> 63))
    spare = 0
    while spare < MAX_HEADROOM and used >> (data_bits - 2 - spare) == 0:
        spare += 1
    return spare


@compiled()
def is_large(re: Ints, im: Ints, data_bits: int) -> int:
    """1 if some part has reached a quarter of full scale, so that the next pass must halve."""
    return int(_headroom(re, im, data_bits) < SAFE_HEADROOM)


@compiled(inline="always")
def butterfly(re: Ints, im: Ints, a: int, b: int, cosine: int, sine: int, halve: int, fraction: int) -> None:
    """Words `a` and `b` become their sum, and their difference times `cosine` - j `sine`."""
    half = 1 << (fraction - 1)
    diff_re, diff_im = _halved(re[a] - re[b], halve), _halved(im[a] - im[b], halve)
    re[a], im[a] = _halved(re[a] + re[b], halve), _halved(im[a] + im[b], halve)
    re[b] = (diff_re * cosine + diff_im * sine + half) >> fraction
    im[b] = (diff_im * cosine - diff_re * sine + half) >> fraction


@compiled()
def decimate_in_frequency(
    re: Ints, im: Ints, cosine: Ints, sine: Ints, data_bits: int, twiddle_bits: int, conjugated: bool
) -> int:
    """Transform in place, into bit-reversed order, and give the number of stages that halved.

    If `conjugated`, the second half of the words is given as its conjugate.
    """
    size = len(re)
    exponent, span, stride = 0, size // 2, 2 * len(cosine) // size
    while span:
        halve = is_large(re, im, data_bits)
        exponent += halve
        if conjugated and span == size // 2:
            im[span:] *= -1
        for start in range(0, size, 2 * span):
            for offset in range(span):
                a, phase = start + offset, offset * stride
                butterfly(re, im, a, a + span, cosine[phase], sine[phase], halve, twiddle_bits - 1)
        span, stride = span // 2, stride * 2
    return exponent


def bit_reversed(stages: int) -> Ints:
    return np.arange(1 << stages).reshape((2,) * stages).T.ravel()


class FftModel(Model[FftParams]):
    def __init__(self, params: FftParams) -> None:
        super().__init__(params)
        self._pending = params.i.words()[:0]
        self._bit_reversed = bit_reversed(params.stages)

    def transform(self, re: Ints, im: Ints, *, inverse: bool = False) -> tuple[Ints, Ints, int, int]:
        """One frame, in natural order both ways: real parts, imaginary parts, exponent, headroom."""
        p = self.params
        re, im = re.copy(), im.copy()
        parts = (im, re) if inverse else (re, im)
        exponent = decimate_in_frequency(*parts, *p.twiddles, p.data_bits, p.twiddle_bits, False)
        return re[self._bit_reversed], im[self._bit_reversed], exponent, _headroom(re, im, p.data_bits)

    def _advance(self, table: Ints) -> Words:
        p = self.params
        words = np.concatenate([self._pending, p.i.from_table(table)])
        whole, self._pending = np.split(words, [len(words) - len(words) % p.size])
        pieces, last = [p.o.words()[:0]], np.arange(p.size) == p.size - 1
        for frame in whole.reshape(-1, p.size):
            inverse = bool(frame["inverse"][0])
            re, im, exponent, headroom = self.transform(frame["re"], frame["im"], inverse=inverse)
            pieces.append(p.o.words(re=re, im=im, exponent=exponent, headroom=headroom, last=last))
        return np.concatenate(pieces)


def complex_values(words: Words) -> Floats:
    """Output words as complex numbers, scaled like `numpy.fft.fft` and `ifft(norm="forward")`."""
    return (words["re"] + 1j * words["im"]) * 2.0 ** words["exponent"]
