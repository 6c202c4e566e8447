"""SPI ADC controller: a profile for each chip."""

import math
from dataclasses import dataclass

from ..errors import InputError
from .clocked import SLOW_CLOCKS_HZ
from .sampler import SUPPLY_MV, SamplerParams

USUAL_SCLK_HZ = 1_000_000
"""Every chip takes this at 3.3 V, and it is slow enough for jumper wires."""
DATA = "d"
_CYCLES_BETWEEN_FRAMES = 4
"""In which the last bit passes its synchroniser, and the word is made."""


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
    reset: str = ""
    """Sent in place of the first command, to a chip whose registers outlast a reload of the FPGA."""


# fmt: off
PROFILES = {
    "adc128s022": Profile(command="00ABC", reply="0000dddddddddddd",
                          idles_high=True, discards=1, slowest_sclk_hz=800_000),
    # CS is its CONVST, so the end of one frame starts the conversion that the next one reads.
    "ltc2308":    Profile(command="1CAB10", reply="dddddddddddd",
                          idles_high=False, discards=2, slowest_sclk_hz=1, full_scale_mv=4096),
    # The command asks for manual mode, and for the channel's number in front of each result.
    "max11125":   Profile(command="000010ABC0000100", reply="0ABCdddddddddddd",
                          idles_high=True, discards=3, slowest_sclk_hz=160_000, reset=f"{0x0040:016b}"),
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
class SpiAdcParams(SamplerParams):
    clock_hz: int = SamplerParams.clock_hz
    """The clock's frequency, at least twice the chip's slowest SCLK."""
    channel: int = 0
    """The ADC's input, 0 to 7."""
    chip: str = "adc128s022"
    """`adc128s022`, `ltc2308`, `max11125`, `mcp3008`, `mcp3208` or `ad7476a`."""

    CLOCKS_HZ = SLOW_CLOCKS_HZ

    def check(self) -> None:
        super().check()
        self.require_choice("chip", tuple(PROFILES))
        self.require_range("channel", 0, 7 if self.has_din else 0)
        if self.clock_hz < (least := 2 * self.profile.slowest_sclk_hz):
            raise InputError(
                f"the {self.chip.upper()} needs an SCLK of at least {least // 2:,} Hz, "
                f"so clock_hz must be at least {least:,}, not {self.clock_hz:,}"
            )
        frame = self.half_sclk_cycles * (2 * len(self.profile.reply) + 3) + _CYCLES_BETWEEN_FRAMES
        if self.period_cycles < frame:
            raise InputError(
                f"a frame of the {self.chip.upper()} takes {frame} cycles, so {self.sample_rate:,} a second need "
                f"a clock_hz of at least {frame * self.sample_rate:,}, not {self.clock_hz:,}"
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
    def sample_bits(self) -> int:
        return self.profile.reply.count(DATA)

    @property
    def reference_mv(self) -> int:
        return self.full_scale_mv or self.profile.full_scale_mv

    @property
    def discards(self) -> int:
        return self.profile.discards

    @property
    def all_ones_is_absent(self) -> bool:
        """A reply without fixed bits still gives a missing chip away, if the amplifier cannot reach its top code."""
        return set(self.profile.reply) == {DATA} and self.reference_mv > SUPPLY_MV
