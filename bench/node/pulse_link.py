"""Signals sent through the interleaver and a lossy channel, and the measures of what is recovered."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.signal import find_peaks

from pulsegate.node.radio import PacketLoss
from pulsegate.records.recording import Recording
from pulsegate.sensing.recovery import recover_samples
from pulsegate.sensing.trainers import resampled
from pulsegate_models.node.interleaver import InterleaverParams
from pulsegate_models.words import Floats, Ints
from pulsegate_tb.node.interleaver import INTERLEAVER
from pulsegate_tb.sim.lockstep import simulate

from ..databases import bidmc

PPG_HZ, ECG_HZ = 60, 250
PPG, ECG = InterleaverParams(), InterleaverParams(segment=125)
LOSS, BURST = 0.2, 5


def codes(recording: Recording, channel: str | int, rate: float, seconds: float | None = None) -> Ints:
    """One channel at `rate`, as 24-bit codes with a large offset."""
    part = recording.part(channel, seconds)
    signal = resampled(part.read(0, 0, part.channels[0].length), part.channels[0].fs, rate)
    return np.rint((signal - signal.min()) / np.ptp(signal) * 2**20 + 2**22).astype(np.int64)


def blocks_of(signals: Iterable[Ints], p: InterleaverParams) -> Ints:
    return np.vstack([signal[: len(signal) // p.block * p.block].reshape(-1, p.block) for signal in signals])


def ppg_blocks(records: Iterable[int]) -> Ints:
    """Each record's eight minutes are exactly 45 blocks."""
    return blocks_of((codes(bidmc(record), "PLETH", PPG_HZ) for record in records), PPG)


def received(
    blocks: Ints, p: InterleaverParams, loss: PacketLoss, *, interleaved: bool = True, engine: str = "model"
) -> Floats:
    """The blocks with NaN for every sample that was not kept, or whose packet was lost."""
    if interleaved:
        places = p.positions.ravel()
        sent = simulate(INTERLEAVER.with_params(p), p.i.words(sample=blocks.ravel()), engine)["o"]["sample"]
    else:
        places = np.sort(p.positions, axis=None)
        sent = blocks[:, places]
    lost = np.repeat(loss.lost(sent.size // p.segments), p.segments)
    observed = np.full(blocks.shape, np.nan)
    observed[:, places] = np.where(lost, np.nan, sent.ravel()).reshape(len(blocks), -1)
    return observed


def best_guess(observed: Floats, fs: float, **options: Any) -> Floats:
    """Each block alone, as a live receiver has it. Only a block of which nothing arrived stays NaN."""
    return np.array([recover_samples(row, fs, longest_gap=np.inf, **options) for row in observed])


def errors(blocks: Ints, recovered: Floats, segment: int = PPG.segment) -> Floats:
    """Of each segment, over its norm with the mean removed. One that holds a NaN counts as 1."""
    original = blocks.reshape(-1, segment)
    wrong = np.linalg.norm(original - recovered.reshape(-1, segment), axis=1)
    return np.nan_to_num(
        wrong / np.linalg.norm(original - original.mean(axis=1, keepdims=True), axis=1), nan=1
    )


def _heart_rate(block: Floats | Ints) -> float:
    peaks, _ = find_peaks(block, prominence=np.std(block), distance=0.3 * PPG_HZ)
    return 60 * PPG_HZ * (len(peaks) - 1) / (peaks[-1] - peaks[0]) if len(peaks) > 1 else 0.0


def rate_errors(blocks: Ints, recovered: Floats) -> Floats:
    """In %, of each block's rate, recovered against original. A rate found in only one of them counts as 100."""
    true, found = (np.array([_heart_rate(block) for block in own]) for own in (blocks, recovered))
    return 100 * np.where(true > 0, np.abs(found - true) / np.maximum(true, 1), found > 0)
