"""An SPI ADC or the XADC, and the digital front end: they stand in for the LTC1282 and its analogue front end."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from pulsegate_models.devices.sampler import SamplerParams
from pulsegate_models.devices.spi_adc import SpiAdcParams
from pulsegate_models.devices.xadc import XadcParams
from pulsegate_models.signals import SAMPLE

from ..streams import handshake, stream_of
from .digital_front_end import DigitalFrontEnd
from .spi_adc import SpiAdc, spi_adc_pins
from .xadc import XADC_PINS, Xadc

_CONTROLLERS: dict[type, Any] = {SpiAdcParams: SpiAdc, XadcParams: Xadc}


def sampler_pins(params: SamplerParams) -> wiring.Signature:
    return spi_adc_pins(params) if isinstance(params, SpiAdcParams) else XADC_PINS


class Digitiser(wiring.Component):
    """Makes the estimator's samples from an AD8232 on an SPI ADC or the XADC.

    adc     both  The chip's pins, and the AD8232's two lead-off pins.
    o       out   A sample every 5 ms, some 60 ms after the wave that it holds.
    fault   out   Level: the chip does not answer, or one of its samples has been lost since reset.
    """

    adc: wiring.PureInterface
    o: stream.Interface
    fault: Signal

    def __init__(self, params: SamplerParams) -> None:
        self.params = params
        super().__init__({"adc": Out(sampler_pins(params)), "o": Out(stream_of(SAMPLE)), "fault": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.converter = converter = _CONTROLLERS[type(p)](p)
        m.submodules.front_end = front_end = DigitalFrontEnd(p.front_end)
        wiring.connect(m, converter.adc, wiring.flipped(self.adc))
        wiring.connect(m, front_end.o, wiring.flipped(self.o))
        handshake(m, converter.o, front_end.i)
        word = front_end.i.payload
        m.d.comb += [word[name].eq(converter.o.payload[name]) for name in p.o]
        # As constants, the rate and the gain take no cells.
        m.d.comb += [word.rate.eq(p.rate_word), word.gain.eq(p.gain_word)]
        m.d.comb += self.fault.eq(converter.absent | converter.overrun)
        return m
