"""From the node's bytes to stretches of signal on one time axis."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE, GAINS
from pulsegate_models.errors import InputError
from pulsegate_models.node.messages import Stop
from pulsegate_models.node.packetiser import DETAILS, PacketiserParams
from pulsegate_models.node.packets import BLOCK_SAMPLES, CHANNEL_SLOTS, CLOCK_BITS, MODES, PACKET_BYTES, Kind
from pulsegate_models.words import Floats

from ...sensing.base.problems import FrameSolver
from ...sensing.solvers import frame_solver
from .block_samples import (
    check_solver,
    every_sample,
    sensed_ecg,
    subsampled_ecg,
    thinned_respiration,
    wavelet_ecg,
)
from .events import Event, EventReader
from .framing import Deframer
from .ordering import LATE_BLOCKS, Block, Orderer
from .stretch import Stretch

_EARLY_BLOCKS = 600 * ADS_RATE // BLOCK_SAMPLES
"""A session that is joined within ten minutes is counted from its own start."""
_BETWEEN_SESSIONS = ADS_RATE


@lru_cache(maxsize=8)
def _format(mode: int, detail: int, seed: int) -> PacketiserParams:
    if mode >= len(MODES):
        raise InputError(f"the node sends in mode {mode}, which is unknown; use the Pulsegate that built it")
    own: dict[str, Any] = {DETAILS[MODES[mode]]: detail} if MODES[mode] in DETAILS else {}
    return PacketiserParams(mode=MODES[mode], seed=seed, **own)


def _format_of(block: Block) -> PacketiserParams:
    return _format(block.witness.mode, block.witness.detail, block.witness.seed)


class Decoder:
    """Feed it bytes in any pieces. `solver` rebuilds the lossy modes."""

    def __init__(self, solver: str | None = None, late_blocks: int = LATE_BLOCKS) -> None:
        check_solver(solver)
        self._solver, self._deframer, self._orderer = solver, Deframer(), Orderer(late_blocks)
        self._span: list[Block] = []
        self._events = EventReader()
        self._origin = self._end = self._counted = self._bytes = 0
        self._opening: list[Event] = []
        self._sent = self._received = 0

    @property
    def clocks(self) -> int:
        """Clock packets so far. Noise does not make one."""
        return self._orderer.clocks

    @property
    def node_has_left(self) -> bool:
        """After a fault of its ADC it can be connected to again."""
        return self._orderer.stop not in (Stop.NONE, Stop.ADC_FAULT)

    @property
    def unused_bytes(self) -> int:
        """Damaged, repeated, too late, or with no clock packet to place them."""
        return self._bytes - PACKET_BYTES * self._received

    def feed(self, data: bytes) -> list[Stretch]:
        self._bytes += len(data)
        return self._take(
            [block for packet in self._deframer.feed(data) for block in self._orderer.add(packet)]
        )

    def finish(self) -> list[Stretch]:
        return self._take(self._orderer.finish()) + self._flush()

    def _take(self, blocks: list[Block]) -> list[Stretch]:
        stretches = []
        for block in blocks:
            span = _format_of(block).span
            if block.opens_session or (self._span and self._span[0].number // span != block.number // span):
                stretches += self._flush()
            if block.opens_session:
                self._open_session(block, span)
            self._span.append(block)
            if (block.number + 1) % span == 0 or (block.clock and block.clock.stop):
                stretches += self._flush()
        return stretches

    def _open_session(self, block: Block, span: int) -> None:
        skipped = 0 if block.number < _EARLY_BLOCKS else block.number - block.number % span
        start = self._end + _BETWEEN_SESSIONS * bool(self._end)
        self._origin = start - skipped * BLOCK_SAMPLES
        self._opening = [Event(start, "connected", block.witness.session)]
        if skipped:
            self._opening.append(Event(start, "joined", skipped * BLOCK_SAMPLES / ADS_RATE))
        self._events = EventReader(block.witness.markers if skipped else 0)
        # What was sent before anyone listened is not counted as lost.
        self._counted = block.witness.sent + 1 - block.received if block.number else 0

    def _count(self, block: Block) -> None:
        self._received += block.received
        if block.clock:
            self._sent += (block.clock.sent + 1 - self._counted) % (1 << CLOCK_BITS["sent"])
            self._counted = block.clock.sent + 1

    def _flush(self) -> list[Stretch]:
        blocks, self._span = self._span, []
        if not blocks:
            return []
        last, params = blocks[-1], _format_of(blocks[-1])
        first = last.number - last.number % params.span
        start, length = (
            self._origin + first * BLOCK_SAMPLES,
            (last.number - first) * BLOCK_SAMPLES + last.samples,
        )
        events, self._opening = self._opening, []
        respiration = np.full(length, np.nan)
        for block in blocks:
            at = (block.number - first) * BLOCK_SAMPLES
            respiration[at : at + block.samples] = (
                every_sample(block, CHANNEL_SLOTS[1])
                if params.sends_every_sample
                else thinned_respiration(block)
            )
            events += self._events.read(block, start + at)
            self._count(block)
        # The node changes its gain only between spans.
        gain = next((block.gain for block in blocks if block.gain), None)
        ecg = self._ecg(last, params, length) if gain else np.full(length, np.nan)
        if last.clock and last.clock.stop == Stop.ADC_FAULT:
            ecg[-1] = respiration[-1] = np.nan
        self._end = start + length
        return [
            Stretch(
                start=start,
                ecg=ecg,
                respiration=respiration,
                gain=gain or GAINS[0],
                mode=params.mode,
                events=events,
                sent=max(self._sent, self._received),
                received=self._received,
                signal_bytes=PACKET_BYTES
                * sum(not Kind.SLOW <= kind <= Kind.RHYTHM for b in blocks for kind, _ in b.payloads),
            )
        ]

    def _ecg(self, block: Block, params: PacketiserParams, length: int) -> Floats:
        if params.sends_every_sample:
            return every_sample(block, CHANNEL_SLOTS[0])
        if params.mode == "wavelet":
            return wavelet_ecg(block, length)
        if params.mode == "cs":
            return sensed_ecg(block, params.coder, length, self._solve_frames)
        return subsampled_ecg(block, params.coder, length, self._solver)

    @cached_property
    def _solve_frames(self) -> FrameSolver:
        """Finding it reads its prior from a file."""
        return frame_solver(self._solver or None)
