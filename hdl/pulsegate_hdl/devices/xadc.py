"""Controller of a Xilinx 7-series chip's own ADC. The `XADC` primitive stays outside, so this knows no vendor.

convst   _/‾\\_____ ... _________________________
eoc      _________ ... _/‾\\_____________________
den      _________ ... ___/‾\\___________________
drdy     _________ ... ___________/‾\\___________
o_valid  _________ ... _________________/‾‾‾‾‾‾‾
"""

from typing import Any, ClassVar

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from pulsegate_models.devices.xadc import XadcParams

from ..parts import delayed, every
from .sampler import LEAD_OFF_PINS, LEAD_OFF_PORTS, Sampler, sampler_ports

XADC_PINS = wiring.Signature(
    {"convst": Out(1), "eoc": In(1), "den": Out(1), "daddr": Out(7), "drdy": In(1), "do": In(16)}
    | LEAD_OFF_PINS
)
XADC_PORTS = {
    "adc_convst": "to the XADC's CONVST: a pulse starts a conversion",
    "adc_eoc": "from its EOC: the result is in its register",
    "adc_den": "to its DEN: a pulse starts a read",
    "adc_daddr": "to its DADDR: the channel's register",
    "adc_drdy": "from its DRDY: the read is done",
    "adc_do": "from its DO, which has the result in its highest bits",
} | LEAD_OFF_PORTS


class Xadc(Sampler[XadcParams]):
    """Starts a conversion every `period_cycles`, and reads it through the dynamic reconfiguration port.

    A word is offered three cycles after DRDY. If that has not come by the next start, the word says so.
    """

    PORTS: ClassVar[dict[str, str]] = XADC_PORTS | sampler_ports(
        XadcParams(), "a conversion or its read did not end within the period"
    )

    def __init__(self, params: XadcParams) -> None:
        super().__init__(params, XADC_PINS)

    def elaborate(self, platform: Any) -> Module:
        m, p, pins = Module(), self.params, self.adc
        due = every(m, p.period_cycles, 1, "period")
        converting = Signal()
        reading = Signal()
        sample = Signal(p.sample_bits)
        m.d.comb += pins.daddr.eq(p.address)
        m.d.sync += [pins.convst.eq(due), pins.den.eq(0)]
        # A start abandons whatever is under way, so a missed strobe costs one conversion and no more.
        with m.If(due):
            m.d.sync += [converting.eq(1), reading.eq(0)]
        # Until it has had a clock, the XADC converts of its own accord. Those ends are passed over.
        with m.Elif(converting & pins.eoc):
            m.d.sync += [converting.eq(0), reading.eq(1), pins.den.eq(1)]
        with m.Elif(reading & pins.drdy):
            m.d.sync += [reading.eq(0), sample.eq(pins.do[-p.sample_bits :])]

        # In the second cycle, the sample is compared with the rails.
        answered = delayed(m, delayed(m, reading & pins.drdy & ~due, "read"), "compared")
        self.deliver(m, answered | (due & (converting | reading)), sample, answered)
        return m
