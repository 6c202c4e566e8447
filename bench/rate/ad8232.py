"""MIT-BIH through the model of an AD8232 and an SPI ADC, beside the plain figures.

Many beats exceed the module's 1.4 mV. If every saturated sample is marked as clipped, the front end turns wide beats
into spikes, and the training half falls to 96.0 % shown and 97.7 % right when shown. The 100 ms of `clip_ms` was chosen
on that half.
"""

from pathlib import Path

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate.rate.ecg_input import EcgInput
from pulsegate.rate.playing import rate_result
from pulsegate.rate.scoring import RateScore, score_against
from pulsegate_models.devices.ad8232 import Ad8232
from pulsegate_models.devices.digital_front_end import DigitalFrontEndModel
from pulsegate_models.devices.sampler import front_end_words
from pulsegate_models.devices.spi_adc import SpiAdcParams
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.words import Floats

from ..databases import is_training, mitdb
from ..figures import Figures
from .accuracy import HALVES, estimated
from .references import reference

MODULE = Ad8232(hum_mv=0.1, mains_hz=50)
"""Its filter lets more of 50 Hz through than of 60."""
ADCS = {
    "12 bits over 3.3 V": SpiAdcParams(chip="adc128s022"),
    "12 bits over 4.096 V": SpiAdcParams(chip="ltc2308"),
    "10 bits over 3.3 V": SpiAdcParams(chip="mcp3008"),
}
PLAIN = "plain"
MOST_POINTS_APART = 1
MEASURES = ("shown", "right_when_shown")


def module_volts(record: Path) -> Floats:
    recording = open_recording(record)
    channel = recording.channels[0]
    return MODULE.output(recording.read(0, 0, channel.length), channel.fs).volts


def score_through(adc: SpiAdcParams, volts: Floats, record: Path) -> RateScore:
    codes = DigitalFrontEndModel(adc.front_end).process(front_end_words(adc, adc.counts(volts)))
    params, known = EstimatorParams(), reference(record)
    readings = {"o": EstimatorModel(params).process(codes)}
    result = rate_result(params, EcgInput(open_recording(record), 0), readings)
    return score_against(known.time_s, result.bpm, result.valid, known.bpm)


def _scores(record: Path) -> dict[str, RateScore]:
    plain, known, volts = estimated(record, "fused", 0), reference(record), module_volts(record)
    scores = {PLAIN: score_against(known.time_s, plain.bpm, plain.valid, known.bpm)}
    return scores | {name: score_through(adc, volts, record) for name, adc in ADCS.items()}


def measure(figures: Figures) -> None:
    scores = {record: _scores(record) for record in mitdb()}

    def pooled(path: str, half: str) -> Floats:
        chosen = (score[path] for record, score in scores.items() if is_training(record) in HALVES[half])
        percentages = sum(chosen, RateScore()).percentages()
        return np.array([percentages[name] for name in MEASURES])

    figures.table(
        ["shown / right when shown, %", *HALVES],
        (
            [path, *("{:.1f} / {:.1f}".format(*pooled(path, half)) for half in HALVES)]
            for path in (PLAIN, *ADCS)
        ),
    )
    for path in ADCS:
        for name, apart in zip(MEASURES, abs(pooled(PLAIN, "all") - pooled(path, "all")), strict=True):
            label = f"{path}: {name.replace('_', ' ')}, points from plain"
            figures.check(label, float(apart), most=MOST_POINTS_APART)
