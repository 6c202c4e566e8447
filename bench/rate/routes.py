"""The ways by which millivolts become the estimator's samples, each through the models of its parts."""

import numpy as np

from pulsegate_models.devices.ad8232 import Ad8232
from pulsegate_models.devices.digital_front_end import DigitalFrontEndModel, DigitalFrontEndParams
from pulsegate_models.devices.front_end import FrontEnd, FrontEndParams
from pulsegate_models.devices.sampler import front_end_words
from pulsegate_models.devices.spi_adc import SpiAdcParams
from pulsegate_models.dsp.resampler import Resampler
from pulsegate_models.words import Floats, Words

_COUNTS_PER_MV = 2000
_AD8232_DELAY_S = 0.005


def converted(millivolts: Floats, fs: float, route: str) -> tuple[Words, float]:
    """The estimator's samples, and the seconds by which they are late.

    The route is "analogue 50" or "analogue 60", "ad8232" for that module and an SPI ADC, or else the digital front end.
    """
    if route.startswith("analogue"):
        analogue = FrontEnd(fs, FrontEndParams(mains_hz=int(route.split()[1])))
        return analogue.process(millivolts), analogue.delay_s
    if route == "ad8232":
        adc = SpiAdcParams()
        volts = Ad8232().output(np.nan_to_num(millivolts), fs, adc.sample_rate).volts
        delay_s = Resampler(fs, adc.sample_rate).delay_s + _AD8232_DELAY_S
        samples = DigitalFrontEndModel(adc.front_end).process(front_end_words(adc, adc.counts(volts)))
        return samples, delay_s + adc.front_end.delay_s(adc.sample_rate)
    digital = DigitalFrontEndParams()
    counts = digital.i.words(
        sample=np.rint(np.nan_to_num(millivolts) * _COUNTS_PER_MV).astype(np.int64),
        lead_off=np.isnan(millivolts),
        rate=digital.rate_word(fs),
        gain=digital.gain_word(_COUNTS_PER_MV),
    )
    return DigitalFrontEndModel(digital).process(counts), digital.delay_s(fs)
