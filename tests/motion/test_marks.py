"""Pass marks and the refusal of noise. Every signal here is synthetic, but for the Wiimote set and BasicMotions."""

from dataclasses import replace

import numpy as np
import pytest

from bench.motion.archive import basic_motions, wiimote
from bench.motion.gesture import LEAST_FOUND
from bench.motion.made_up import FS, HALF_CYCLES, as_motion, outcomes, perform, taught
from bench.motion.trust import MOST_UNTAUGHT, MOST_WRONG, trust
from pulsegate import InputError
from pulsegate.motion.matching import GOOD_SCORE, Matcher, Template, pass_marks
from pulsegate.motion.recogniser import Recogniser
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
    own, others = ([[t] for t in templates if (t.gesture == "a") == is_own] for is_own in (True, False))
    return pass_marks(own, others, min_score).fused


@pytest.mark.parametrize(("name", "read"), [("Wiimote", wiimote), ("BasicMotions", basic_motions)])
@pytest.mark.slow
def test_a_name_can_be_trusted_on_real_motion(name, read):
    try:
        examples, tried = read("TRAIN"), read("TEST")
    except InputError as error:
        pytest.skip(str(error))
    result = trust(examples, tried)
    assert result.percent_untaught <= MOST_UNTAUGHT
    assert result.percent_wrong <= MOST_WRONG
    assert result.percent_found >= LEAST_FOUND[name]


@pytest.mark.parametrize(
    ("names", "each", "least"),
    [(list(HALF_CYCLES), 1, 64), (list(HALF_CYCLES), 3, 78), (["zigzag"], 1, 72), (["zigzag"], 3, 72)],
)
def test_warped_scaled_and_turned_gestures_pass(names, each, least):
    recogniser, tries = taught(names, each), 80 // len(names)
    mild, strong = (outcomes(recogniser, names, change, tries) for change in (1, 2))
    assert mild.count("right") >= least
    assert "wrong" not in mild + strong


@pytest.mark.parametrize("each", [1, 3])
def test_a_gesture_that_was_left_out_is_not_named(each):
    for name in HALF_CYCLES:
        without = taught([other for other in HALF_CYCLES if other != name], each)
        assert set(outcomes(without, [name], 1, 5)) == {"none"}


def test_a_motion_between_two_gestures_is_not_named():
    def lean(gesture, degrees):
        along = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
        return template(gesture, (2, 2, 2), along)

    examples = [[lean(gesture, degrees)] for gesture, degrees in (("a", -20), ("b", 20)) for _ in range(5)]
    matcher, between = Matcher(examples, None), lean("?", 0).shape
    assert Matcher(examples, matcher.marks["a"].fused).best(between), "the mark alone would let it pass"
    assert matcher.best(between) is None
    assert matcher.best(lean("?", 10).shape)[1].gesture == "b"


def test_a_lone_gesture_refuses_motion_along_other_axes():
    assert set(outcomes(taught(["right"]), ["up", "down", "push"], 1, 10)) == {"none"}


def test_near_gestures_raise_the_mark_and_spread_lowers_it():
    own = template("a", (2, 0, 0))
    near = [template(f"near {n}", (2, 0, 0), 0.4 + n / 100) for n in range(7)]
    far = [template(f"far {n}", (0, 3 + n, 2)) for n in range(7)]
    assert mark(own, *far) == GOOD_SCORE < mark(own, *near) - 0.1
    assert mark(own, template("a", (2, 0, 0), 4), *far) + 0.1 < mark(own, template("a", (2, 0, 0), 1.1), *far)


def test_fewer_axes_and_fewer_examples_raise_the_mark():
    assert mark(template("a", (2,))) > mark(template("a", (2, 1))) > mark(template("a", (2, 1, 3)))
    own, rival = template("a", (2, 0, 0)), template("b", (2, 0, 0), 0.6)
    assert mark(own, rival) > mark(*[own] * 3, rival) > mark(*[own] * 9, rival)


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
    recogniser, chance = taught(HALF_CYCLES, 2, change=1), np.random.default_rng(3)
    lax = taught(["push"], 2, change=3)
    for size in (1, 2, 4, 8):
        burst = chance.normal([0, 0, 9.8], size, (FS, 3))
        signal = np.vstack([perform("push", chance, 0), burst, perform("loop", chance, 0)])
        assert [found.gesture for found in recogniser.find(as_motion(signal))] == ["push", "loop"]
        assert not any(3.5 > found.start_s > 2.5 for found in lax.find(as_motion(signal)))


def test_noise_is_not_standing_unless_a_mark_is_given():
    known = basic_motions("TRAIN")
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
