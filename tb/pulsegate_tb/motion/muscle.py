"""Bench cases for the muscle contraction detector. All are synthetic."""

import numpy as np

from pulsegate_models.motion.muscle import CODE, MuscleDetectorModel, MuscleDetectorParams
from pulsegate_models.words import Words

from ..core import Core, Handshake, LazyRtl
from ..stimulus import rng, with_splices

_LEARN = -1
_Runs = list[tuple[int, int]]


def _cases(p: MuscleDetectorParams) -> dict[str, Words]:
    def words(runs: _Runs) -> Words:
        codes = np.repeat(*np.transpose(runs))
        return p.i.words(code=np.where(codes == _LEARN, CODE.high, codes), learn=codes == _LEARN)

    def blips(count: int) -> _Runs:
        return [(p.high, 1), (p.release - 1, 1)] * count

    too_bright, again = [(p.low, p.settle + 1)], [(_LEARN, 1)]
    rest = [(CODE.high, p.settle), (p.low - 1, p.window)]
    spoilt_at_the_end = [(0, p.settle + p.window - 1), (CODE.high, 1)]
    longest_peak = [(p.high, 1), (p.release, p.peak_limit - 1)]
    longest_valley = [(p.release - 1, 1), (p.high - 1, p.valley_limit - 1)]
    at_the_limits = [*blips(p.peaks), *longest_peak, *longest_valley, *blips(p.peaks + 2)]
    past_the_limits = [*longest_peak, (p.release, 1), (0, 1), *blips(p.peaks), (0, p.valley_limit)]
    random = [(int(code), 1) for code in rng().integers(0, CODE.high + 1, 60)]
    chance, pieces = (
        rng(),
        [blips(1), blips(p.peaks), longest_peak, longest_valley, [(p.release, 1)], [(p.high, 2)]],
    )
    relearning = [
        run
        for _ in range(12)
        for piece in (again, rest, *(pieces[n] for n in chance.integers(len(pieces), size=5)))
        for run in piece
    ]
    return {
        "scene of learning at any moment": words(relearning),
        "no duty is dim enough, then one is": words(
            [*too_bright * (p.levels + 1), *rest, *at_the_limits, *past_the_limits, *blips(p.peaks + 1)]
        ),
        "learning again": words(
            [
                *[*too_bright, *again, *rest, *blips(p.peaks), (p.high, p.peak_limit + 1), *again],
                *[*spoilt_at_the_end, *rest, (0, 1), *random, *blips(p.peaks), *again, *random],
            ]
        ),
    }


MUSCLE_DETECTOR = Core(
    name="muscle-detector",
    summary="Learns an optical muscle sensor's LED duty, and counts contractions",
    params=MuscleDetectorParams(),
    model=MuscleDetectorModel,
    rtl=LazyRtl("pulsegate_hdl.motion.muscle:MuscleDetector"),
    # Halved, an ECG's baseline lies at the low threshold.
    from_ecg=lambda p, samples: p.i.words(code=samples["code"] // 2),
    cases=with_splices(_cases),
    bench_seconds=0.5,
    handshake=Handshake(reach=4),
)
