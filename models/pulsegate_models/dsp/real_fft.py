"""The FFT of real samples, on a complex transform of half the size.

Even samples are the real parts and odd ones the imaginary parts of M = size / 2 words. With Z their transform,
A = Z[k] and B the conjugate of Z[M - k],

    2 X[k] = (A + B) + (A - B) w    and    2 conj(X[M - k]) = (A + B) - (A - B) w,    w = -j exp(-2 pi j k / size).

That is two more passes of the ordinary butterfly, over the pairs k and M - k: one with w, and one with 1. Words 0
and M / 2 have no partners. They go through both passes together with the twiddle 1, which only doubles them.
The *packed* spectrum that results has the bins from M / 2 on conjugated, and bins 0 and M are the sum and the
difference of the parts of word 0.
"""

from dataclasses import dataclass

import numpy as np

from ..compiled import compiled
from ..core import Model
from ..signals import SAMPLE_RATE
from ..timing import TimingContract
from ..words import Field, Ints, Layout, Words, flag
from .fft import FRAME_OVERHEAD, TransformParams, bit_reversed, butterfly, decimate_in_frequency, is_large

MAX_DOUBLINGS = 5
"""Of a faint spectrum before it is squared. More would only raise the rounding noise of the transform."""
_PLAIN, _SPLIT, _MERGE = range(3)


@dataclass(frozen=True, kw_only=True)
class RealFftParams(TransformParams):
    @property
    def points(self) -> int:
        return self.size // 2

    @property
    def compute_cycles(self) -> int:
        """From the last sample of a frame to its first bin."""
        return (self.stages + 2) * self.pass_cycles(self.points // 2) + FRAME_OVERHEAD + 2 - self.lanes

    @property
    def i(self) -> Layout:
        return Layout(sample=Field(self.data_bits - 1, "real signal", signed=True))

    @property
    def o(self) -> Layout:
        exponent_bits = (self.stages + 1).bit_length() + 1
        return Layout(
            re=Field(self.data_bits, "real part", signed=True),
            im=Field(self.data_bits, "imaginary part", signed=True),
            exponent=Field(exponent_bits, "the true value is the word times 2**exponent", signed=True),
            last=flag("last of the size / 2 + 1 bins"),
        )

    @property
    def latency(self) -> int:
        return self.compute_cycles

    @property
    def timing_contract(self) -> TimingContract:
        """A frame waits until the bins of the one before have left."""
        return TimingContract.rare_pause(SAMPLE_RATE, self.compute_cycles + self.size // self.lanes)


@compiled()
def _pair_passes(re: Ints, im: Ints, cosine: Ints, sine: Ints, data_bits: int, bits: int, first: int) -> int:
    """A pass of the kind `first` over the pairs k and M - k, then a plain one. Gives how many halved."""
    points, exponent = len(re), 0
    for kind in (first, _PLAIN):
        halve = is_large(re, im, data_bits)
        exponent += halve
        butterfly(re, im, 0, points // 2, cosine[0], sine[0], halve, bits - 1)
        for a in range(1, points // 2):
            b, phase = points - a, 0 if kind == _PLAIN else points // 2 + a
            if kind == _SPLIT:
                im[b] = -im[b]
            elif kind == _MERGE:
                re[a], im[a], re[b], im[b] = re[b], im[b], re[a], im[a]
            butterfly(re, im, a, b, cosine[phase], sine[phase], halve, bits - 1)
    return exponent


class RealFftModel(Model[RealFftParams]):
    def __init__(self, params: RealFftParams) -> None:
        super().__init__(params)
        self._pending = np.empty(0, dtype=np.int64)
        self._bit_reversed = bit_reversed(params.stages)
        self._arithmetic = (*params.twiddles, params.data_bits, params.twiddle_bits)

    def transform(self, samples: Ints) -> tuple[Ints, Ints, int]:
        """Bins 0 to `size` / 2 of one frame: real parts, imaginary parts, exponent."""
        re, im, exponent = self._packed_spectrum(samples)
        im[len(im) // 2 :] *= -1
        return np.r_[re[0] + im[0], re[1:], re[0] - im[0]], np.r_[0, im[1:], 0], exponent

    def autocorrelation(self, samples: Ints) -> Ints:
        """The circular autocorrelation of one frame, at any scale. Twiddles and data must be equally wide."""
        p = self.params
        re, im, _ = self._packed_spectrum(samples)
        for _ in range(MAX_DOUBLINGS):
            if is_large(re, im, p.data_bits):
                break
            _pair_passes(re, im, *self._arithmetic, _PLAIN)

        # Half the sum and half the difference of the powers of bins 0 and M are re**2 + im**2 and 2 re im.
        fraction = p.twiddle_bits - 1
        half = 1 << (fraction - 1)
        power, cross = (re * re + im * im + half) >> fraction, np.zeros_like(im)
        cross[0] = (2 * re[0] * im[0] + half) >> fraction

        # With k and M - k exchanged, the forward transform serves as the inverse.
        _pair_passes(power, cross, *self._arithmetic, _MERGE)
        decimate_in_frequency(power, cross, *self._arithmetic, True)
        return np.column_stack([power[self._bit_reversed], cross[self._bit_reversed]]).ravel()

    def _packed_spectrum(self, samples: Ints) -> tuple[Ints, Ints, int]:
        re, im = samples[0::2].copy(), samples[1::2].copy()
        exponent = decimate_in_frequency(re, im, *self._arithmetic, False)
        re, im = re[self._bit_reversed], im[self._bit_reversed]
        return re, im, exponent + _pair_passes(re, im, *self._arithmetic, _SPLIT) - 1

    def _advance(self, table: Ints) -> Words:
        p = self.params
        samples = np.concatenate([self._pending, table[:, 0]])
        whole, self._pending = np.split(samples, [len(samples) - len(samples) % p.size])
        pieces, last = [p.o.words()[:0]], np.arange(p.points + 1) == p.points
        for frame in whole.reshape(-1, p.size):
            re, im, exponent = self.transform(frame)
            pieces.append(p.o.words(re=re, im=im, exponent=exponent, last=last))
        return np.concatenate(pieces)
