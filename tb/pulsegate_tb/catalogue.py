"""Every core, by name. Adding one here gives it simulation, a bench and a place on the command line."""

from typing import Any

from pulsegate_models.errors import InputError

from .compress.lossless import RICE, SLOPE
from .compress.sensing import SENSING_ENCODER, THRESHOLD
from .devices.cores import LCD, LTC1282, MONITOR, SEVEN_SEGMENT, UART_RX, UART_TX
from .dsp.arithmetic import DIVIDER, SQUARE_ROOT
from .dsp.correlator import CORRELATOR
from .dsp.fft import FFT
from .rate.adaptive import ADAPTIVE_DETECTOR
from .rate.beats import BEAT_DETECTOR
from .rate.envelope import ENVELOPE
from .rate.estimator import ESTIMATOR
from .rate.fusion import FUSION
from .rate.peaks import CLASSIC_PEAKS, FIRST_PEAK
from .rate.tracker import TRACKER
from .rate.watch import WATCH

CORES: dict[str, Any] = {
    core.name: core
    for core in (
        ESTIMATOR,
        BEAT_DETECTOR,
        FUSION,
        ADAPTIVE_DETECTOR,
        TRACKER,
        ENVELOPE,
        CORRELATOR,
        CLASSIC_PEAKS,
        FIRST_PEAK,
        WATCH,
        FFT,
        DIVIDER,
        SQUARE_ROOT,
        SLOPE,
        RICE,
        SENSING_ENCODER,
        THRESHOLD,
        MONITOR,
        LTC1282,
        LCD,
        SEVEN_SEGMENT,
        UART_RX,
        UART_TX,
    )
}


def find_core(name: str) -> Any:
    """The `Core` or `PinCore` of this name, in the configuration that ships."""
    if name not in CORES:
        raise InputError(f"no core named {name!r}; there are {', '.join(CORES)}")
    return CORES[name]
