"""No step of the wavelet coder overflows, given that each coefficient is within the bound of its filter.

That bound holds for any samples, since the transform is linear but for its rounding; see `largest_coefficient`.
"""

from typing import Any

from amaranth import Array, Const, Mux

from pulsegate_hdl.parts import times
from pulsegate_models.compress import wavelet as k

from .design import Design


def no_overflow(d: Design) -> None:
    """From the lifting's output to the code: the rounding, the division, the sign and the difference."""
    s, p = d.top, d.params
    lifting, largest = s.child("lifting").core, [p.largest_coefficient(band) for band in range(k.BANDS)]
    given, band, step, multiple = lifting.o.payload, s["band"], s["step"], s["multiple"]
    taking = d.named(s.state("TAKE") & lifting.o.valid)
    d.assume("within_its_filters_bound", abs(given.value) <= _by_band(given.band, largest), when=taking)
    d.assume(
        "bands_come_in_order", (given.band == 0) | ((given.band == band + 1) & (band < k.LEVELS)), when=taking
    )
    d.assume(
        "a_step_is_in_range", s.child("queue").core.o.payload.sample >= k.LEAST_STEP, when=s.state("STEP")
    )

    working = s.state("ROUND", "DIVIDE", "DIFFERENCE")
    d.claim("state_exists", s.state())
    d.claim("band_exists", band < k.BANDS, step >= k.LEAST_STEP, when=~s.state("STEP"))
    exact_step = d.named(_by_band(band, [times(step, k.BANDS - n) for n in range(k.BANDS)]))
    d.claim(
        "band_step_is_exact", multiple == exact_step, when=working | (~s.state("STEP") & (band < k.LEVELS))
    )
    d.claim("magnitude_is_bounded", s["magnitude"] <= _by_band(band, largest), when=s.state("ROUND"))
    rounded = d.named(s["magnitude"] + (multiple >> k.FRACTION + k.ROUNDING_SHIFT))
    d.claim("rounding_is_exact", s["magnitude"] == d.past(rounded), when=d.past(s.state("ROUND")))
    # A level is no larger than its dividend, so the difference of two approximations fits.
    most = largest[-1] + (p.i["step"].high >> k.FRACTION + k.ROUNDING_SHIFT)
    d.claim("approximation_is_bounded", abs(s["approximation"]) <= most, when=~s.state("STEP"))
    d.claim("dividend_is_bounded", s["magnitude"] <= most, when=s.state("DIVIDE") & (band == k.LEVELS))
    d.claim("level_is_bounded", abs(s["level"]) <= most, band == k.LEVELS, when=s.state("DIFFERENCE"))
    difference = d.named(s["level"] - s["approximation"])
    d.claim("difference_is_exact", s["level"] == d.past(difference), when=d.past(s.state("DIFFERENCE")))
    d.claim("magnitude_fits_the_code", abs(s["level"]) < 1 << (len(s["level"]) - 1), when=s.state("GIVE"))
    d.cover("largest_difference", s.state("GIVE"), band == k.LEVELS, s["level"] > largest[-1])

    scope = s.child("divider")
    divider, bits = scope.core, scope.core.params.dividend_bits
    left = d.named(Mux(divider.o.valid, 0, scope["step"] + 1))
    so_far = d.named(divider.o.payload.quotient & (Const(-1, bits).as_unsigned() >> left))
    d.claim("divider_waits", left <= bits, s.state("DIVIDE") | ((left == bits) & (scope["remainder"] == 0)))
    d.claim("quotient_so_far_is_no_larger", so_far + scope["remainder"] <= s["magnitude"] >> left)


def _by_band(band: Any, values: list[Any]) -> Any:
    return Array(values)[band]
