"""What the packet counts say: ratio, loss, packet rate and the battery estimate."""

from collections import deque
from dataclasses import asdict

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE

from ..radio import estimate_battery
from ..receiver.stretch import Stretch

# A pair of samples is 6 bytes, and a packet of 20 bytes carries 15.
_RAW_BYTES_PER_PAIR = 6 * 20 / 15
_STRETCHES = 60
_LONGEST_GAP = 5 * ADS_RATE
_SHORTEST_SPAN = 2 * ADS_RATE


class Traffic:
    def __init__(self) -> None:
        self.sent = self.received = 0
        self._pairs_and_bytes: deque[tuple[int, int]] = deque(maxlen=_STRETCHES)
        self._ends_and_sent: deque[tuple[int, int]] = deque(maxlen=_STRETCHES)

    def clear(self) -> None:
        """The ratio and the packet rate start again. The loss is of the whole run."""
        self._pairs_and_bytes.clear()
        self._ends_and_sent.clear()

    def add(self, stretch: Stretch) -> None:
        # A lossy mode fills in what it did not get, so only the counts tell that bytes are missing.
        lost_packets = stretch.sent - stretch.received > self.sent - self.received
        has_holes = np.isnan(stretch.ecg).any() or 0 < np.isnan(stretch.respiration).sum() < len(stretch.ecg)
        if stretch.signal_bytes and not lost_packets and not has_holes:
            self._pairs_and_bytes.append((len(stretch.ecg), stretch.signal_bytes))
        if self._ends_and_sent and stretch.start - self._ends_and_sent[-1][0] > _LONGEST_GAP:
            self._ends_and_sent.clear()
        self._ends_and_sent.append((stretch.start + len(stretch.ecg), stretch.sent))
        self.sent, self.received = stretch.sent, stretch.received

    def figures(self) -> dict[str, object]:
        pairs, size = (sum(entry[n] for entry in self._pairs_and_bytes) for n in (0, 1))
        lost, packets_per_s = max(0, int(self.sent - self.received)), self._packets_per_s()
        return {
            "ratio": _RAW_BYTES_PER_PAIR * pairs / size if size else None,
            "sent": int(self.sent),
            "lost": lost,
            "loss": lost / self.sent if self.sent else None,
            "packets_per_s": packets_per_s,
            "estimate": None if packets_per_s is None else asdict(estimate_battery(packets_per_s)),
        }

    def _packets_per_s(self) -> float | None:
        if not self._ends_and_sent:
            return None
        samples, packets = np.subtract(self._ends_and_sent[-1], self._ends_and_sent[0])
        return float(packets * ADS_RATE / samples) if samples >= _SHORTEST_SPAN and packets > 0 else None
