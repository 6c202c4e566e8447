"""Makes the estimator's samples, 12 bits at 200 Hz, from the ADS1292R's, 24 bits at 250 Hz."""

from dataclasses import dataclass

import numpy as np

from ..core import Model, StreamParams
from ..devices.ads1292r import ADS_BITS, ADS_RATE, CONVERSION, GAIN, GAINS, LEAD_OFF, codes_per_mv
from ..devices.digital_front_end import DigitalFrontEndModel, DigitalFrontEndParams
from ..signals import SAMPLE
from ..timing import TimingContract
from ..words import Ints, Layout, Words

RATE_WORD = DigitalFrontEndParams.rate_word(ADS_RATE)
DELAY_S = DigitalFrontEndParams.delay_s(ADS_RATE)
GAIN_WORDS = tuple(DigitalFrontEndParams.gain_word(codes_per_mv(gain)) for gain in (*GAINS, GAINS[0]))
"""By the gain's code. The code that the chip does not use counts as its default."""


@dataclass(frozen=True, kw_only=True)
class ConditionerParams(StreamParams):
    baseline_shift: int = DigitalFrontEndParams.baseline_shift
    """The baseline's time constant is 2^baseline_shift outputs; 7 puts the corner at 0.25 Hz."""

    def check(self) -> None:
        self.front_end.check()

    @property
    def front_end(self) -> DigitalFrontEndParams:
        return DigitalFrontEndParams(sample_bits=ADS_BITS, signed=True, baseline_shift=self.baseline_shift)

    @property
    def i(self) -> Layout:
        return Layout(ecg=CONVERSION["ecg"], lead_off=LEAD_OFF, gain=GAIN)

    @property
    def o(self) -> Layout:
        return SAMPLE

    @property
    def latency(self) -> int:
        return self.front_end.latency

    @property
    def timing_contract(self) -> TimingContract:
        return self.front_end.timing_contract_at(ADS_RATE)


class ConditionerModel(Model[ConditionerParams]):
    def __init__(self, params: ConditionerParams) -> None:
        super().__init__(params)
        self._front_end = DigitalFrontEndModel(params.front_end)

    def _advance(self, table: Ints) -> dict[str, Words]:
        ecg, lead_off, gain = self.params.i.columns(table, "ecg", "lead_off", "gain").T
        words = self._front_end.params.i.words(
            sample=ecg, lead_off=lead_off > 0, rate=RATE_WORD, gain=np.take(GAIN_WORDS, gain)
        )
        return self._front_end.run(words)
