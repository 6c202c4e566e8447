"""Pass marks and the refusal of noise. Every signal here is synthetic, but for BasicMotions."""

from dataclasses import replace

import numpy as np
import pytest

from bench.motion.gesture import write_basic_motions
from bench.motion.made_up import FS, HALF_CYCLES, as_motion, outcomes, perform, taught
from pulsegate.motion.marks import HIGHEST_MARK, pass_marks
from pulsegate.motion.reading import read_motion
from pulsegate.motion.recogniser import Recogniser
from pulsegate.motion.scores import Template
from pulsegate.motion.trace import Shape

NOISES = {
    "normal": lambda chance, shape: chance.normal(size=shape),
    "spiky": lambda chance, shape: chance.standard_t(2, shape),
    "coarse": lambda chance, shape: chance.normal(0, 0.4, shape).round(),
}


def template(gesture, half_cycles, size=1.0):
    waves = size * np.sin(np.pi * np.linspace(0, 1, 50)[:, None] * half_cycles)
    return Template(gesture, f"{gesture}/{half_cycles}/{size}", Shape(1.0, waves, None))


def mark(*templates, min_score=None):
    return pass_marks("a", templates, min_score).fused


@pytest.mark.parametrize("each", [1, 3])
@pytest.mark.parametrize("names", [list(HALF_CYCLES), ["zigzag"]], ids=["eight gestures", "one gesture"])
def test_warped_scaled_and_turned_gestures_pass(names, each):
    tries = 80 // len(names)
    assert outcomes(taught(names, each), names, 1, tries).count("right") >= 78
    derived, fixed = (
        outcomes(taught(names, each, min_score=m), names, 2, tries) for m in (None, HIGHEST_MARK)
    )
    assert derived.count("none") <= 0.75 * fixed.count("none")
    assert derived.count("right") > fixed.count("right")


def test_a_lone_gesture_refuses_motion_along_other_axes():
    assert set(outcomes(taught(["right"]), ["up", "down", "push"], 1, 10)) == {"none"}


def test_near_gestures_raise_the_mark_and_spread_lowers_it():
    own = template("a", (2, 0, 0))
    near = [template(f"near {n}", (2, 0, 0), 0.4 + n / 100) for n in range(7)]
    far = [template(f"far {n}", (0, 3 + n, 2)) for n in range(7)]
    assert mark(own, *far) + 0.1 < mark(own, *near) <= HIGHEST_MARK
    assert mark(own, template("a", (2, 0, 0), 4), *far) + 0.1 < mark(own, template("a", (2, 0, 0), 1.1), *far)


@pytest.mark.parametrize("given", [0, 0.2, 0.9])
def test_a_given_mark_is_kept(given):
    assert mark(template("a", (2, 0, 0)), template("b", (0, 2, 0)), min_score=given) == given


@pytest.mark.parametrize("noise", NOISES.values(), ids=NOISES)
@pytest.mark.parametrize(
    ("names", "each", "change"), [(["right"], 1, 0.2), (HALF_CYCLES, 1, 0.2), (HALF_CYCLES, 2, 3)]
)
def test_noise_and_stillness_do_not_pass(noise, names, each, change):
    recogniser, chance = taught(names, each, change=change), np.random.default_rng(2)
    for size in (0, 0.1, 1, 3, 10):
        for samples in (FS, 2 * FS, 10 * FS):
            assert not recogniser.find(as_motion(size * noise(chance, (samples, 3)) + [0, 0, 9.8]))


def test_a_burst_of_noise_between_gestures_does_not_pass():
    recogniser, chance = taught(HALF_CYCLES, 2, change=3), np.random.default_rng(3)
    for size in (1, 2, 4, 8):
        burst = chance.normal([0, 0, 9.8], size, (FS, 3))
        signal = np.vstack([perform("push", chance, 0), burst, perform("loop", chance, 0)])
        assert [found.gesture for found in recogniser.find(as_motion(signal))] == ["push", "loop"]


def test_noise_is_not_standing_unless_a_mark_is_given(tmp_path):
    known = [(file.parent.name, read_motion(file)) for file in write_basic_motions("TRAIN", tmp_path)]
    derived, given = (Recogniser(known, 10, with_muscle=False, min_score=m) for m in (None, 0.3))
    noise = as_motion(np.random.default_rng(4).normal(0, 0.3, (100, 3)), fs=10)
    bridged = noise.acceleration.copy()
    bridged[40:60] = np.linspace([0.6] * 3, [-0.6] * 3, 20)
    with_gap = replace(noise, acceleration=bridged, missing=np.isin(np.arange(100), range(40, 60)))
    for motion in (noise, with_gap):
        assert not derived.find(motion)
        assert [found.gesture for found in given.find(motion)] == ["Standing"]


def test_a_gesture_of_few_samples_is_not_taken_for_noise():
    chance = np.random.default_rng(5)
    motions = [as_motion(perform("right", chance, 0.3, fs=12), fs=12) for _ in range(11)]
    recogniser = Recogniser([("right", motions[0])], 12, with_muscle=False)
    assert [len(recogniser.find(motion)) for motion in motions[1:]] == [1] * 10
