"""Envelope of the QRS band: a band-pass FIR, the absolute value, and a moving average."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core import Model, StreamParams
from ..errors import InputError
from ..signals import CLEANED, LEVEL, SAMPLE_RATE
from ..timing import TimingContract
from ..words import Floats, Ints, Layout, Words

COEFFICIENT_FRACTION = 8


@dataclass(frozen=True, kw_only=True)
class EnvelopeParams(StreamParams):
    low_hz: float = 9.0
    """The lower edge of the QRS band, in Hz."""
    high_hz: float = 28.0
    """The upper edge of the QRS band, in Hz."""
    taps: int = 31
    """Length of the band-pass FIR filter, in samples at 200 Hz. It must be odd."""
    average: int = 24
    """Samples at 200 Hz in the moving average."""

    def check(self) -> None:
        self.require_range("low_hz", 1.0, 60.0)
        self.require_range("high_hz", 5.0, 90.0)
        if self.high_hz < self.low_hz + 4:
            raise InputError(f"high_hz must be at least 4 above low_hz ({self.low_hz}), not {self.high_hz}")
        self.require_range("taps", 9, 127)
        if self.taps % 2 == 0:
            raise InputError(f"taps must be odd, so that the delay is whole, not {self.taps}")
        self.require_range("average", 2, 64)

    @property
    def delay(self) -> int:
        """Samples by which the level lags the input."""
        return self.taps // 2 + self.average // 2

    @cached_property
    def ideal_band_pass(self) -> Floats:
        """A windowed sinc, corrected to pass nothing at 0 Hz: so short a filter would let T waves through."""
        lag = np.arange(self.taps) - self.taps // 2
        window = np.hamming(self.taps)
        low, high = (2 * hz / SAMPLE_RATE for hz in (self.low_hz, self.high_hz))
        taps = window * (high * np.sinc(high * lag) - low * np.sinc(low * lag))
        taps -= window * taps.sum() / window.sum()
        return taps / np.abs(np.fft.rfft(taps, 1024)).max()

    @property
    def band_pass(self) -> Ints:
        return np.rint(self.ideal_band_pass * (1 << COEFFICIENT_FRACTION)).astype(np.int64)

    @property
    def smoothing(self) -> Ints:
        return np.full(self.average, (1 << COEFFICIENT_FRACTION) // self.average, dtype=np.int64)

    @property
    def i(self) -> Layout:
        return Layout(cleaned=CLEANED)

    @property
    def o(self) -> Layout:
        return Layout(cleaned=CLEANED, level=LEVEL)

    @property
    def latency(self) -> int:
        return 4 * max(self.taps, self.average) + self.taps + self.average + 16

    @property
    def timing_contract(self) -> TimingContract:
        """The first sample waits for the RAM to be cleared."""
        clearing = 2 << (max(self.taps, self.average) - 1).bit_length()
        return TimingContract.every_word(SAMPLE_RATE, max(self.taps + self.average + 9, clearing + 1))


class _Fir:
    def __init__(self, coefficients: Ints) -> None:
        self._coefficients = coefficients
        self._history = np.zeros(len(coefficients), dtype=np.int64)

    def filter(self, samples: Ints) -> Ints:
        """Rounded down."""
        signal = np.concatenate([self._history, samples])
        self._history = signal[-len(self._coefficients) :]
        return np.convolve(signal, self._coefficients, "valid")[1:] >> COEFFICIENT_FRACTION


class EnvelopeModel(Model[EnvelopeParams]):
    def __init__(self, params: EnvelopeParams) -> None:
        super().__init__(params)
        self._band_pass, self._smoothing = _Fir(params.band_pass), _Fir(params.smoothing)

    def _advance(self, table: Ints) -> Words:
        band = np.clip(self._band_pass.filter(table[:, 0]), CLEANED.low, CLEANED.high)
        return self.params.o.words(cleaned=table[:, 0], level=self._smoothing.filter(magnitude(band)))


def magnitude(values: Ints) -> Ints:
    """Absolute value by inverting the bits: one too small below zero, but it needs no adder and fits."""
    return np.where(values < 0, ~values, values)


def envelope_reference(params: EnvelopeParams, cleaned: Floats) -> Floats:
    """The level in floating point, with an unrounded band-pass."""
    band = np.convolve(cleaned, params.ideal_band_pass)[: len(cleaned)]
    return np.convolve(np.abs(band), params.smoothing / (1 << COEFFICIENT_FRACTION))[: len(cleaned)]
