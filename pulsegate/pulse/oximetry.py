"""The ratio of ratios R (Luan, appendix B), and SpO2 by a sensor's curve. Both are checked on synthetic signals only.

AC is the wave fitted to the window's beats, and DC is the mean. A channel that reaches zero has lost its level to a
filter, and gives no R.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from .beats import Beats, Swing
from .reading import fault_of
from .window import Window

CURVES = {
    # Maxim's guide to the MAX32664A with a MAX30101 (UG7087, table 8).
    "max30101": (112.68987, -34.659664, 1.5958422),
    # The firmware of Maxim's reference design MAXREFDES117.
    "max30102": (94.845, 30.354, -45.060),
    # Equation B.4, which is misprinted with 2.5 for 25.
    "luan": (110.0, -25.0),
}
"""The coefficients of 1, R and R squared."""
CAVEAT = "not checked against blood or a clinical oximeter"
_LOWEST, _HIGHEST = 70, 100
"""In per cent. Curves are fitted on volunteers, who are taken no lower."""
_RATIOS = np.linspace(0, 4, 4001)
_EVEN = 1.02
"""Up to this R, it makes little difference which light is which."""
_LEAST_QUALITY, _LEAST_LIKENESS = 0.5, 0.9


def checked_calibration(calibration: Sequence[float] | str) -> tuple[float, ...]:
    """The coefficients of 1, R, R squared and so on. Text is a curve's name, or has commas between them."""
    if isinstance(calibration, str) and (named := CURVES.get(calibration.strip().casefold())):
        return named
    try:
        terms = tuple(map(float, calibration.split(",") if isinstance(calibration, str) else calibration))
    except (TypeError, ValueError):
        terms = ()
    if len(terms) < 2 or not np.isfinite(terms).all():
        raise InputError(
            f"a calibration is one of {', '.join(CURVES)}, or A,B,C for A + B R + C R^2, such as 110,-25,0; "
            f"not {calibration!r}"
        )
    _ratio_range(terms)
    return terms


def _ratio_range(calibration: Sequence[float]) -> tuple[float, float]:
    """The longest stretch of R over which the curve falls, as a true one does, within 100 to 70 %."""
    curve = Polynomial(calibration)
    with np.errstate(over="ignore", invalid="ignore"):
        values = curve(_RATIOS)
        holds = (curve.deriv()(_RATIOS) < 0) & (values >= _LOWEST) & (values <= _HIGHEST)
    starts, stops = np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2).T
    if not len(starts):
        raise InputError(
            f"this calibration never falls between {_HIGHEST} and {_LOWEST} % as R rises; "
            "give the constant first, as A,B,C for A + B R + C R^2"
        )
    longest = (stops - starts).argmax()
    return float(_RATIOS[starts[longest]]), float(_RATIOS[stops[longest] - 1])


def ratio_of_ratios(red: Window, infrared: Window, beats: Beats) -> float:
    """NaN unless both show the same pulse, on top of a level that is the light's."""
    both = np.isfinite(red.values) & np.isfinite(infrared.values)
    of_red, of_infrared = (
        _pulse_over_level(Window(light.instants[both], light.values[both]), beats)
        for light in (red, infrared)
    )
    if of_red is None or of_infrared is None or np.corrcoef(of_red, of_infrared)[0, 1] < _LEAST_LIKENESS:
        return np.nan
    # A regression, since noise would add to the RMS of the weak red pulse.
    return float(of_red @ of_infrared / (of_infrared @ of_infrared))


def _pulse_over_level(light: Window, beats: Beats) -> Floats | None:
    # Light has one sign. Samples of both have lost their level to a filter.
    if fault_of(light) or light.values.min() <= 0 <= light.values.max():
        return None
    swing = Swing(light, beats.hz)
    if not swing.energy or (fit := Beats(swing, beats.course)).misfit > 1 - _LEAST_QUALITY:
        return None
    return fit.wave / light.values.mean()


def looks_swapped(ratio: Floats) -> bool:
    """Whether 1 / R, which is what swapped lights give, is the likelier course of a wearer's R.

    A healthy R is near 0.5, and one window cannot tell a swap from a low saturation. But a true fall starts from
    health, is the lesser part of a recording, and seldom takes R as far above 1 as health is below. Two of these
    three signs decide, so a recording that is low throughout counts as swapped.
    """
    found = ratio[np.isfinite(ratio)]
    if not len(found):
        return False
    at_first, mostly = np.median(found[:3]), np.median(found)
    between_extremes = np.sqrt(np.percentile(found, [5, 95]).prod())
    return bool(np.median([at_first, mostly, between_extremes]) > _EVEN)


def saturation(ratio: Floats, calibration: Sequence[float]) -> Floats:
    """In per cent. NaN outside the curve's range, and everywhere if the lights look swapped."""
    least, most = _ratio_range(calibration)
    shown = (ratio >= least) & (ratio <= most) & (not looks_swapped(ratio))
    return np.where(shown, Polynomial(calibration)(ratio), np.nan)


def why_withheld(ratio: Floats, calibration: Sequence[float] | None) -> list[str]:
    """The notes on a recording with both lights."""
    if np.isnan(ratio).all():
        return [
            "no SpO2 or R: they need a valid pulse at rest in both red and infrared, unfiltered and with its level"
        ]
    if looks_swapped(ratio):
        return [
            "no SpO2: red and infrared look swapped, as on many copies of the MAX30102, or else the saturation is "
            "very low. If the wearer is well, exchange the channels with --red and --infrared"
        ]
    if calibration is None:
        return []
    least, most = _ratio_range(calibration)
    outside = {
        f"under {least:.2f}, where the curve begins": np.sum(ratio < least),
        f"over {most:.2f}, where the curve ends at {Polynomial(calibration)(most):.0f} %": np.sum(
            ratio > most
        ),
    }
    return [f"no SpO2 in {n} of the windows: R is {where}" for where, n in outside.items() if n]
