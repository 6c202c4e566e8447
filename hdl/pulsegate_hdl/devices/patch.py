"""The smallest whole design. It knows no vendor; a board top gives it a clock and a reset.

adc --> spi-adc --> heart-rate --+-- event --> rhythm_event, led_fault
                                 +-- o ------> led_shown, and with the flags to uart_tx
"""

from typing import Any, ClassVar

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out

from pulsegate_models.devices.link import EVENT_STATE, PATCH_CODE, PATCH_VERSION
from pulsegate_models.devices.patch import PatchParams
from pulsegate_models.rhythm.words import FLAGS
from pulsegate_models.signals import READING, State

from ..streams import handshake, moves, stream_of
from .heart_rate import HeartRate
from .link import frame_bytes
from .spi_adc import SPI_ADC_PORTS, SpiAdc, spi_adc_pins
from .uart import UartTransmitter


class Patch(wiring.Component):
    """Finds the rate and the rhythm in an AD8232's signal, on a clock as slow as a watch crystal's.

    The outputs other than `uart_tx` are levels, straight from registers, so each may wake another chip.
    """

    adc: wiring.PureInterface
    uart_tx: Signal
    rhythm_event: Signal
    led_shown: Signal
    led_fault: Signal

    PORTS: ClassVar[dict[str, str]] = SPI_ADC_PORTS | {
        "rhythm_event": "an event is flagged",
        "led_shown": "the last reading's rate may be shown",
        "led_fault": "the ADC does not answer, a sample has been lost, or an event is flagged",
        "uart_tx": "each second, the reading and the flags",
    }

    def __init__(self, params: PatchParams) -> None:
        self.params = params
        members = {"adc": Out(spi_adc_pins(params.sampler))}
        members |= {name: Out(1) for name in ("rhythm_event", "led_shown", "led_fault")}
        super().__init__(members | ({"uart_tx": Out(1, init=1)} if params.with_uart else {}))

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.converter = converter = SpiAdc(p.sampler)
        m.submodules.heart_rate = core = HeartRate(p.heart_rate)
        wiring.connect(m, converter.adc, wiring.flipped(self.adc))
        handshake(m, converter.o, core.i)
        # The settings stay at their defaults, which are those of this ADC.
        for name, field in core.params.i.items():
            value = converter.o.payload[name] if field.setting is None else field.setting
            m.d.comb += core.i.payload[name].eq(value)

        # The flags of `event` keep their values between its words.
        flags = Cat(core.event.payload[name] for name in FLAGS)
        any_event = Cat(core.event.payload[name] for name in FLAGS if name != "blind").any()
        m.d.sync += self.rhythm_event.eq(any_event)
        m.d.sync += self.led_fault.eq(converter.absent | converter.overrun | any_event)
        with m.If(core.o.valid):
            m.d.sync += self.led_shown.eq(core.o.payload.state == State.GOOD)
        if p.with_uart:
            self._send(m, core.o, flags, converter.overrun)
        else:
            m.d.comb += core.o.ready.eq(1)
        return m

    def _send(self, m: Module, readings: stream.Interface, flags: Value, overrun: Value) -> None:
        """Each reading goes as a frame, and is followed by one with the flags that have been up since the last."""
        m.submodules.transmitter = transmitter = UartTransmitter(self.params.uart)
        m.d.comb += self.uart_tx.eq(transmitter.tx)
        frames = stream_of(READING).create(path=("frames",))
        wiring.connect(m, frame_bytes(m, frames, PATCH_CODE, Const(PATCH_VERSION), overrun), transmitter.i)

        # The frame is loaded whole, so the estimator never waits for the slow line.
        seen = Signal(len(flags))
        flags_follow = Signal()
        m.d.sync += seen.eq(seen | flags)
        m.d.comb += readings.ready.eq(~frames.valid)
        with m.If(moves(readings)):
            m.d.sync += [frames.valid.eq(1), frames.payload.eq(readings.payload), flags_follow.eq(1)]
        with m.If(moves(frames)):
            m.d.sync += [frames.valid.eq(flags_follow), flags_follow.eq(0)]
            with m.If(flags_follow):
                m.d.sync += [frames.payload.eq(seen), frames.payload.state.eq(EVENT_STATE), seen.eq(flags)]
