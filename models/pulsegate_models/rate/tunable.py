"""The estimator with its least amplitude and its thresholds for showing as inputs, which `heart-rate` holds.

The last sample of a hop carries the settings that count: the thresholds for that hop's reading, and the least
amplitude for the peaks that are judged in the next hop. The first hop has the least amplitude of the first sample.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..signals import CLEANED, SAMPLE
from ..words import Field, Ints, Layout, Words
from .beats import BeatDetectorParams
from .estimator import BEAT_METHODS, EstimatorModel, EstimatorParams
from .fusion import FULL_QUALITY, FusionParams

THRESHOLDS = ("show_from", "hide_below")


@dataclass(frozen=True, kw_only=True)
class TunableDetectorParams(BeatDetectorParams):
    @property
    def tuning(self) -> Layout:
        meaning = (
            "a smaller peak is no beat; in quarter codes, of which 1,573 make a millivolt. "
            "It is read at the last sample of a hop, and holds for the next hop"
        )
        return Layout(least_amplitude=Field(CLEANED.bits - 1, meaning, setting=self.least_amplitude))

    @property
    def i(self) -> Layout:
        return Layout(**super().i, **self.tuning)


@dataclass(frozen=True, kw_only=True)
class TunableFusionParams(FusionParams):
    @property
    def tuning(self) -> Layout:
        bits = FULL_QUALITY.bit_length()
        unit = f"in hundredths, 0 to {FULL_QUALITY}. It is read at the last sample of a hop, for that hop's reading"
        return Layout(
            show_from=Field(bits, f"least quality at which a rate appears, {unit}", setting=self.show_from),
            hide_below=Field(
                bits, f"quality below which a shown rate is withheld, {unit}", setting=self.hide_below
            ),
        )

    @property
    def i(self) -> Layout:
        return Layout(**super().i, **self.tuning)


@dataclass(frozen=True, kw_only=True)
class TunableEstimatorParams(EstimatorParams):
    """The parameters that have become inputs give those inputs' usual values."""

    fusion: TunableFusionParams = TunableFusionParams()

    @classmethod
    def like(cls, fixed: EstimatorParams) -> Self:
        others = {name: value for name, value in vars(fixed).items() if name != "fusion"}
        return cls(**others, fusion=TunableFusionParams(**vars(fixed.fusion)))

    def check(self) -> None:
        self.require_choice("method", BEAT_METHODS)
        super().check()

    @property
    def beats(self) -> TunableDetectorParams:
        return TunableDetectorParams(**vars(super().beats))

    @property
    def tuning(self) -> Layout:
        """The fields that `i` has besides the sample."""
        return Layout(**self.beats.tuning, **self.fusion.tuning)

    @property
    def i(self) -> Layout:
        return Layout(**SAMPLE, **self.tuning)


class TunableEstimatorModel(EstimatorModel):
    params: TunableEstimatorParams

    def __init__(self, params: TunableEstimatorParams) -> None:
        super().__init__(params)
        self._least_amplitude: Ints = np.empty(0, dtype=np.int64)
        """That of the hop under way; empty before the first sample."""

    def _detector_input(self, enveloped: Words, table: Ints) -> Words:
        hop, offered = self.params.hop, self.params.i.from_table(table)["least_amplitude"]
        into_hop = self._taken % hop
        under_way = self._least_amplitude if self._taken else offered[:1]
        by_hop = np.concatenate([under_way, offered[hop - 1 - into_hop :: hop]])
        self._least_amplitude = by_hop[-1:]
        return self.params.beats.i.words(
            cleaned=enveloped["cleaned"],
            level=enveloped["level"],
            least_amplitude=by_hop[(into_hop + np.arange(len(table))) // hop],
        )

    def _fusion_input(self, reports: Words, readings: Words, table: Ints) -> Words:
        words, samples = super()._fusion_input(reports, readings, table), self.params.i.from_table(table)
        for name in THRESHOLDS:
            words[name] = samples[name]
        return words
