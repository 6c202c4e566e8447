"""SpO2 by the ratio of ratios (appendix B). It is uncalibrated, and checked on synthetic signals only.

AC is the wave fitted at the window's rate, and DC is the mean. SpO2 is 110 - 25 R; Luan's equation B.4 misprints the
25 as 2.5. A channel that reaches zero has lost its level to a filter, and gives no SpO2.
"""

from collections.abc import Sequence

import numpy as np

from pulsegate_models.errors import InputError
from pulsegate_models.words import Floats

from .periodic import PeriodicFit
from .reading import fault_of
from .window import Window

CALIBRATION = (110.0, -25.0)
"""Equation B.4, which is misprinted with 2.5 for 25."""
CAVEAT = "uncalibrated, and checked on synthetic signals only"
_LEAST_QUALITY, _LEAST_LIKENESS = 0.5, 0.9


def checked_calibration(calibration: Sequence[float] | str) -> tuple[float, ...]:
    """The coefficients of 1, R, R squared and so on. Text has commas between them."""
    try:
        terms = tuple(map(float, calibration.split(",") if isinstance(calibration, str) else calibration))
    except (TypeError, ValueError):
        terms = ()
    if len(terms) < 2 or not np.isfinite(terms).all():
        raise InputError(
            f"a calibration is A,B or A,B,C,... for A + B R + C R^2 + ..., such as 110,-25; not {calibration!r}"
        )
    return terms


def ratio_of_ratios(red: Window, infrared: Window, hz: float) -> float:
    """NaN unless both show the same pulse, on top of a level that is the light's."""
    both = np.isfinite(red.values) & np.isfinite(infrared.values)
    of_red, of_infrared = (
        _pulse_over_level(Window(light.instants[both], light.values[both]), hz) for light in (red, infrared)
    )
    if of_red is None or of_infrared is None or np.corrcoef(of_red, of_infrared)[0, 1] < _LEAST_LIKENESS:
        return np.nan
    # A regression, since noise would add to the RMS of the weak red pulse.
    return float(of_red @ of_infrared / (of_infrared @ of_infrared))


def _pulse_over_level(light: Window, hz: float) -> Floats | None:
    # Light has one sign. Samples of both have lost their level to a filter.
    if fault_of(light) or light.values.min() <= 0 <= light.values.max():
        return None
    fit = PeriodicFit(light, hz)
    if not fit.rest.any() or fit.share(hz) < _LEAST_QUALITY:
        return None
    return fit.wave(hz) / light.values.mean()


def saturation(ratio: Floats, calibration: Sequence[float]) -> Floats:
    """In per cent, from 0 to 100."""
    return np.clip(np.polynomial.polynomial.polyval(ratio, calibration), 0, 100)
