"""The catalogue's entry for the video controller."""

from pulsegate_models.signals import State
from pulsegate_models.video.screen import GRID_TOP, LINE_CLOCKS, VideoScreenParams

from ...core import LazyRtl, PinCore, Property, Steps

_LINES_BEFORE_THE_PICTURE = 35


def _one_beat(p: VideoScreenParams) -> Steps:
    """A spike with its mark, and a rate, as far down as the top of the grid."""
    reading = {"reading_valid": 1, "reading_bpm": 1183, "reading_state": State.GOOD}
    spike = [(1, {"reading_valid": 0, "i_valid": 1, "i_cleaned": 1000 * (4 - abs(n))}) for n in range(-4, 5)]
    beat = {"i_valid": 0, "beat_valid": 1, "beat_time": 4}
    lines = _LINES_BEFORE_THE_PICTURE + GRID_TOP + 2
    return [(1, {}), (1, reading), *spike, (1, beat), (lines * LINE_CLOCKS, {"beat_valid": 0})]


VIDEO_SCREEN = PinCore(
    name="video",
    summary="ECG, beats and rate on a 640 x 480 monitor",
    params=VideoScreenParams(),
    rtl=LazyRtl("pulsegate_hdl.video.screen:VideoScreen"),
    bench=f"{__package__}.bench",
    stimulus=_one_beat,
    variants={"half-gain": {"mm_per_mv": 5}, "rhythm": {"with_rhythm": True}},
    proofs=[Property("video:video_timing", depth=2)],
)
