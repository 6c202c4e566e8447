"""Every core, by name. Adding one here gives it simulation, a bench and a place on the command line."""

from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError

from ..compress.quantiser import QUANTISER
from ..compress.range import RANGE
from ..compress.rice import RICE
from ..compress.sensing import SENSING_ENCODER
from ..compress.slope import SLOPE
from ..compress.threshold import THRESHOLD
from ..compress.wavelet import WAVELET
from ..devices.ads1292r import ADS1292R
from ..devices.digital_front_end import DIGITAL_FRONT_END
from ..devices.heart_rate import HEART_RATE
from ..devices.lcd import LCD
from ..devices.ltc1282 import LTC1282
from ..devices.monitor import MONITOR
from ..devices.patch import PATCH
from ..devices.seven_segment import SEVEN_SEGMENT
from ..devices.spi_adc import SPI_ADC
from ..devices.uart import UART_RECEIVER, UART_TRANSMITTER
from ..devices.xadc import XADC
from ..dsp.arithmetic import DIVIDER, SQUARE_ROOT
from ..dsp.correlator import CORRELATOR
from ..dsp.fft import FFT
from ..dsp.real_fft import REAL_FFT
from ..motion.muscle import MUSCLE_DETECTOR
from ..node.conditioner import CONDITIONER
from ..node.interleaver import INTERLEAVER
from ..node.logic import NODE_LOGIC
from ..node.node import NODE
from ..node.packetiser import PACKETISER
from ..node.supervisor import SUPERVISOR
from ..outside_cores import core_from_file, core_from_module, is_core_file, is_core_in_module
from ..pulse.sampler import RANDOM_SAMPLER
from ..rate.adaptive import ADAPTIVE_DETECTOR
from ..rate.beats import BEAT_DETECTOR
from ..rate.envelope import ENVELOPE
from ..rate.estimator import ESTIMATOR
from ..rate.fusion import FUSION
from ..rate.peaks import CLASSIC_PEAKS, FIRST_PEAK
from ..rate.tracker import TRACKER
from ..rate.watch import WATCH
from ..rhythm.core import RHYTHM
from ..video.screen import VIDEO_SCREEN
from ..video.tmds import TMDS_ENCODER

CORES: dict[str, Any] = {
    core.name: core
    for core in (
        ESTIMATOR,
        HEART_RATE,
        BEAT_DETECTOR,
        FUSION,
        RHYTHM,
        ADAPTIVE_DETECTOR,
        TRACKER,
        ENVELOPE,
        CORRELATOR,
        CLASSIC_PEAKS,
        FIRST_PEAK,
        WATCH,
        DIGITAL_FRONT_END,
        FFT,
        REAL_FFT,
        DIVIDER,
        SQUARE_ROOT,
        SLOPE,
        RICE,
        RANGE,
        WAVELET,
        SENSING_ENCODER,
        QUANTISER,
        THRESHOLD,
        INTERLEAVER,
        RANDOM_SAMPLER,
        MUSCLE_DETECTOR,
        SUPERVISOR,
        CONDITIONER,
        PACKETISER,
        NODE_LOGIC,
        NODE,
        MONITOR,
        PATCH,
        LTC1282,
        SPI_ADC,
        XADC,
        ADS1292R,
        LCD,
        VIDEO_SCREEN,
        TMDS_ENCODER,
        SEVEN_SEGMENT,
        UART_RECEIVER,
        UART_TRANSMITTER,
    )
}


def find_core(name: str) -> Any:
    """The `Core` or `PinCore` of this name, in the configuration that ships.

    A name that ends in `.py` is a file of your own, which is run and must set `CORE`. One such as
    `package.module:CORE` is imported.

    On the result, `configured({"name": value})` gives a copy with other parameters, and `params` holds them.
    """
    if is_core_file(name):
        return core_from_file(Path(name))
    if is_core_in_module(name):
        return core_from_module(name)
    if name not in CORES:
        raise InputError(
            f"no core named {name!r}; there are {', '.join(CORES)}\n"
            "Name a core of your own as FILE.py or package.module:CORE."
        )
    return CORES[name]
