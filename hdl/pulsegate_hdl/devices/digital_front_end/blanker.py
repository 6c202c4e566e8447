"""Finds pacing pulses at 200 Hz and bridges them with the level before.

    mean --> 0  1  2  3  4  5  6  7  8    the window, newest first
             |     |  |  |  |  |  |  |
             +-----+--+--+--+--+--|--+--> is 4 a pulse? --> to_blank
                                  +-----------------------> blanked, or `kept` while to_blank counts down

A pulse stands out from the usual curvature, has two steep sides, and is over within 10 ms either way. So is the
R wave of an infant. Unless it is too tall for one, a pulse must therefore also lack a shoulder and a Q wave.
"""

from amaranth import Const, Module, Mux, Signal, Value

from pulsegate_models.devices.digital_front_end import (
    BLANKED,
    FOURFOLD_SHIFT,
    PULSE_FLOOR,
    SIDE_RATIO,
    SIGNAL_BITS,
    SKIRT_SHIFT,
    TALLEST_BEAT,
    USUAL_MARGIN,
    USUAL_SHIFT,
    WINDOW,
)

from ...dsp.serial import Serial, shift_in
from .passes import Passes

_USUAL_BITS = SIGNAL_BITS + 1 + USUAL_SHIFT


def blank_pulses(m: Module, passes: Passes, mean: Value) -> Value:
    """The blanked signal, which passes in MOVE. `mean` is taken just before that pass."""
    serial = Serial(m, passes.step)
    shifts = serial.signed_shifts(SIGNAL_BITS, passes.last)

    # In MOVE each word goes to the next place, and the last to the first. Otherwise it goes round, to be read.
    window = [Signal(SIGNAL_BITS, name=f"window{n}") for n in range(WINDOW)]
    with m.If(shifts):
        for n, word in enumerate(window):
            shift_in(m, word, Mux(passes.moving, window[n - 1][0], word[0]))
    # The oldest word has been judged, so the mean waits in its place, and the resampler is free at once.
    with m.If(passes.start):
        m.d.sync += window[-1].eq(mean)

    is_pulse = _is_pulse(m, serial, passes, [word[0] for word in window])
    to_blank = Signal(range(BLANKED + 1))
    with m.If(passes.judging & passes.last & is_pulse):
        m.d.sync += to_blank.eq(BLANKED)
    with m.Elif(passes.moved & to_blank.any()):
        m.d.sync += to_blank.eq(to_blank - 1)

    kept = Signal(SIGNAL_BITS)
    blanked = Mux(to_blank.any(), kept[0], window[WINDOW // 2 + BLANKED // 2][0])
    with m.If(passes.moving & shifts):
        shift_in(m, kept, blanked)
    return blanked


def _is_pulse(m: Module, serial: Serial, passes: Passes, samples: list[Value]) -> Value:
    """The verdict on the middle of the window, in the last step of JUDGE."""
    # Inverting every sample negates their differences. ORIENT does so where it makes the curvature positive.
    inverted = Signal()
    latest, _, after, just_after, middle, just_before, before, _, earliest = (s ^ inverted for s in samples)
    rise, fall = serial.subtract(middle, before, "rise"), serial.subtract(middle, after, "fall")
    curvature = serial.add(rise, fall, "curvature")
    with m.If(passes.orienting & passes.last):
        m.d.sync += inverted.eq(inverted ^ curvature)

    def magnified(near: Value, far: Value, name: str) -> Value:
        """A drop, on the scale on which it is compared with the curvature."""
        return serial.shifted_left(serial.subtract(near, far, name), SKIRT_SHIFT, f"{name}_line")

    verdict, sheer, skirts = _stands_out(m, serial, passes, curvature), Const(0), {}
    for name, next_to, near, far, this_side, other_side in (
        ("before", just_before, before, earliest, rise, fall),
        ("after", just_after, after, latest, fall, rise),
    ):
        steep = serial.less(other_side, serial.times(this_side, SIDE_RATIO, f"side_{name}"), f"steep_{name}")
        skirts[name] = magnified(near, far, f"skirt_{name}")
        verdict &= steep & serial.less(skirts[name], curvature, f"narrow_{name}")
        sheer |= serial.less(magnified(next_to, near, f"shoulder_{name}"), curvature, f"sheer_{name}")
    # A Q wave is a skirt that runs the wrong way. The sum's sign passes in the last step.
    has_q_wave = serial.add(skirts["before"], curvature, "q_wave")
    too_tall = serial.less(serial.constant(TALLEST_BEAT), curvature, "too_tall")
    return verdict & (sheer & ~has_q_wave | too_tall)


def _stands_out(m: Module, serial: Serial, passes: Passes, curvature: Value) -> Value:
    """Whether the curvature is far above its running mean, which takes it in during the following MOVE."""
    usual = Signal(_USUAL_BITS)

    def usual_over(shift: int) -> Value:
        return usual[shift] & serial.at(range(_USUAL_BITS - shift))

    fourfold = usual_over(USUAL_SHIFT - FOURFOLD_SHIFT)
    cap = serial.add(fourfold, serial.constant(USUAL_MARGIN), "cap")
    above_cap = serial.less(cap, curvature, "above_cap")
    capped = Signal()
    with m.If(passes.judging & passes.last):
        m.d.sync += capped.eq(above_cap)

    decayed = serial.subtract(usual[0], usual_over(USUAL_SHIFT), "decayed")
    updated = serial.add(decayed, Mux(capped, cap, curvature), "updated")
    with m.If(serial.at(range(_USUAL_BITS))):
        shift_in(m, usual, Mux(passes.moving, updated, usual[0]))
    threshold = serial.add(fourfold, serial.constant(PULSE_FLOOR), "threshold")
    return serial.less(threshold, curvature, "stands_out")
