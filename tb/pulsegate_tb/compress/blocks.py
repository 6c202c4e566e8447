"""Bench inputs that the compressors share."""

import numpy as np

from pulsegate_models.core import StreamParams
from pulsegate_models.signals import ADC_BITS
from pulsegate_models.words import Ints, Words

from ..stimulus import corner_signals, rng


def in_blocks(p: StreamParams, *blocks: Ints) -> Words:
    samples = np.concatenate(blocks)
    last = np.isin(np.arange(1, len(samples) + 1), np.cumsum([len(block) for block in blocks]))
    return p.i.words(sample=samples, last=last)


def ecg_block(p: StreamParams, samples: Words) -> Words:
    sample = p.i["sample"]
    return in_blocks(p, (samples["code"] << sample.bits >> ADC_BITS) + sample.low)


def many_blocks(p: StreamParams) -> Words:
    """Short waves with noise, of every size. A coder's state is far from settled at the start of each."""
    chance, sample = rng(), p.i["sample"]

    def block() -> Ints:
        at, size = np.arange(chance.integers(2, 60)), 2 ** chance.uniform(-1, sample.bits - 2)
        wave = size * (
            np.sin(at * chance.uniform(0, 0.6)) + chance.normal(0, 2 ** chance.uniform(-5, 0), len(at))
        )
        return np.clip(
            np.rint(wave).astype(np.int64) + (sample.low + sample.high) // 2, sample.low, sample.high
        )

    return in_blocks(p, *(block() for _ in range(100)))


def lossless_cases(p: StreamParams) -> dict[str, Words]:
    level = p.i["sample"].high // 2
    return {
        "corners, a block each": in_blocks(p, *corner_signals(p.i["sample"], 24).values()),
        "short blocks": in_blocks(p, *(np.full(length, level) for length in range(1, 10))),
        "scene of many blocks": many_blocks(p),
    }
