"""Plays a record's ticks into the simulated node, and passes its packets through a lossy channel."""

import numpy as np

from pulsegate_models.devices.ads1292r import GAINS, RESPIRATION_GAIN, codes_per_mv
from pulsegate_models.node.logic import TICK
from pulsegate_models.node.messages import ARGUMENT_BITS, MESSAGE_TICKS, Command, Note
from pulsegate_models.node.packets import PACKET_BYTES
from pulsegate_models.node.supervisor import NodeState
from pulsegate_models.words import Floats, Ints, Words
from pulsegate_tb.node.script import give_command, waking
from pulsegate_tb.sim.lockstep import Run

from ..radio import PacketLoss
from ..receiver.recording import NodeRecording
from .electrodes import Electrodes
from .scene import Scene


def _codes(millivolts: Floats, gain: int) -> Ints:
    """An open electrode drives the input to its upper rail."""
    codes = np.nan_to_num(np.rint(millivolts * codes_per_mv(gain)), nan=np.inf, posinf=np.inf, neginf=-np.inf)
    return codes.clip(TICK["ecg"].low, TICK["ecg"].high).astype(np.int64)


class Player:
    """The record starts when the node takes a connect command, and its last sample brings a disconnect."""

    def __init__(
        self, run: Run, electrodes: Electrodes, scene: Scene, loss: PacketLoss, hold_looks: int
    ) -> None:
        self._run, self._electrodes, self._scene, self._loss = run, electrodes, scene, loss
        self._bytes, self._panel = b"", run.predicted["panel"]
        self.converted = NodeRecording("what the ADC gave")
        self.packets = self.lost = self.clipped = 0
        self.left_for = NodeState.TRANSMIT
        """The state in which the session ended."""
        self._feed(waking(hold_looks))

    @property
    def position(self) -> int:
        return self.converted.length

    @property
    def ended(self) -> bool:
        return self.left_for != NodeState.TRANSMIT

    def play(self, count: int, command: int | None = None) -> bytes:
        """The next ticks, of which the first brings `command`. Gives what the radio delivers.

        A gain command needs `count` to divide a block, so that the ADC can follow it in time.
        """
        start, length = self.position, self._electrodes.length
        if not (start or (command is not None and command >> ARGUMENT_BITS == Command.CONNECT)):
            return b""
        # A disconnect needs a tick without another message, so the last few ticks come with the ones before.
        stop = length if length - start < count + MESSAGE_TICKS else start + count
        ecg, respiration = self._electrodes.millivolts(start, stop)
        code = int(self._panel["gain"][-1])
        ticks = TICK.words(
            ecg=_codes(ecg, GAINS[code]),
            respiration=_codes(respiration, RESPIRATION_GAIN),
            lead_off=3 * np.isnan(ecg),
            gain=code,
            sampled=1,
        )
        self._scene.stage(ticks, start)
        if command is not None:
            ticks["kind"][0], ticks["value"][0] = Note.COMMAND, command
        if stop == length:
            ticks["kind"][-MESSAGE_TICKS:] = Note.NONE
            give_command(ticks, -1, Command.DISCONNECT)
        data = self._feed(ticks)

        outside = np.flatnonzero(self._panel["state"] != NodeState.TRANSMIT)
        if len(outside):
            ticks, self.left_for = ticks[: outside[0] + 1], NodeState(self._panel["state"][outside[0]])
        self.converted.add(start, ticks["ecg"], ticks["respiration"], GAINS[code])
        self.clipped += int(
            np.isin(ticks["ecg"][ticks["lead_off"] == 0], (TICK["ecg"].low, TICK["ecg"].high)).sum()
        )
        return data + self._through_the_channel(self._run.finish()["o"]) if self.ended else data

    def _feed(self, ticks: Words) -> bytes:
        outputs = self._run.feed(ticks)
        # The RTL's own panel may lag by a tick. It is checked against this one.
        self._panel = self._run.predicted["panel"]
        return self._through_the_channel(outputs["o"])

    def _through_the_channel(self, words: Words) -> bytes:
        data = self._bytes + words["byte"].astype(np.uint8).tobytes()
        whole = len(data) - len(data) % PACKET_BYTES
        packets, self._bytes = np.frombuffer(data[:whole], np.uint8).reshape(-1, PACKET_BYTES), data[whole:]
        lost = self._loss.lost(len(packets))
        self.packets, self.lost = self.packets + len(packets), self.lost + int(lost.sum())
        return packets[~lost].tobytes()
