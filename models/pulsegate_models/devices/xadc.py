"""Controller of the XADC in a Xilinx 7-series chip. The registers are those of its user guide, UG480."""

import math
from dataclasses import dataclass

from .sampler import SamplerParams

XADC = "xadc"
DIVIDED_FULL_SCALE_MV = 3400
"""24 kΩ over 10 kΩ bring this down to the XADC's 1 V."""
_FIRST_AUXILIARY = 0x10
_EVENT_DRIVEN = 1 << 9
_SINGLE_CHANNEL, _SUPPLY_ALARMS_OFF = 3 << 12, 0x0F0E
_USUAL_ADC_CLOCK_HZ = 4_000_000
"""It may be 1 to 26 MHz."""


@dataclass(frozen=True, kw_only=True)
class XadcParams(SamplerParams):
    clock_hz: int = 25_000_000
    """The clock's frequency, which is the XADC's DCLK: 8 to 250 MHz."""
    channel: int = 6
    """The auxiliary input, 0 to 15. The first on the Basys 3's JXADC is 6."""

    CLOCKS_HZ = (8_000_000, 250_000_000)

    def check(self) -> None:
        super().check()
        self.require_range("channel", 0, 15)

    @property
    def sample_bits(self) -> int:
        return 12

    @property
    def reference_mv(self) -> int:
        return self.full_scale_mv or DIVIDED_FULL_SCALE_MV

    @property
    def discards(self) -> int:
        """The XADC calibrates itself after configuration, and may miss the first start."""
        return 1

    @property
    def address(self) -> int:
        """The channel's number in the configuration, and the register that holds its result."""
        return _FIRST_AUXILIARY + self.channel

    @property
    def registers(self) -> dict[str, int]:
        """The parameters to give the `XADC` primitive: one unipolar channel, converted when CONVST rises."""
        return {
            "INIT_40": _EVENT_DRIVEN | self.address,
            "INIT_41": _SINGLE_CHANNEL | _SUPPLY_ALARMS_OFF,
            "INIT_42": math.ceil(self.clock_hz / _USUAL_ADC_CLOCK_HZ) << 8,
        }
