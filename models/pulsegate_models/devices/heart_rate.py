"""The digital front end and the estimator in one core, with settings that may change while it runs.

A `show_from` above 100 lets no rate appear, and a `hide_below` above `show_from` takes away the hysteresis.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..core import Model, StreamParams
from ..rate.estimator import EstimatorModel, EstimatorParams
from ..signals import SAMPLE, SAMPLE_RATE
from ..timing import TimingContract
from ..words import Ints, Layout, Words
from .digital_front_end import (
    USUAL_COUNTS_PER_MV,
    DigitalFrontEndModel,
    DigitalFrontEndParams,
)


@dataclass(frozen=True, kw_only=True)
class HeartRateParams(StreamParams):
    sample_hz: float = 360.0
    """The ADC's rate, which sets the default of `rate` and the timing contract."""
    counts_per_mv: float = float(USUAL_COUNTS_PER_MV)
    """The ADC's counts for a millivolt, which set the default of `gain`."""
    front_end: DigitalFrontEndParams = field(default_factory=DigitalFrontEndParams)
    estimator: EstimatorParams = field(default_factory=lambda: EstimatorParams(with_rhythm=True))
    """Its method must detect beats. Its least amplitude, thresholds and limits are the defaults of those settings."""

    DECIDES = ("estimator.tunable", "front_end.sample_hz", "front_end.counts_per_mv")

    def check(self) -> None:
        self.own_front_end.check()
        self.tunable_estimator.check()

    @property
    def own_front_end(self) -> DigitalFrontEndParams:
        """`front_end`, for this ADC."""
        return replace(self.front_end, sample_hz=self.sample_hz, counts_per_mv=self.counts_per_mv)

    @property
    def tunable_estimator(self) -> EstimatorParams:
        """`estimator`, as it is built."""
        return replace(self.estimator, tunable=True)

    @cached_property
    def i(self) -> Layout:
        return Layout(**self.own_front_end.i, **self.tunable_estimator.tuning)

    def words(self, **columns: ArrayLike) -> Words:
        """Words for `i`, in which a setting that is left out has its default."""
        usual = {name: field.setting for name, field in self.i.items() if field.setting is not None}
        return self.i.words(**{**usual, **columns})

    @property
    def o(self) -> Layout:
        return self.estimator.o

    @property
    def taps_out(self) -> dict[str, Layout]:
        """A beat's time is late by the front end's delay."""
        taps = self.estimator.taps_out
        time = taps["beat"]["time"]
        late = (
            f"{time.meaning}. For the time at the electrodes, subtract 57.5 ms and half a sample of the ADC"
        )
        return taps | {"beat": Layout(**{**taps["beat"], "time": replace(time, meaning=late)})}

    @property
    def latency(self) -> int:
        return self.front_end.latency + self.estimator.latency

    @property
    def timing_contract(self) -> TimingContract:
        return self.timing_contract_at(self.sample_hz)

    def timing_contract_at(self, hz: float) -> TimingContract:
        """While `rate` is that of `hz`. Codes come unevenly, but by less than the one that the estimator stores."""
        front_end, estimator = self.front_end.timing_contract_at(hz), self.estimator.timing_contract
        codes = SAMPLE_RATE / hz
        return TimingContract(
            rate_hz=hz,
            pace=max(front_end.pace, math.ceil(codes * estimator.pace)),
            longest_stall=front_end.longest_stall + math.ceil(codes) * (estimator.longest_stall + 1),
        )


class HeartRateModel(Model[HeartRateParams]):
    """Each code takes along the settings of the sample that completes it."""

    def __init__(self, params: HeartRateParams) -> None:
        super().__init__(params)
        self._front_end = DigitalFrontEndModel(params.front_end)
        self._estimator = EstimatorModel(params.tunable_estimator)

    def _advance(self, table: Ints) -> dict[str, Words]:
        samples, tunable = self.params.i.from_table(table), self._estimator.params
        codes = self._front_end.process(samples)
        settings = {name: np.take(samples[name], self._front_end.completed_by) for name in tunable.tuning}
        return self._estimator.run(tunable.i.words(**{name: codes[name] for name in SAMPLE}, **settings))
