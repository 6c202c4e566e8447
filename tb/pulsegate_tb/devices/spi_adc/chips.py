"""Six SPI ADCs at their pins, each from its data sheet and without the controller's profiles.

Frames, ranges of SCLK and these times are the data sheets', but for the MCP3208's. The others are recalled, and
rounded up.

    ADC128S022   duty of 40 to 60 %; DOUT in 27 ns
    LTC2308      1.6 us to convert, 240 ns to acquire; CONVST low for 410 ns
    MAX11125     SCLK high for a period before CS
    MCP3008      CS high for 270 ns, set-up of 100 ns; DOUT in 200 ns
    AD7476A      50 ns of quiet; DOUT in 40 ns
"""

from .port import FLOATING, SpiAdcChip, Timing


def _bit_of(word: int, bits: int, place: int) -> int:
    """Counted from 1 at the highest. Zeros follow the word."""
    return word >> (bits - place) & 1 if place <= bits else 0


class Adc128s022Chip(SpiAdcChip):
    """It tracks for three clocks, then converts the channel that the frame before named."""

    TIMING = Timing(
        (0.8e6, 3.2e6),
        pulse=125,
        cs_setup=10,
        cs_high=10,
        din_setup_and_hold=10,
        output_delay=27,
        duty=(0.4, 0.6),
    )
    CLOCKS = 16
    UNUSABLE = 1  # It is channel 0's, whatever is asked for.

    def _falls(self, time: float) -> None:
        if len(self._received) == 3:
            self._convert(time)

    def _ends(self, time: float) -> None:
        self._address = self._field(3, 4, 5)

    def _bit(self, clock: int) -> int:
        return _bit_of(self._result, 16, clock)


class Ltc2308Chip(SpiAdcChip):
    """`cs_n` is CONVST, whose rise converts. Of its two uses, this is the one that stays high meanwhile."""

    TIMING = Timing((0, 40e6), pulse=10, cs_setup=20, cs_high=1600, din_setup_and_hold=3, output_delay=15)
    CLOCKS, IDLE_LEVELS, FULL_SCALE_VOLTS, UNUSABLE = 12, (0,), 4.096, 1
    _acquires_from = 0.0

    def _falls(self, time: float) -> None:
        if len(self._received) == 7:
            self._acquires_from = self._rose_at

    def _ends(self, time: float) -> None:
        self._require(time, "acquisition", self._acquires_from, 240)
        self._require(time, "the wait after the last clock", time if self._sclk else self._fell_at, 20)
        self._require(time, "CONVST low time", self._cs_at, 410)
        if self._field(1, 5, 6) != 0b110:
            raise self._error(time, "the command is not single-ended, unipolar and awake")
        self._address = self._field(3, 4, 2)
        self._convert(time)

    def _bit(self, clock: int) -> int:
        return _bit_of(self._result, 12, max(clock, 1))


class Max11125Chip(SpiAdcChip):
    """It samples as CS falls, as the word before asked.

    Of its registers, only the mode control register is modelled. The ULX3S's stock design leaves the others set for
    bipolar pairs of inputs, which makes every result wrong until the chip is reset.
    """

    TIMING = Timing(
        (0.16e6, 16e6),
        pulse=25,
        cs_setup=5,
        cs_high=5,
        din_setup_and_hold=5,
        output_delay=25,
        duty=(0.4, 0.6),
    )
    CLOCKS, IDLE_LEVELS, UNUSABLE = 16, (1,), 3
    _tags = False

    def _begins(self, time: float) -> None:
        self._idle_for = time - self._rose_at
        self._convert(time)
        if not self.has_defaults:
            self._result = self.wrong_code

    def _falls(self, time: float) -> None:
        if len(self._received) == 1 and self._idle_for < time - self._fell_at:
            raise self._error(time, "SCLK was high for less than a period before CS fell")

    def _ends(self, time: float) -> None:
        word = self._field(*range(1, 17))
        if word == 0x0040:
            self.has_defaults, self._address, self._tags = True, 0, False
            return
        if word & 0xF878 != 0x0800:
            raise self._error(time, f"{word:#06x} does not reset it, or select manual mode and keep it awake")
        self._address, self._tags = word >> 7 & 15, bool(word & 4)

    def _bit(self, clock: int) -> int:
        word = self._address << 12 | self._result if self._tags else self._result << 3
        return _bit_of(word, 16, clock)


class Mcp3008Chip(SpiAdcChip):
    """The frame counts from the first 1 on DIN. The times are those at 2.7 V."""

    TIMING = Timing(
        (10e3, 1.35e6), pulse=125, cs_setup=100, cs_high=270, din_setup_and_hold=50, output_delay=200
    )
    CLOCKS, BITS = 17, 10

    def _falls(self, time: float) -> None:
        if self._received == [0]:
            self._received.clear()
        if len(self._received) == 6:
            if not self._field(2):
                raise self._error(time, "the command asks for a differential input")
            self._address = self._field(3, 4, 5)
            self._convert(time)

    def _bit(self, clock: int) -> int:
        return FLOATING if clock < 7 else _bit_of(self._result, self.BITS + 1, clock - 6)


class Mcp3208Chip(Mcp3008Chip):
    TIMING = Mcp3008Chip.TIMING._replace(sclk_hz=(10e3, 1e6), pulse=250, cs_high=500)
    CLOCKS, BITS = 19, 12


class Ad7476aChip(SpiAdcChip):
    """It samples as CS falls, which also presents the first of four zeros. The last fall of SCLK floats DOUT."""

    TIMING = Timing((20e3, 20e6), pulse=20, cs_setup=10, cs_high=10, din_setup_and_hold=0, output_delay=40)
    CLOCKS, IDLE_LEVELS, UNUSABLE = 16, (1,), 1

    def _begins(self, time: float) -> None:
        self._require(time, "quiet time", self._fell_at + self.TIMING.output_delay, 50)
        self._convert(time)

    def _bit(self, clock: int) -> int:
        return _bit_of(self._result, 16, clock + 1) if clock < 16 else FLOATING


CHIPS: dict[str, type[SpiAdcChip]] = {
    "adc128s022": Adc128s022Chip,
    "ltc2308": Ltc2308Chip,
    "max11125": Max11125Chip,
    "mcp3008": Mcp3008Chip,
    "mcp3208": Mcp3208Chip,
    "ad7476a": Ad7476aChip,
}
