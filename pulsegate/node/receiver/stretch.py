"""What the receiver gives: half a second of signal at a time, with its events."""

from dataclasses import dataclass, replace
from typing import Literal

from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.node.packetiser import PacketiserParams
from pulsegate_models.signals import SAMPLE_RATE
from pulsegate_models.words import Floats

from .events import Event

Sender = Literal["node", "monitor"]
MONITOR_MODE = "monitor"


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Stretches come in order of time and never overlap. What lies between two is missing."""

    start: int
    """Samples at `fs` since the start of the first stretch."""
    ecg: Floats
    """ADC codes. NaN is a missing sample."""
    respiration: Floats
    """Empty from a monitor."""
    gain: int
    mode: str
    events: list[Event]
    sent: int
    """Packets that the node has sent so far, or samples that the monitor has, as far as the receiver can tell."""
    received: int
    signal_bytes: int
    """Of the whole packets that carried this stretch's ECG and respiration, as far as they arrived."""

    @property
    def sender(self) -> Sender:
        return "monitor" if self.mode == MONITOR_MODE else "node"

    @property
    def is_lossy(self) -> bool:
        return self.sender == "node" and not PacketiserParams(mode=self.mode).lossless

    @property
    def fs(self) -> int:
        return SAMPLE_RATE if self.sender == "monitor" else ADS_RATE

    def first(self, samples: int) -> "Stretch":
        events = [event for event in self.events if event.sample < self.start + samples]
        return replace(self, ecg=self.ecg[:samples], respiration=self.respiration[:samples], events=events)
