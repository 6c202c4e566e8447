"""SPI ADC controller: a profile for each chip, and the scale of an AD8232 in front of it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..words import Field, Ints, Layout, Words, flag
from .clocked import ClockedParams
from .digital_front_end import MIN_HZ, DigitalFrontEndParams

SUPPLY_MV = 3300
"""Of the AD8232, whose output rests at half of it."""
USUAL_SCLK_HZ = 1_000_000
"""Every chip takes this at 3.3 V, and it is slow enough for jumper wires."""
DATA = "d"


@dataclass(frozen=True, kw_only=True)
class Profile:
    """One chip's frame, with a character for each rising edge of SCLK.

    `0` and `1` stand for themselves, `A`, `B` and `C` for the channel's bits from the highest down, `d` for a
    bit of the result, and `-` for a bit to ignore.
    """

    command: str
    """On DIN, followed by zeros. It is empty for a chip with one channel and no DIN."""
    reply: str
    """On DOUT."""
    idles_high: bool
    """The level of SCLK between frames."""
    discards: int
    """Frames at the start whose results may be wrong."""
    slowest_sclk_hz: int
    full_scale_mv: int = SUPPLY_MV


# fmt: off
PROFILES = {
    "adc128s022": Profile(command="00ABC", reply="0000dddddddddddd",
                          idles_high=True, discards=1, slowest_sclk_hz=800_000),
    # CS is its CONVST, so the end of one frame starts the conversion that the next one reads.
    "ltc2308":    Profile(command="1CAB10", reply="dddddddddddd",
                          idles_high=False, discards=2, slowest_sclk_hz=1, full_scale_mv=4096),
    # The command asks for manual mode, and for the channel's number in front of each result.
    "max11125":   Profile(command="000010ABC0000100", reply="0ABCdddddddddddd",
                          idles_high=True, discards=2, slowest_sclk_hz=160_000),
    "mcp3008":    Profile(command="11ABC", reply="------0dddddddddd",
                          idles_high=False, discards=0, slowest_sclk_hz=10_000),
    "mcp3208":    Profile(command="11ABC", reply="------0dddddddddddd",
                          idles_high=False, discards=0, slowest_sclk_hz=10_000),
    # The first of its four zeros is gone by the first rising edge.
    "ad7476a":    Profile(command="", reply="000dddddddddddd-",
                          idles_high=True, discards=1, slowest_sclk_hz=20_000),
}
# fmt: on


@dataclass(frozen=True, kw_only=True)
class SpiAdcParams(ClockedParams):
    chip: str = "adc128s022"
    """`adc128s022`, `ltc2308`, `max11125`, `mcp3008`, `mcp3208` or `ad7476a`."""
    channel: int = 0
    """The ADC's input, 0 to 7."""
    sample_rate: int = 1000
    """Conversions a second, 100 to 4,000. The period is rounded down to whole cycles."""
    full_scale_mv: int = 0
    """The ADC's reference. 0 stands for the chip's default."""
    amplifier_gain: int = 1100
    """The gain from the electrodes to the ADC."""
    headroom_mv: int = 300
    """Within this of 0 V or 3.3 V the amplifier is taken as saturated."""
    clip_ms: int = 100
    """Saturation that lasts longer raises `o_clipped`. A tall beat saturates for less."""

    def check(self) -> None:
        super().check()
        self.require_choice("chip", tuple(PROFILES))
        self.require_range("channel", 0, 7 if self.has_din else 0)
        self.require_range("sample_rate", MIN_HZ, 4000)
        if self.full_scale_mv != 0:
            self.require_range("full_scale_mv", 2000, 5500)
        self.require_range("amplifier_gain", 100, 10_000)
        self.require_range("headroom_mv", 0, 1000)
        self.require_range("clip_ms", 0, 1000)
        if self.clock_hz < (least := 2 * self.profile.slowest_sclk_hz):
            raise InputError(
                f"the {self.chip.upper()} needs an SCLK of at least {least // 2:,} Hz, "
                f"so clock_hz must be at least {least:,}, not {self.clock_hz:,}"
            )

    @property
    def profile(self) -> Profile:
        return PROFILES[self.chip]

    @property
    def has_din(self) -> bool:
        return bool(self.profile.command)

    def with_channel(self, pattern: str) -> str:
        """A profile's command or reply, with the channel's bits filled in."""
        return pattern.translate(str.maketrans("ABC", f"{self.channel:03b}"))

    @property
    def half_sclk_cycles(self) -> int:
        """For the fastest SCLK up to the usual one, or the next faster if the chip needs that."""
        usual = math.ceil(self.clock_hz / (2 * USUAL_SCLK_HZ))
        return min(usual, self.clock_hz // (2 * self.profile.slowest_sclk_hz))

    @property
    def period_cycles(self) -> int:
        return self.clock_hz // self.sample_rate

    @property
    def true_rate(self) -> float:
        return self.clock_hz / self.period_cycles

    @property
    def sample_bits(self) -> int:
        return self.profile.reply.count(DATA)

    @property
    def reference_mv(self) -> int:
        return self.full_scale_mv or self.profile.full_scale_mv

    def counts(self, volts: ArrayLike) -> Ints:
        """What an ideal chip gives for these voltages at its input."""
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
    def o(self) -> Layout:
        return Layout(
            sample=Field(self.sample_bits, "the conversion, in straight binary"),
            lead_off=flag("an electrode is off, the chip is absent, or a sample was dropped before this one"),
            clipped=flag("the amplifier has been saturated for longer than clip_ms"),
        )

    @property
    def front_end(self) -> DigitalFrontEndParams:
        """Of the core that takes `o`, with `rate_word` and `gain_word` on its other inputs."""
        return DigitalFrontEndParams(sample_bits=self.sample_bits, signed=False)

    @property
    def rate_word(self) -> int:
        return DigitalFrontEndParams.rate_word(self.true_rate)

    @property
    def gain_word(self) -> int:
        counts_per_mv = self.amplifier_gain * (1 << self.sample_bits) / self.reference_mv
        return DigitalFrontEndParams.gain_word(counts_per_mv)


def front_end_words(params: SpiAdcParams, counts: ArrayLike, lead_off: ArrayLike = 0) -> Words:
    """What the front end is given from reset on, for these conversions and levels of the lead-off pins."""
    samples, (low, high) = np.asarray(counts), params.saturation_counts
    index = np.arange(len(samples))
    last_unsaturated = np.maximum.accumulate(np.where((low < samples) & (samples < high), index, -1))
    return params.front_end.i.words(
        sample=samples,
        lead_off=np.asarray(lead_off) != 0,
        clipped=index - last_unsaturated > params.clip_samples,
        rate=params.rate_word,
        gain=params.gain_word,
    )
