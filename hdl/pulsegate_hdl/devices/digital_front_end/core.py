"""Joins the stages of the digital front end.

    i --> centring --> resampler --> blanker --+--> mains --> limiter --> o
           ^    ^                              |                 |
           |    +---- the baseline follows ----+                 |
           +--------- restart, after too long on a rail ---------+

Centring and the resampler work once for each sample. The rest work once for each code, bit by bit, in step with
`Passes`, and meanwhile the first two go on.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Module, Signal

from pulsegate_models.devices.digital_front_end import DigitalFrontEndParams

from ...streams import StreamCore
from .blanker import blank_pulses
from .centring import Centring
from .limiter import offer_code
from .mains import reject_mains
from .passes import Passes
from .resampler import AreaResampler


class DigitalFrontEnd(StreamCore[DigitalFrontEndParams]):
    """Makes the estimator's codes at 200 Hz from an ADC's samples, without offset, pacing pulses or mains.

    `i` takes a sample with its two fault flags, its rate and its gain; `o` gives a code and `lead_off`. A sample
    lasts for some ticks of 1 / 12,800 s, and 64 ticks make a code. It takes 41 cycles, and one more for each tick
    and for each code that it completes. The word stays on `i` meanwhile, which spares a register for it.

    A code is offered 33 cycles after its last tick, and the next sample waits for the first 14 of those. Codes begin
    at least 97 cycles apart, and only once the one before has been taken.
    """

    def __init__(self, params: DigitalFrontEndParams) -> None:
        super().__init__(params)
        self.new_mean = Signal()
        """No port, but a strobe for an outer core: the sample on `i` completes the code that `o` offers next."""

    def elaborate(self, platform: Any) -> Module:
        m, word, new_mean = Module(), self.i.payload, self.new_mean

        def stage(name: str, builder: Callable[..., Any], *arguments: Any) -> Any:
            m.submodules[name] = module = Module()
            module.builder = builder  # for its comment in exported Verilog
            return builder(module, *arguments)

        new_sample = Signal()
        blanked = Signal()
        restart = Signal()
        passes = stage("passes", Passes, new_mean)
        # The offset goes first, so that every later word is 14 bits wide.
        centring = stage(
            "centring", Centring, word, new_sample, passes, blanked, restart, self.params.baseline_shift
        )
        # A mean over each 5 ms keeps a pulse within two samples, where a longer filter would spread it.
        resampler = stage("resampler", AreaResampler, word, centring.centred, centring.done, new_mean)
        m.d.comb += new_mean.eq(resampler.full & passes.idle & ~self.o.valid)
        # Pulses go before the baseline or the filter sees them: either would give them the width of a beat.
        m.d.comb += blanked.eq(stage("blanker", blank_pulses, passes, resampler.mean))
        # At 200 Hz, one short filter has zeros for both 50 and 60 Hz.
        filtered = stage("mains", reject_mains, passes, blanked)
        # The estimator knows clipping by a code on a rail.
        m.d.comb += restart.eq(stage("limiter", offer_code, passes, filtered, resampler, self.o))

        with m.FSM():
            with m.State("IDLE"), m.If(self.i.valid & centring.ready):
                m.d.comb += new_sample.eq(1)
                m.next = "CENTRE"
            with m.State("CENTRE"), m.If(centring.done):
                m.next = "RESAMPLE"
            # A full resampler is not spent, so every MOVE that a sample causes begins before the next sample does.
            with m.State("RESAMPLE"), m.If(resampler.spent):
                m.d.comb += self.i.ready.eq(1)
                m.next = "IDLE"
        return m
