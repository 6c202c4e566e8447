"""The catalogue's entry for the seven-segment controller."""

from pulsegate_models.devices.seven_segment import SevenSegmentParams
from pulsegate_models.signals import State

from ...core import LazyRtl, PinCore, Steps


def _readings(p: SevenSegmentParams) -> Steps:
    dwell = p.digit_count << p.dwell_bits if p.multiplexed else 5
    offers = [
        {"i_bpm": 1183, "i_quality": 94, "i_state": State.GOOD},
        {"i_quality": 27, "i_state": State.NOISY},
    ]
    return [(3, {})] + [
        step for offer in offers for step in ((23, offer | {"i_valid": 1}), (dwell, {"i_valid": 0}))
    ]


SEVEN_SEGMENT = PinCore(
    name="seven-segment",
    summary="Quality and rate on six digits, or the rate on four",
    params=SevenSegmentParams(),
    rtl=LazyRtl("pulsegate_hdl.devices.seven_segment:SevenSegment"),
    bench=f"{__package__}.bench",
    stimulus=_readings,
    variants={
        "multiplexed": {"multiplexed": True, "clock_hz": 1_000_000, "refresh_hz": 5000},
        "four": {"multiplexed": True, "clock_hz": 1_000_000, "refresh_hz": 5000, "digit_count": 4},
    },
)
