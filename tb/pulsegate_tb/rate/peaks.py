"""Bench cases for the two peak searches."""

from collections.abc import Iterator

import numpy as np

from pulsegate_models.dsp.correlator import CorrelatorModel, CorrelatorParams
from pulsegate_models.rate.envelope import magnitude
from pulsegate_models.rate.peaks import (
    ClassicPeaksModel,
    ClassicPeaksParams,
    FirstPeakModel,
    FirstPeakParams,
    PeakSearchParams,
)
from pulsegate_models.words import Ints, Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import rng
from .envelope import enveloped_ecg
from .tracker import cleaned_ecg


def _frames(p: PeakSearchParams, *halves: Ints) -> Words:
    """Each half, by lag, followed by its mirror image."""
    values = np.concatenate([[*half, 0, *half[:0:-1]] for half in halves])
    return p.i.words(value=values, last=np.arange(1, len(values) + 1) % (2 * p.window) == 0)


def _spikes(p: PeakSearchParams, heights: dict[int, int]) -> Ints:
    half = np.zeros(p.window, dtype=np.int64)
    half[list(heights)] = list(heights.values())
    return half


def _rhythms(p: PeakSearchParams, count: int) -> Iterator[Ints]:
    """Correlations with any period, height, sharpness and noise. Half of them are near full scale."""
    chance, value, lag = rng(), p.i["value"], np.arange(p.window)
    for n in range(count):
        period, width = p.window * 2 ** -chance.uniform(0.3, 3.5), 2 ** chance.uniform(-1, 3)
        off_peak = (lag + period / 2) % period - period / 2
        shape = (
            np.exp(-((off_peak / width) ** 2))
            * chance.uniform(0.3, 1, p.window)[(lag / period + 0.5).astype(int)]
        )
        shape += chance.normal(-chance.uniform(0, 0.6) * (1 - shape), 0.02)
        shape[0] = chance.uniform(0.7, 1)
        yield np.clip(shape * value.high / 2 ** (n % 2 * chance.uniform(0, 7)), value.low, value.high).astype(
            np.int64
        )


def _shared_cases(p: PeakSearchParams) -> dict[str, Words]:
    value = p.i["value"]
    rails = np.where(np.arange(p.window) % 2, value.low, value.high)
    noise = rng().integers(value.low, value.high + 1, p.window)
    return {
        "level and rails": _frames(p, np.full(p.window, value.low), rails),
        "random": _frames(p, noise),
        "scene of rhythms": _frames(p, *_rhythms(p, 14)),
    }


def _classic_cases(p: ClassicPeaksParams) -> dict[str, Words]:
    edges = (100 - p.tolerance - 1, 100 - p.tolerance, 100 + p.tolerance, 100 + p.tolerance + 1)
    return _shared_cases(p) | {
        "edges of the tolerance": _frames(p, *(_spikes(p, {100: 9, 100 + gap: 5}) for gap in edges)),
        "too early, too late": _frames(p, _spikes(p, {p.min_lag - 1: 9, p.window - 1: 5})),
    }


def _first_peak_cases(p: FirstPeakParams) -> dict[str, Words]:
    least, low, high = 100 * p.threshold, p.min_lag, p.max_lag
    return _shared_cases(p) | {
        "edges of the range": _frames(
            p,
            _spikes(p, {0: 100, low - 1: 90, high: p.min_quality}),
            _spikes(p, {0: 9, low: 9, high + 1: 99}),
        ),
        "threshold and level tops": _frames(
            p, _spikes(p, {0: 2000, 40: least, 60: least + 1, 61: least + 1, 90: 1600, 91: 1600})
        ),
        "a long level top": _frames(p, _spikes(p, {0: 2000} | dict.fromkeys(range(60, 64), 1500))),
        "lopsided peaks of every size": _frames(
            p,
            *(
                _spikes(p, {0: top, low + 4: top // 9, low + 5: top, low + 6: top // 4 * 3})
                for top in (p.i["value"].high >> shift for shift in (0, 3, 6))
            ),
        ),
    }


def _correlated(p: PeakSearchParams, level: Ints, decimation: int) -> Words:
    correlator = CorrelatorParams(
        window=p.window, data_bits=p.data_bits, hop=800, decimation=decimation, remove_mean=decimation > 1
    )
    return CorrelatorModel(correlator).process(np.minimum(level, correlator.i["sample"].high))


CLASSIC_PEAKS = Core(
    name="classic-peaks",
    summary="Rate and quality indicator from a correlation, by Chen's method",
    params=ClassicPeaksParams(),
    model=ClassicPeaksModel,
    rtl=LazyRtl("pulsegate_hdl.rate.peaks:ClassicPeaks"),
    from_ecg=lambda p, samples: _correlated(p, magnitude(cleaned_ecg(samples)), 1),
    cases=_classic_cases,
    bench_seconds=8.0,
    handshake=Handshake(),
)

FIRST_PEAK = Core(
    name="first-peak",
    summary="Rate from the first high peak of a correlation, interpolated",
    params=FirstPeakParams(),
    model=FirstPeakModel,
    rtl=LazyRtl("pulsegate_hdl.rate.peaks:FirstPeak"),
    from_ecg=lambda p, samples: _correlated(p, enveloped_ecg(samples)["level"], p.decimation),
    cases=_first_peak_cases,
    bench_seconds=8.0,
    handshake=Handshake(),
)
