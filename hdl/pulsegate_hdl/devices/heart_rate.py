"""From an ADC's samples to the heart rate, with settings.

i --+--> digital front end -- codes ----+--> estimator --> o
    +--> the estimator's settings ------+
"""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring

from pulsegate_models.devices.heart_rate import HeartRateParams
from pulsegate_models.signals import SAMPLE

from ..parts import register
from ..rate.estimator import Estimator
from ..streams import StreamCore, handshake, payload_of, tap
from .digital_front_end import DigitalFrontEnd


class HeartRate(StreamCore[HeartRateParams]):
    """The heart rate of an ECG from any ADC, with its quality and whether to show it, and the rhythm.

    i      in   The ADC's `sample`, `lead_off` and `clipped`, and the settings. `rate` and `gain` apply to this
                sample. The others count in the sample that completes a hop: `show_from` and `hide_below` for
                that hop's reading, the rhythm's limits from then on, and `least_amplitude` for the next
                hop. The first code sets that for the first.
    o      out  A reading for every `hop` codes at 200 Hz: `bpm`, `quality` and `state`.
    trace  out  Valid for one cycle: each code less its baseline.
    beat   out  Valid for one cycle: each beat's time and interval.
    label, hrv, event
           out  Valid for one cycle: each beat's class, the sums of each minute, and each change of a flag.

    A reading follows the last sample of its hop within `params.latency` cycles. One that is not taken holds up the
    samples within two hops. `params.timing_contract` gives the lowest clock.
    """

    trace: stream.Interface
    beat: stream.Interface

    def elaborate(self, platform: Any) -> Module:
        m, p, word = Module(), self.params, self.i.payload
        m.submodules.front_end = front_end = DigitalFrontEnd(p.front_end)
        m.submodules.estimator = estimator = Estimator(p.tunable_estimator)
        handshake(m, self.i, front_end.i)
        m.d.comb += [front_end.i.payload[name].eq(word[name]) for name in p.front_end.i]

        # A sample may leave before its code is offered, so its settings wait here for that code.
        tuning = estimator.params.tuning
        settings = register(payload_of(tuning))
        with m.If(front_end.new_mean):
            m.d.sync += [settings[name].eq(word[name]) for name in tuning]

        handshake(m, front_end.o, estimator.i)
        m.d.comb += [estimator.i.payload[name].eq(front_end.o.payload[name]) for name in SAMPLE]
        m.d.comb += [estimator.i.payload[name].eq(settings[name]) for name in tuning]
        wiring.connect(m, estimator.o, wiring.flipped(self.o))
        for name in p.taps_out:
            tap(m, getattr(estimator, name), getattr(self, name))
        return m
