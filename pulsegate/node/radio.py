"""The radio channel: the packets that it loses, and the charge that it draws."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from pulsegate_models.errors import InputError

_TABLE_14_MA = {31.25: 4.57, 62.5: 4.87, 125: 5.77, 250: 7.18, 512: 8.75, 1024: 9.04}
# Table 16 without compression: 256 Hz at two samples a packet. Its row with compression is kept as the check.
_CALIBRATION_PACKETS_PER_S, _CALIBRATION_MA = 128, 6.18


class PacketLoss:
    """Loses `share` of the packets in the long run, in runs of `burst` packets on average.

    It is Gilbert's chain of two states, one of which loses every packet.
    A `burst` of 1 means independent losses, whose runs are 1 / (1 - `share`) long by chance. So does any
    `burst` up to that length.
    """

    def __init__(self, share: float, burst: float = 1.0, seed: int = 0) -> None:
        if not (isinstance(share, Real) and 0 <= share <= 1):
            raise InputError(f"the share of packets lost must be from 0 to 1, not {share!r}")
        if not (isinstance(burst, Real) and 1 <= burst < np.inf):
            raise InputError(f"the mean length of a burst must be 1 packet or more, not {burst!r}")
        if not (isinstance(seed, Integral) and seed >= 0):
            raise InputError(f"the seed must be a whole number, 0 or more, not {seed!r}")
        self._after_loss = max(1 - 1 / burst, share)
        self._after_arrival = share * (1 - self._after_loss) / (1 - share) if share < 1 else 1.0
        self._chance = share
        self._random = np.random.default_rng(seed)

    def lost(self, count: int) -> NDArray[np.bool_]:
        """Whether each of the next `count` packets is lost. Any split of the packets gives the same."""
        if not (isinstance(count, Integral) and count >= 0):
            raise InputError(f"the number of packets must be a whole number, 0 or more, not {count!r}")
        lost = np.empty(count, dtype=bool)
        for n, draw in enumerate(self._random.random(count).tolist()):
            lost[n] = is_lost = draw < self._chance
            self._chance = self._after_loss if is_lost else self._after_arrival
        return lost


@dataclass(frozen=True)
class BatteryEstimate:
    """From a full battery. Not a measurement of this node."""

    current_ma: float
    hours: float

    def __str__(self) -> str:
        return f"an estimated {self.hours:.0f} h at {self.current_ma:.1f} mA, without the FPGA's own current"


def estimate_battery(packets_per_s: float, capacity_mah: float = 420) -> BatteryEstimate:
    """The currents are those of the CC2540 device in Wong's thesis, and leave out an FPGA's own.

    Wong's table 14 alone gives 72.4 hours without compression, where Wong measured 68, so the current is scaled by
    1.065 to meet table 16. With compression, at 56.9 packets a second, the estimate is then 81.9 hours, and Wong
    measured 83.
    """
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
