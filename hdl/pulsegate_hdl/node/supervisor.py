"""The node's state machine."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value

from pulsegate_models.devices.ads1292r import GAINS
from pulsegate_models.node import supervisor as k
from pulsegate_models.node.messages import ARGUMENT_BITS, LAST_SLOW, Command, Note, Stop, slow_value
from pulsegate_models.node.supervisor import NodeState, SupervisorParams

from ..streams import StreamCore, moves


def _ends(age: Value, period: int) -> Value:
    """High in the last tick of each period, a power of two."""
    return age[: period.bit_length() - 1].all()


class Supervisor(StreamCore[SupervisorParams]):
    """Steps through sleep, standby, a session, charging and the two notices, once for each tick.

    i   in    `sampled` and `lead_off` from the ADC, the switches, and a message in `kind` and `value`.
    o   out   For the panel: `state`, `led`, `buzzer`, `gain`. For the packetiser: `send`, `stop`, `session`, a note.

    The answer appears a cycle after `i.valid` rises, and the tick stays on `i` until it has left.
    """

    def elaborate(self, platform: Any) -> Module:
        m, p, tick, out = Module(), self.params, self.i.payload, self.o.payload
        age = Signal(k.AGE_BITS)  # Ticks in this state. Every timer but the gain's is some of its bits.
        held = Signal(range(p.hold_looks + 1))  # Looks for which the button has been down.
        seen_off = Signal(2)  # Electrodes that have been off in this period of `CONTACT_TICKS`.
        off = Signal(2)  # Those of the period before.
        told_off = Signal(2)  # Those of the last lead-off note.
        markers = Signal(8)
        marker_waits = Signal()
        measured_low = Signal()  # The battery, by its last telemetry word.
        measured_hot = Signal()
        battery_pins = Signal(2)
        low, hot = measured_low | battery_pins[0], measured_hot | battery_pins[1]
        charged = Signal()
        down = Signal()  # The button, at the last look.
        beep = Signal()

        is_command = tick.kind == Note.COMMAND
        argument, command = tick.value[:ARGUMENT_BITS], tick.value[ARGUMENT_BITS:8]
        connects, disconnects, sets_gain = (is_command & (command == code) for code in Command)
        known_gain = argument < len(GAINS)
        looks = _ends(age, k.LOOK_TICKS)
        pressed = looks & tick.button & ~down
        sending = out.state == NodeState.TRANSMIT
        awake = sending | (out.state == NodeState.STANDBY)

        # The next state, and why a session would end. The causes are in order of urgency.
        after = Signal.like(out.state, name="after")
        stop = Signal.like(out.stop, name="stop")
        m.d.comb += after.eq(out.state)
        with m.If(hot & ~out.state.matches(NodeState.SLEEP, NodeState.OVER_TEMPERATURE)):
            m.d.comb += [after.eq(NodeState.OVER_TEMPERATURE), stop.eq(Stop.OVER_TEMPERATURE)]
        with m.Elif(tick.usb & ~hot & (out.state != NodeState.OVER_TEMPERATURE)):
            m.d.comb += [after.eq(NodeState.CHARGING), stop.eq(Stop.CHARGING)]
        with m.Elif(low & awake):
            m.d.comb += [after.eq(NodeState.LOW_BATTERY), stop.eq(Stop.LOW_BATTERY)]
        with m.Elif(sending):
            with m.If(disconnects | ~tick.sampled | (pressed & off.any())):
                m.d.comb += after.eq(NodeState.STANDBY)
                m.d.comb += stop.eq(Mux(disconnects, Stop.DISCONNECTED, Stop.BUTTON))
        with m.Elif(awake & connects & tick.sampled):
            m.d.comb += after.eq(NodeState.TRANSMIT)
        with m.Elif(awake | (out.state == NodeState.SLEEP)):
            with m.If(held == p.hold_looks):
                m.d.comb += after.eq(Mux(awake, NodeState.SLEEP, NodeState.STANDBY))
        # The charger has gone, or a notice has run its time.
        with m.Elif((out.state == NodeState.CHARGING) | (age == p.notice_ticks - 1)):
            m.d.comb += after.eq(NodeState.SLEEP)
        goes_on = after == NodeState.TRANSMIT

        gain = Signal(len(out.gain), init=GAINS.index(p.gain))
        m.d.comb += [self.i.ready.eq(moves(self.o)), out.gain.eq(gain)]
        with m.If(self.o.valid):
            m.d.sync += self.o.valid.eq(~self.o.ready)
        with m.Elif(self.i.valid):
            m.d.sync += [
                self.o.valid.eq(1),
                out.state.eq(after),
                out.send.eq(sending | goes_on),
                out.stop.eq(Mux(sending, Mux(tick.sampled, stop, Stop.ADC_FAULT), Stop.NONE)),
                age.eq(age + 1),
                charged.eq(tick.charged),
                seen_off.eq(seen_off | tick.lead_off),
            ]
            # A tick carries one note. The node's own wait for a tick without a message.
            with m.If((tick.kind != Note.NONE) & (tick.kind <= LAST_SLOW)):
                m.d.sync += [out.kind.eq(tick.kind), out.value.eq(tick.value)]
            with m.Elif(is_command):
                refused = (command == 0) | (sets_gain & ~known_gain)
                m.d.sync += [out.kind.eq(Note.COMMAND), out.value.eq(Cat(tick.value[:8], refused))]
            with m.Elif(marker_waits):
                m.d.sync += [out.kind.eq(Note.MARKER), out.value.eq(markers), marker_waits.eq(0)]
            with m.Elif(told_off != off):
                m.d.sync += [out.kind.eq(Note.LEAD_OFF), out.value.eq(off), told_off.eq(off)]
            with m.Else():
                m.d.sync += [out.kind.eq(Note.NONE), out.value.eq(0)]

            with m.If(tick.kind == Note.BATTERY):
                m.d.sync += measured_low.eq(tick.value < p.low_value)
            with m.If(tick.kind == Note.TEMPERATURE):
                m.d.sync += measured_hot.eq(
                    tick.value.as_signed() > slow_value(Note.TEMPERATURE, p.hot_celsius)
                )
            with m.If(tick.kind == Note.BATTERY_PINS):
                m.d.sync += battery_pins.eq(tick.value)
            self._change_gain(
                m, gain, sending, goes_on, asked=sending & sets_gain & known_gain, code=argument
            )

            # The looks are further apart than the button bounces. Only a press in this state counts as held.
            with m.If(looks):
                m.d.sync += down.eq(tick.button)
                with m.If(~tick.button):
                    m.d.sync += held.eq(0)
                with m.Elif((pressed | held.any()) & (held != p.hold_looks)):
                    m.d.sync += held.eq(held + 1)
            with m.If(pressed & sending):
                m.d.sync += [marker_waits.eq(1), markers.eq(markers + 1)]
            with m.If(_ends(age, k.CONTACT_TICKS)):
                m.d.sync += [off.eq(seen_off | tick.lead_off), seen_off.eq(0)]
            with m.If(_ends(age, k.BEEP_TICKS)):
                m.d.sync += beep.eq(0)

            # A new state starts clean. This comes last, so that it overrides the above.
            with m.If(after != out.state):
                m.d.sync += Cat(age, held, seen_off, off, told_off, markers, marker_waits).eq(0)
                m.d.sync += beep.eq((out.state == NodeState.SLEEP) & (after == NodeState.STANDBY))
                with m.If(goes_on):
                    m.d.sync += out.session.eq(argument)

        self._show(m, age, charged, blinks=awake & off.any())
        parting = (out.state == NodeState.LOW_BATTERY) & (age >= p.notice_ticks - k.BEEP_TICKS)
        m.d.comb += out.buzzer.eq(beep | parting | (out.state == NodeState.OVER_TEMPERATURE))
        return m

    def _change_gain(
        self, m: Module, gain: Signal, sending: Value, goes_on: Value, *, asked: Value, code: Value
    ) -> None:
        """Call for each tick. In a session a new gain waits for a block's start, so that no block has two."""
        period = self.params.gain_ticks
        since_gain = Signal(range(period))
        wanted_gain = Signal.like(gain)
        m.d.sync += since_gain.eq(Mux(goes_on & (since_gain != period - 1), since_gain + 1, 0))
        with m.If(~(sending | goes_on) | (since_gain == period - k.GAIN_LEAD_TICKS)):
            m.d.sync += gain.eq(wanted_gain)
        with m.If(asked):
            m.d.sync += wanted_gain.eq(code)

    def _show(self, m: Module, age: Value, charged: Value, *, blinks: Value) -> None:
        """The LED. In a session it breathes: the highest bit of `age` turns a ramp of the next ones round."""
        state, led = self.o.payload.state, self.o.payload.led
        lit = Signal(init=1)
        m.d.comb += led.eq(lit.replicate(len(led)))
        with m.If(blinks):
            m.d.comb += lit.eq(~age[k.BLINK_BIT])
        with m.Elif(state == NodeState.TRANSMIT):
            m.d.comb += led.eq(age[-1 - len(led) : -1] ^ age[-1].replicate(len(led)))
        with m.Elif(state == NodeState.CHARGING):
            m.d.comb += lit.eq(charged | ~age[k.SLOW_BLINK_BIT])
        with m.Elif(state == NodeState.LOW_BATTERY):
            m.d.comb += lit.eq(~age[k.FAST_BLINK_BIT])
        with m.Elif(state == NodeState.SLEEP):
            m.d.comb += lit.eq(0)
