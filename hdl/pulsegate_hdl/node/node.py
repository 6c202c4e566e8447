"""The whole node: its logic, with the ADC, the radio's UART and real time. It knows no vendor.

    ads ------> converter --------------+
    uart.rx --> receiver --> commands --+--> ticks --> logic --+--> pacing --> transmitter --> uart.tx
    slow, switches, timer --------------+                      +--> panel --> LEDs, buzzer, power, gain

`_make_ticks` builds what lies before the logic, and `_send` and `_obey` the two branches after it.
"""

from typing import Any, ClassVar

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.ads1292r import CONVERSION, GAINS
from pulsegate_models.node.messages import MESSAGE_TICKS, SLOW_WORD, Note
from pulsegate_models.node.node import NodeParams
from pulsegate_models.node.packets import BLOCK_SAMPLES
from pulsegate_models.node.supervisor import NodeState

from ..devices.ads1292r import ADS_PINS, ADS_PORTS, Ads1292r
from ..devices.link import UART_PINS
from ..devices.uart import UartReceiver, UartTransmitter
from ..streams import moves, stream_of
from .commands import CommandReader
from .logic import NodeLogic

_LINGER_TICKS = 2 * BLOCK_SAMPLES + 5
"""Two blocks may be waiting when a session ends."""
_TONE_HZ = 4000
"""At most. The tone is a bit of the tick's timer, so it can be up to an octave lower."""


class Node(wiring.Component):
    """A wireless ECG sensor, from the ADS1292R's pins to the radio's.

    ads                          out   The ADC's pins, in both directions.
    uart                         out   The radio's: commands on `rx`, packets on `tx`.
    button_n, usb_n, charged_n   in    Levels, active low, from any clock domain.
    battery_low_n, battery_hot_n in    Likewise, if `with_battery_pins`.
    slow                         in    Stream of telemetry words, if `with_slow`.
    led_status, buzzer           out   A pulse-width modulated level, and a tone.
    led_fault                    out   Level: the ADC does not answer.
    radio_on, charge_on          out   Levels that power the radio and the charger.

    A tick is a sample while the ADC runs, and 4 ms of the clock while it does not. A block's packets follow its
    last tick, and start at least `params.packet_cycles` apart.
    """

    ads: wiring.PureInterface
    uart: wiring.PureInterface
    button_n: Signal
    usb_n: Signal
    charged_n: Signal
    battery_low_n: Signal
    battery_hot_n: Signal
    slow: stream.Interface
    led_status: Signal
    buzzer: Signal
    led_fault: Signal
    radio_on: Signal
    charge_on: Signal

    PORTS: ClassVar[dict[str, str]] = {
        **ADS_PORTS,
        "uart_rx": "commands from the radio",
        "uart_tx": "packets to the radio",
        "button_n": "low while pressed; synchronised and debounced inside",
        "usb_n": "low while a charger is plugged in; synchronised inside",
        "charged_n": "low once the battery is full; synchronised inside",
        "battery_low_n": "low while the battery is low; synchronised inside",
        "battery_hot_n": "low while the battery is too hot; synchronised inside",
        "slow_valid": "a telemetry word is on offer",
        "slow_ready": "it is taken at this clock edge",
        **{f"slow_{name}": field.meaning for name, field in SLOW_WORD.items()},
        "led_status": "pulse-width modulated",
        "led_fault": "the ADC does not answer",
        "buzzer": "a square wave of 2 to 4 kHz",
        "radio_on": "power the radio",
        "charge_on": "let the battery charge",
    }

    def __init__(self, params: NodeParams) -> None:
        self.params = params
        members = {"ads": Out(ADS_PINS), "uart": Out(UART_PINS)}
        members |= {name: In(1, init=1) for name in ("button_n", "usb_n", "charged_n")}
        if params.with_battery_pins:
            members |= {name: In(1, init=1) for name in ("battery_low_n", "battery_hot_n")}
        if params.with_slow:
            members["slow"] = In(stream_of(SLOW_WORD))
        members |= {name: Out(1) for name in ("led_status", "led_fault", "buzzer", "radio_on", "charge_on")}
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m, p = Module(), self.params
        m.submodules.converter = converter = Ads1292r(p.converter)
        m.submodules.logic = logic = NodeLogic(p.logic)
        wiring.connect(m, converter.ads, wiring.flipped(self.ads))
        timer = Signal(range(p.tick_cycles))
        m.d.sync += timer.eq(Mux(timer == p.tick_cycles - 1, 0, timer + 1))

        self._make_ticks(m, converter, logic.i, timer == p.tick_cycles - 1)
        self._send(m, logic.o)
        self._obey(m, converter, logic.panel, timer)
        return m

    def _make_ticks(self, m: Module, converter: Ads1292r, ticks: stream.Interface, timed: Value) -> None:
        """Gather what has happened into one word for the logic. A command goes before a telemetry word."""
        m.submodules.receiver = receiver = UartReceiver(self.params.uart)
        m.submodules.commands = commands = CommandReader()
        wiring.connect(m, receiver.o, commands.i)
        switches_n = Signal(3, init=7)
        pins_n = Cat(self.button_n, self.usb_n, self.charged_n)
        m.submodules.switches = FFSynchronizer(pins_n, switches_n, init=7)
        battery_n = Signal(2, init=3)
        if self.params.with_battery_pins:
            m.submodules.battery = FFSynchronizer(
                Cat(self.battery_low_n, self.battery_hot_n), battery_n, init=3
            )

        tick = ticks.payload
        from_adc = Signal()
        lost = Signal()  # The ADC has overrun since the last tick.
        rest = Signal(range(MESSAGE_TICKS))  # Ticks until the next message may be taken.
        m.d.comb += [receiver.rx.eq(self.uart.rx), converter.o.ready.eq(moves(ticks) & from_adc)]
        # Without the ADC these fields are void, and the session that would send them ends.
        m.d.comb += [tick[name].eq(converter.o.payload[name]) for name in CONVERSION]
        with m.If(ticks.valid):
            m.d.sync += ticks.valid.eq(~ticks.ready)
        with m.Elif(converter.o.valid | (timed & ~converter.running)):
            m.d.sync += [
                ticks.valid.eq(1),
                from_adc.eq(converter.o.valid),
                tick.sampled.eq(converter.o.valid & ~lost),
                lost.eq(0),
                Cat(tick.button, tick.usb, tick.charged).eq(~switches_n),
                tick.kind.eq(Note.NONE),
            ]
            # Most ticks have no message, and those carry the battery's pins.
            if self.params.with_battery_pins:
                m.d.sync += [tick.kind.eq(Note.BATTERY_PINS), tick.value.eq(~battery_n)]
            with m.If(rest.any()):
                m.d.sync += rest.eq(rest - 1)
            with m.Elif(commands.o.valid):
                m.d.comb += commands.o.ready.eq(1)
                m.d.sync += [tick.kind.eq(Note.COMMAND), tick.value.eq(commands.o.payload.value)]
                m.d.sync += rest.eq(MESSAGE_TICKS - 1)
            if self.params.with_slow:
                with m.Elif(self.slow.valid):
                    m.d.comb += self.slow.ready.eq(1)
                    m.d.sync += [tick.kind.eq(self.slow.payload.kind), tick.value.eq(self.slow.payload.value)]
                    m.d.sync += rest.eq(MESSAGE_TICKS - 1)
        with m.If(converter.overrun):
            m.d.sync += lost.eq(1)

    def _send(self, m: Module, packets: stream.Interface) -> None:
        """Packets start no closer together than the radio can take."""
        m.submodules.transmitter = transmitter = UartTransmitter(self.params.uart)
        wait = Signal(range(self.params.packet_cycles))
        within = Signal()  # A packet is begun.
        allowed = within | (wait == 0)
        m.d.comb += [
            self.uart.tx.eq(transmitter.tx),
            transmitter.i.valid.eq(packets.valid & allowed),
            transmitter.i.payload.byte.eq(packets.payload.byte),
            packets.ready.eq(transmitter.i.ready & allowed),
        ]
        with m.If(wait != 0):
            m.d.sync += wait.eq(wait - 1)
        with m.If(moves(packets)):
            m.d.sync += within.eq(~packets.payload.last)
            with m.If(~within):
                m.d.sync += wait.eq(self.params.packet_cycles - 1)

    def _obey(self, m: Module, converter: Ads1292r, panel: stream.Interface, timer: Value) -> None:
        """Hold the last word of the panel, and drive the ADC and the output pins from it."""
        wanted = Signal(panel.payload.shape(), init={"gain": GAINS.index(self.params.logic.gain)})
        linger = Signal(range(_LINGER_TICKS + 1))  # Keeps the radio on for a session's last packets.
        awake = wanted.state.matches(NodeState.STANDBY, NodeState.TRANSMIT)
        with m.If(panel.valid):
            m.d.sync += wanted.eq(panel.payload)
            with m.If(wanted.state == NodeState.TRANSMIT):
                m.d.sync += linger.eq(_LINGER_TICKS)
            with m.Elif(linger.any()):
                m.d.sync += linger.eq(linger - 1)
        tone_bit = (self.params.clock_hz // _TONE_HZ).bit_length() - 1
        ramp = timer[tone_bit + 1 - len(wanted.led) : tone_bit + 1]  # The LED's PWM has the tone's period.
        m.d.comb += [converter.enable.eq(awake), converter.gain.eq(wanted.gain)]
        m.d.sync += [
            self.led_status.eq(wanted.led.all() | (wanted.led > ramp)),
            self.led_fault.eq(awake & converter.fault),
            self.buzzer.eq(wanted.buzzer & timer[tone_bit]),
            self.radio_on.eq(awake | linger.any()),
            self.charge_on.eq(wanted.state == NodeState.CHARGING),
        ]
