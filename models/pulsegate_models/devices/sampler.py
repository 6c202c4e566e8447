"""What every controller of an ADC behind an AD8232 has: its rate, its scale, and the flags on its words."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..words import Field, Ints, Layout, Words, flag
from .clocked import ClockedParams
from .digital_front_end import MIN_HZ, DigitalFrontEndParams

SUPPLY_MV = 3300
"""Of the AD8232, whose output rests at half of it."""
LEAD_OFF_MEANING = (
    "an electrode is off, the input is stuck, the ADC is absent, or the sample before was dropped"
)
CLIPPED_MEANING = "the amplifier has been saturated for longer than clip_ms"


@dataclass(frozen=True, kw_only=True)
class SamplerParams(ClockedParams):
    channel: int = 0
    """The ADC's input."""
    sample_rate: int = 1000
    """Conversions a second, 100 to 4,000. The period is rounded down to whole cycles."""
    full_scale_mv: int = 0
    """The amplifier's output that fills the ADC's range. 0 stands for the chip's default."""
    amplifier_gain: int = 1100
    """The gain from the electrodes to the amplifier's output."""
    headroom_mv: int = 300
    """Within this of 0 V or 3.3 V the amplifier is taken as saturated."""
    clip_ms: int = 100
    """Saturation that lasts longer raises `o_clipped`. A tall beat saturates for less."""
    stuck_ms: int = 2000
    """Saturation that lasts longer is a loose electrode or wire, and raises `o_lead_off`."""

    def check(self) -> None:
        super().check()
        self.require_range("sample_rate", MIN_HZ, 4000)
        if self.full_scale_mv != 0:
            self.require_range("full_scale_mv", 2000, 5500)
        self.require_range("amplifier_gain", 100, 10_000)
        self.require_range("headroom_mv", 0, 1000)
        self.require_range("clip_ms", 0, 1000)
        self.require_range("stuck_ms", self.clip_ms, 60_000)

    @property
    @abstractmethod
    def sample_bits(self) -> int: ...

    @property
    @abstractmethod
    def reference_mv(self) -> int:
        """`full_scale_mv`, or the chip's default."""

    @property
    @abstractmethod
    def discards(self) -> int:
        """Conversions at the start whose results may be wrong."""

    @property
    def period_cycles(self) -> int:
        return self.clock_hz // self.sample_rate

    @property
    def true_rate(self) -> float:
        return self.clock_hz / self.period_cycles

    def counts(self, volts: ArrayLike) -> Ints:
        """What an ideal chip gives for these voltages at the amplifier's output."""
        steps = np.rint(np.asarray(volts) * 1000 / self.reference_mv * (1 << self.sample_bits))
        return np.clip(steps, 0, (1 << self.sample_bits) - 1).astype(np.int64)

    @property
    def saturation_counts(self) -> tuple[int, int]:
        """A sample is saturated if it is at most the first, or at least the second."""
        low, high = self.counts([self.headroom_mv / 1000, (SUPPLY_MV - self.headroom_mv) / 1000])
        return int(low), int(high)

    @property
    def clip_samples(self) -> int:
        """Saturated samples in a row that pass without `clipped`."""
        return self.clip_ms * self.sample_rate // 1000

    @property
    def stuck_samples(self) -> int:
        """Those that pass without `lead_off`."""
        return self.stuck_ms * self.sample_rate // 1000

    @property
    def o(self) -> Layout:
        return Layout(
            sample=Field(self.sample_bits, "the conversion, in straight binary"),
            lead_off=flag(LEAD_OFF_MEANING),
            clipped=flag(CLIPPED_MEANING),
        )

    @property
    def front_end(self) -> DigitalFrontEndParams:
        """Of the core that takes `o`, with `rate_word` and `gain_word` on its other inputs."""
        return DigitalFrontEndParams(sample_bits=self.sample_bits, signed=False)

    @property
    def counts_per_mv(self) -> float:
        """For a millivolt at the electrodes."""
        return self.amplifier_gain * (1 << self.sample_bits) / self.reference_mv

    @property
    def rate_word(self) -> int:
        return DigitalFrontEndParams.rate_word(self.true_rate)

    @property
    def gain_word(self) -> int:
        return DigitalFrontEndParams.gain_word(self.counts_per_mv)


def front_end_words(params: SamplerParams, counts: ArrayLike, lead_off: ArrayLike = 0) -> Words:
    """What the front end is given from reset on, for these conversions and levels of the lead-off pins."""
    samples, (low, high) = np.asarray(counts), params.saturation_counts
    index = np.arange(len(samples))
    saturated_for = index - np.maximum.accumulate(np.where((low < samples) & (samples < high), index, -1))
    return params.front_end.i.words(
        sample=samples,
        lead_off=(np.asarray(lead_off) != 0) | (saturated_for > params.stuck_samples),
        clipped=saturated_for > params.clip_samples,
        rate=params.rate_word,
        gain=params.gain_word,
    )
