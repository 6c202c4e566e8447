"""The samples of a block, from the packets that arrived. A lossy mode's are rebuilt; NaN stands for any other."""

from itertools import count, takewhile

import numpy as np

from pulsegate_models.compress.sensing import SensingEncoderParams
from pulsegate_models.devices.ads1292r import ADS_BITS, ADS_RATE
from pulsegate_models.node import packets as k
from pulsegate_models.node.interleaver import InterleaverParams
from pulsegate_models.node.packetiser import PACKET_WORDS, WORD_BYTES
from pulsegate_models.node.packets import CHANNEL_SLOTS, Kind
from pulsegate_models.words import Floats, Ints

from ...compress.range import decode_range_start
from ...compress.rice import decode_rice_start
from ...compress.slope import decode_slope
from ...compress.wavelet_decoder import decode_wavelet
from ...sensing.base.problems import Frames, FrameSolver
from ...sensing.recovery import recover_samples
from ...sensing.solvers import CS, GAPS, find_solver, frame_solver
from .ordering import Block

_HALF_RANGE = 1 << (k.RANGE_BITS - 1)
_LEAST_SHARE = 0.5
"""Of a span's packets. With fewer, it is a gap."""
_RAIL = (1 << (ADS_BITS - 1)) - 1
_WILDEST_CODES = 1 << 20
"""A frame that spans more has a lead-off or clipping in it, which spoils all of its samples."""


def _signed_words(data: bytes) -> Ints:
    words = np.frombuffer(data, np.uint8).reshape(-1, WORD_BYTES) @ np.array([1 << 16, 1 << 8, 1])
    return (words ^ 1 << 23) - (1 << 23)


def _words_in(block: Block, kind: Kind, first_slot: int, length: int) -> Floats:
    """A lane of three-byte words, in which each packet stands alone."""
    words = np.full(length + -length % PACKET_WORDS, np.nan)
    for n, part in enumerate(words.reshape(-1, PACKET_WORDS)):
        if payload := block.payloads.get((kind, first_slot + n)):
            part[:] = _signed_words(payload)
    return words[:length]


def _unbroken(block: Block, kind: Kind, first_slot: int) -> bytes:
    """A coded lane, up to its first missing packet."""
    payloads = (block.payloads.get((kind, slot)) or b"" for slot in count(first_slot))
    return b"".join(takewhile(bool, payloads))


def every_sample(block: Block, first_slot: int) -> Floats:
    """A channel of a mode that sends them all, as far as its packets have come."""
    if data := _unbroken(block, Kind.RANGE, first_slot):
        moved = (
            decode_range_start(data[WORD_BYTES:], block.samples, k.RANGE_BITS, block.witness.detail)
            - _HALF_RANGE
        )
    elif data := _unbroken(block, Kind.RICE, first_slot):
        coded = decode_rice_start(data[WORD_BYTES:], block.samples, k.RANGE_BITS)
        moved = (coded ^ _HALF_RANGE) - _HALF_RANGE
    elif data := _unbroken(block, Kind.SLOPE, first_slot):
        frames, low = _unbroken(block, Kind.SLOPE, first_slot + k.FRAMES_SLOT), data[WORD_BYTES:]
        try:
            high = decode_slope(frames[: len(frames) // 2 * 2], min(block.samples, len(low)))
        except ValueError:
            high = np.empty(0, dtype=np.int64)
        moved = (high << k.LOW_BITS | np.frombuffer(low, np.uint8)[: len(high)]) - _HALF_RANGE
    else:
        return _words_in(block, Kind.RAW, first_slot, block.samples)
    samples = np.full(block.samples, np.nan)
    samples[: len(moved)] = np.clip(_signed_words(data[:WORD_BYTES]) + moved, -_RAIL - 1, _RAIL)
    return samples


def thinned_respiration(block: Block) -> Floats:
    """Straight lines between the few samples that a lossy mode sends."""
    kept = np.arange(0, block.samples, k.THINNING)
    values = _words_in(block, Kind.THINNED, k.CHANNEL_SLOTS[1], len(kept))
    return np.rint(np.interp(np.arange(block.samples), kept, values))


def wavelet_ecg(block: Block, length: int) -> Floats:
    """All of a span, or none of it."""
    try:
        samples = decode_wavelet(
            _unbroken(block, Kind.WAVELET, CHANNEL_SLOTS[0]), length, k.WAVELET_BITS, padded=True
        )
    except ValueError:
        return np.full(length, np.nan)
    count = 1 << (ADS_BITS - k.WAVELET_BITS)
    # The coder was not given the lowest bits, which took half of its count off on average.
    return (samples * count + count // 2 - _RAIL - 1).astype(float)


def check_solver(solver: str | None) -> None:
    """It must suit one of the two modes that take one. Which one the node is in shows only later."""
    if solver and find_solver(solver, GAPS, CS)[1] == CS:
        frame_solver(solver)  # Its prior may be missing.


def sensed_ecg(block: Block, coder: SensingEncoderParams, length: int, solve: FrameSolver) -> Floats:
    measured = _words_in(block, Kind.CS, CHANNEL_SLOTS[0], coder.measurements)
    arrived = np.isfinite(measured)
    if arrived.mean() < _LEAST_SHARE:
        return np.full(length, np.nan)
    matrix = coder.matrix[arrived, :length].astype(float)
    frames = Frames(matrix=matrix, measured=measured[None, arrived], noise=np.zeros(1), fs=ADS_RATE)
    step = 1 << (ADS_BITS - coder.sample_bits)
    # The encoder dropped the lowest bits, which took half a step off on average.
    codes = np.rint(solve(frames)[0] * step + (step - 1) / 2)
    return (
        np.full(length, np.nan)
        if np.ptp(codes) > _WILDEST_CODES or abs(codes).max() > _RAIL - step
        else codes
    )


def subsampled_ecg(block: Block, coder: InterleaverParams, length: int, solver: str | None) -> Floats:
    observed, positions = np.full(coder.block, np.nan), coder.positions.ravel()
    observed[positions] = _words_in(block, Kind.SUBSAMPLED, CHANNEL_SLOTS[0], len(positions))
    if np.isfinite(observed[positions]).mean() < _LEAST_SHARE:
        return np.full(length, np.nan)
    # A sample on a rail says nothing about its neighbours.
    observed[abs(observed) >= _RAIL] = np.nan
    return np.rint(recover_samples(observed[:length], ADS_RATE, kind="ecg", solver=solver)).clip(
        -_RAIL, _RAIL
    )
