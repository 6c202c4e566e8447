"""An estimate of battery life from the packet rate.

The currents are those of the CC2540 device in Wong's thesis. An FPGA's own current is neither measured nor included.

The current is interpolated in Wong's table 14, whose first line is carried on below 31.25 packets a second. That table
alone gives 72.4 hours without compression, where Wong measured 68, so the current is scaled by 1.065 to meet table 16.
With compression, at 56.9 packets a second, the estimate is then 81.9 hours, and Wong measured 83.
"""

import math
from dataclasses import dataclass

import numpy as np

from pulsegate_models.errors import InputError

_TABLE_14_MA = {31.25: 4.57, 62.5: 4.87, 125: 5.77, 250: 7.18, 512: 8.75, 1024: 9.04}
# Table 16 without compression: 256 Hz at two samples a packet. Its row with compression is kept as the check.
_CALIBRATION_PACKETS_PER_S, _CALIBRATION_MA = 128, 6.18


@dataclass(frozen=True)
class BatteryEstimate:
    """From a full battery. Not a measurement of this node."""

    current_ma: float
    hours: float

    def __str__(self) -> str:
        return f"an estimated {self.hours:.0f} h at {self.current_ma:.1f} mA, without the FPGA's own current"


def estimate_battery(packets_per_s: float, capacity_mah: float = 420) -> BatteryEstimate:
    if not 0 <= packets_per_s < math.inf:
        raise InputError(f"the packet rate is {packets_per_s}: give 0 or more packets a second")
    if not 0 < capacity_mah < math.inf:
        raise InputError(f"the battery's capacity is {capacity_mah}: give more than 0 mAh")
    scale = _CALIBRATION_MA / bench_current_ma(_CALIBRATION_PACKETS_PER_S)
    current_ma = scale * bench_current_ma(packets_per_s)
    return BatteryEstimate(current_ma, capacity_mah / current_ma)


def bench_current_ma(packets_per_s: float) -> float:
    """Table 14 alone, with straight lines between its rows, and level beyond the last."""
    rates, currents = list(_TABLE_14_MA), list(_TABLE_14_MA.values())
    # The first line is carried on to zero. The table's lower "paired" current is of a device that is not streaming.
    idle = currents[0] - rates[0] * (currents[1] - currents[0]) / (rates[1] - rates[0])
    return float(np.interp(packets_per_s, [0, *rates], [idle, *currents]))
