"""The whole monitor. It knows no vendor; a board top gives it a clock and a reset.

    adc --> converter --+                            +--> digits, led_shown, video
                        +--> queue --> estimator --o-+--> link --> uart.tx
    uart.rx --> link ---+      |           | trace, beat, label, event
                               +--raw------+--> lcd, video, link

The converter is the LTC1282's controller, or a digitiser for an SPI ADC or the XADC. A command from the host resets the
`session`: the queue, the estimator and the digits. The ADC's and the displays' timing run on.
"""

from typing import Any, ClassVar

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.monitor import QUEUE_SAMPLES, MonitorParams
from pulsegate_models.signals import SAMPLE, State
from pulsegate_models.video.screen import EVENT_NAMES

from ..queue import Queue
from ..rate.estimator import Estimator
from ..streams import fork, tap
from ..video.screen import VIDEO_PINS, VIDEO_PORTS, VideoScreen
from .digitiser import Digitiser, sampler_pins
from .lcd import LCD_PORTS, Lcd
from .lcd_timing import panel_pins
from .link import UART_PINS, Link
from .ltc1282 import ADC_PINS, ADC_PORTS, Ltc1282
from .seven_segment import DIGIT_PORTS, SevenSegment, digit_members
from .spi_adc import SPI_ADC_PORTS
from .xadc import XADC_PORTS


def _events(estimator: Estimator) -> Value:
    """A bit for each event that is under way. The flags of `event` keep their values between its words."""
    return Cat(estimator.event.payload[event.label] for event in EVENT_NAMES)


class Monitor(wiring.Component):
    """Shows the ECG and its heart rate, from the ADC's samples or the host's, and sends each reading to the host.

    There is a reading for every 200 samples. The LEDs and the two switches are levels. Ports of a peripheral
    that is left out are absent.
    """

    uart: wiring.PureInterface
    adc: wiring.PureInterface
    lcd: wiring.PureInterface
    show_raw: Signal
    video: wiring.PureInterface
    freeze: Signal
    segments_n: Signal
    digit_n: Signal
    led_shown: Signal
    led_fault: Signal

    PORTS: ClassVar[dict[str, str]] = {
        **SPI_ADC_PORTS,
        **XADC_PORTS,
        **ADC_PORTS,
        **LCD_PORTS,
        **VIDEO_PORTS,
        **DIGIT_PORTS,
        "uart_rx": "commands and samples from the host",
        "uart_tx": "readings to the host, and samples and beats if it asks",
        "led_shown": "a rate is shown",
        "led_fault": "the ADC does not answer, a sample or a received byte has been lost, or an event is flagged",
    }

    def __init__(self, params: MonitorParams) -> None:
        self.params = params
        members = {"uart": Out(UART_PINS), "led_shown": Out(1), "led_fault": Out(1)}
        if params.with_adc:
            members["adc"] = Out(sampler_pins(params.sampler) if params.has_sampler else ADC_PINS)
        if params.with_lcd:
            members |= {"lcd": Out(panel_pins(params.lcd)), "show_raw": In(1)}
        if params.with_video:
            members |= {"video": Out(VIDEO_PINS), "freeze": In(1)}
        if params.digits != "none":
            members |= digit_members(params.seven_segment)
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.link = link = Link(p)
        wiring.connect(m, link.uart, wiring.flipped(self.uart))
        session = Module()
        m.submodules.session = ResetInserter(link.restart)(session)
        session.submodules.queue = queue = Queue(SAMPLE, QUEUE_SAMPLES)
        session.submodules.estimator = estimator = Estimator(p.estimator)

        absent = self._choose_source(m, link, queue.i)
        self._mark_losses(m, session, link, queue.i)
        alarm: Value = Const(0)
        if p.has_rhythm:
            wiring.connect(m, estimator.label, link.label)
            wiring.connect(m, estimator.event, link.event)
            alarm = _events(estimator).any()
        m.d.sync += self.led_fault.eq(link.overrun | absent | alarm)
        self._feed_estimator(m, session, queue.o, estimator)
        tap(m, queue.i, link.queued)
        if p.estimator.detects_beats:
            wiring.connect(m, estimator.beat, link.beats)
        if p.with_lcd:
            self._draw_on_lcd(m, queue.o.payload.code, estimator.trace)
        if p.with_video:
            self._draw_on_video(m, estimator, link.restart)
        self._show_readings(m, session, link, estimator.o)
        return m

    def _choose_source(self, m: Module, link: Link, samples: stream.Interface) -> Signal:
        """Neither source can wait. The result is high while the ADC is chosen and does not answer."""
        absent = Signal()
        m.d.comb += [
            samples.valid.eq(link.samples.valid & link.use_uart),
            samples.payload.eq(link.samples.payload),
        ]
        if self.params.with_adc:
            converter, fault = self._converter()
            m.submodules.converter = converter
            wiring.connect(m, converter.adc, wiring.flipped(self.adc))
            m.d.comb += converter.o.ready.eq(1)
            with m.If(~link.use_uart):
                m.d.comb += [samples.valid.eq(converter.o.valid), samples.payload.eq(converter.o.payload)]
                m.d.comb += absent.eq(fault)
        return absent

    def _converter(self) -> tuple[Digitiser | Ltc1282, Value]:
        """With its fault. The LTC1282 has no lead-off pins, so there that flag can only mean a silent chip."""
        if self.params.has_sampler:
            digitiser = Digitiser(self.params.sampler)
            return digitiser, digitiser.fault
        controller = Ltc1282(self.params.converter)
        return controller, controller.o.payload.lead_off

    @staticmethod
    def _mark_losses(m: Module, session: Module, link: Link, samples: stream.Interface) -> None:
        """A gap would shorten an interval between beats, so the sample after it says that a lead was off."""
        lost = Signal()
        with m.If(lost):
            m.d.comb += samples.payload.lead_off.eq(1)
        session.d.sync += lost.eq(Mux(samples.valid, ~samples.ready, lost) | (link.dropped & link.use_uart))
        session.d.sync += link.overrun.eq(link.overrun | link.dropped | (samples.valid & ~samples.ready))

    @staticmethod
    def _feed_estimator(m: Module, session: Module, samples: stream.Interface, estimator: Estimator) -> None:
        """A sample stays at the head of the queue until its cleaned value is known, so the LCD gets both."""
        cleaned = stream.Signature(0).create()
        m.d.comb += [cleaned.ready.eq(estimator.trace.valid), estimator.i.payload.eq(samples.payload)]
        fork(session, samples, estimator.i, cleaned)

    def _draw_on_lcd(self, m: Module, code: Value, trace: stream.Interface) -> None:
        m.submodules.screen = screen = Lcd(self.params.lcd)
        m.submodules.switch = FFSynchronizer(self.show_raw, screen.show_raw)
        wiring.connect(m, screen.lcd, wiring.flipped(self.lcd))
        m.d.comb += [
            screen.i.valid.eq(trace.valid),
            screen.i.payload.code.eq(code),
            screen.i.payload.cleaned.eq(trace.payload.cleaned),
        ]

    def _draw_on_video(self, m: Module, estimator: Estimator, restart: Value) -> None:
        """The screen only watches the estimator's words, so it never holds one up."""
        m.submodules.video_screen = screen = VideoScreen(self.params.screen)
        m.submodules.freeze_switch = FFSynchronizer(self.freeze, screen.freeze)
        wiring.connect(m, screen.video, wiring.flipped(self.video))
        wiring.connect(m, estimator.trace, screen.i)
        tap(m, estimator.o, screen.reading)
        m.d.comb += screen.restart.eq(restart)
        if self.params.estimator.detects_beats:
            beat = estimator.beat
            m.d.comb += [screen.beat.valid.eq(beat.valid), screen.beat.payload.time.eq(beat.payload.time)]
        if self.params.has_rhythm:
            label = estimator.label
            m.d.comb += [screen.label.valid.eq(label.valid), screen.events.eq(_events(estimator))]
            m.d.comb += [screen.label.payload[name].eq(label.payload[name]) for name in ("time", "symbol")]

    def _show_readings(self, m: Module, session: Module, link: Link, readings: stream.Interface) -> None:
        """A reading stays on offer until both the link and the digits have done with it."""
        p, readers = self.params, [link.readings]
        if p.digits != "none":
            session.submodules.digits = digits = SevenSegment(p.seven_segment)
            m.d.comb += [
                getattr(self, pin).eq(getattr(digits, pin)) for pin in digit_members(p.seven_segment)
            ]
            readers.append(digits.i)
        fork(session, readings, *readers)
        m.d.comb += [reader.payload.eq(readings.payload) for reader in readers]
        session.d.sync += self.led_shown.eq(
            Mux(readings.valid, readings.payload.state == State.GOOD, self.led_shown)
        )
