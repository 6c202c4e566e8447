"""Every signal here is synthetic, but for BasicMotions."""

import json
from pathlib import Path

import numpy as np
import pytest

from bench.motion.gesture import LEAST_FOUND, names_found, write_basic_motions
from pulsegate import find_gestures
from pulsegate.motion.reading import read_motion
from pulsegate.motion.trace import double_threshold

FS = 50
# Half cycles along x, y and z, and of the muscle. The last two differ only in the muscle.
SHAPES = {"left": (2, 0, 0, 1), "circle": (0, 3, 4, 1), "fist": (0, 0, 2, 1), "click": (0, 0, 2, 3)}


def move(shape, seconds=1.0, size=1.0, bend=1.0, fs=FS):
    phase = np.linspace(0, 1, round(seconds * fs))[:, None] ** bend
    waves = np.sin(np.pi * phase * SHAPES.get(shape, shape))
    return size * np.column_stack([4 * waves[:, :3], 300 * waves[:, 3] ** 2])


def rest(seconds, fs=FS):
    return np.zeros((round(seconds * fs), 4))


def sensed(*parts, noise=0.1):
    signal = np.concatenate(parts)
    spread = noise * np.array([1, 1, 1, 50])
    return (
        signal
        + np.array([0.5, 0, 9.8, 500])
        + np.random.default_rng(len(signal)).normal(0, spread, signal.shape)
    )


def save(path, table, header="x,y,z,muscle", fs=FS):
    table = table[:, : header.count(",") + 1] if header else table
    if fs:
        table, header = np.column_stack([np.arange(len(table)) / fs, table]), header and f"time,{header}"
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    np.savetxt(path, table, fmt="%.4f", delimiter=",", header=header, comments="", encoding="utf-8")
    return path


def teach(names=("left", "circle", "fist"), header="x,y,z", fs=FS, pad=0.0):
    for name in names:
        for n, seconds in enumerate((0.9, 1.2)):
            save(f"t/{name}/{n}.csv", sensed(rest(pad), move(name, seconds), rest(pad)), header, fs)


def names(*files, **options):
    return [found.gesture for found in find_gestures("t", files, **options).gestures]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_basic_motions(cli):
    write_basic_motions("TRAIN", Path("train"))
    files = write_basic_motions("TEST", Path("test"))
    summary = json.loads(cli("gesture", "--templates", "train", *files, "--json").out)
    assert len(files) == 40
    right = [found == [file.parent.name] for file, found in names_found(summary, files).items()]
    assert 100 * np.mean(right) >= LEAST_FOUND["BasicMotions"]


def test_double_threshold():
    level = np.array([0, 2, 2, 0, 0, 0, 2, 9, 9, 0, 9, 2, 0, 0, 9, 0, 0, 9, 9])
    assert double_threshold(level, 1, 5, least=2, rest=2) == [(6, 12), (17, 19)]


@pytest.mark.parametrize("pad", [0, 2], ids=["tight templates", "templates with rests"])
@pytest.mark.parametrize("header", ["x,y,z", "x,y,z,muscle"])
@pytest.mark.parametrize(("fs", "noise"), [(20, 0.1), (50, 0), (50, 0.3), (200, 0.1)])
def test_a_long_recording(header, pad, fs, noise):
    teach(header=header, pad=pad)
    done = [("circle", 1.4, 0.8, 1.2), ("left", 0.7, 1.3, 1), ((9, 7, 0, 1), 1, 1, 1), ("fist", 1, 1, 0.8)]
    parts = [part for how in done for part in (rest(1, fs), move(*how, fs))]
    found = find_gestures("t", save("a.csv", sensed(*parts, noise=noise), header, fs)).gestures
    assert [g.gesture for g in found] == ["circle", "left", "fist"]
    np.testing.assert_allclose(
        [(g.start_s, g.end_s) for g in found], [(1, 2.4), (3.4, 4.1), (7.1, 8.1)], atol=0.25
    )


@pytest.mark.parametrize("pad", [0, 2])
def test_a_file_that_is_one_gesture(pad):
    teach(pad=pad)
    for name, around in [("left", 0), ("circle", 0.2), ("fist", 3)]:
        assert names(save("a.csv", sensed(rest(around), move(name, 1.3, 0.8), rest(around)), "x,y,z")) == [
            name
        ]


def test_a_file_without_rest_is_not_cut_short():
    teach(header="x,y,z,muscle")
    (found,) = find_gestures("t", save("a.csv", sensed(move("left")), "x,y,z")).gestures
    assert (found.start_s, found.end_s) == pytest.approx((0, 1), abs=0.1)


def test_a_gesture_may_pause_and_the_pose_may_change():
    twice = [move("left", 0.5), rest(0.5), move("left", 0.5)]
    teach(["circle"])
    save("t/twice/0.csv", sensed(*twice), "x,y,z")
    turned = np.concatenate([rest(2), move("circle"), rest(2)]) + np.array([9, 0, -9, 0])
    assert names(save("a.csv", sensed(rest(2), *twice, rest(2), turned), "x,y,z")) == ["twice", "circle"]


def test_the_muscle_rejects_and_is_fused():
    teach(SHAPES, "x,y,z,muscle")
    slack, trembling = move((2, 0, 0, 0)), move((2, 0, 0, 9))
    parts = [part for how in (move("click"), slack, move("fist"), trembling) for part in (rest(1), how)]
    file = save("a.csv", sensed(*parts, rest(1)))
    found = find_gestures("t", file).gestures
    assert [g.gesture for g in found] == ["click", "fist"]
    for g in found:
        assert g.score == pytest.approx(0.66 * g.acceleration_score + 0.34 * g.muscle_score)
    # Without the muscle, a click is a fist, so neither is named.
    blind = find_gestures("t", file, muscle="none")
    assert [g.gesture for g in blind.gestures] == ["left", "left"]
    assert "seldom be named" in blind.notes[0] and "click (like fist), fist (like click);" in blind.notes[0]
    assert len(names(file, muscle="none", min_score=0.65)) == 4
    result = find_gestures("t", save("b.csv", sensed(slack)))
    assert not result.gestures and "--muscle none" in result.notes[-1]
    assert names(save("c.csv", sensed(slack) * [1, 1, 1, np.nan])) == ["left"]


def test_the_muscle_is_used_only_if_both_sides_have_it():
    teach(header="x,y,z,muscle")
    result = find_gestures("t", save("a.csv", sensed(move("left")), "x,y,z"))
    assert result.gestures[0].muscle_score is None and "acceleration alone" in result.notes[-1]
    teach(["fist"])
    result = find_gestures("t", save("a.csv", sensed(move("left"))))
    assert result.gestures[0].muscle_score is None and "fist/0.csv has no" in result.notes[-1]


def test_nothing_matches(cli):
    teach()
    signals = [sensed(rest(1), noise=size) for size in (0, 0.1, 1, 3)]
    signals += [sensed(move((-2, 0, 0, 1))), sensed(move((0, 2, 0, 1))), sensed(move("left", 9))]
    files = [str(save(f"{n}.csv", signal, "x,y,z")) for n, signal in enumerate(signals)]
    summary = json.loads(cli("gesture", "--templates", "t", *files, "--json").out)
    assert (summary["gestures"], summary["no_gesture"]) == ([], files)
    outcome = cli("gesture", "--templates", "t", files[0])
    assert outcome.status == 0 and "no gesture" in outcome.out
    assert len(names(files[4], min_score=0.1)) == 1


@pytest.mark.parametrize(
    ("header", "axes", "muscle"),
    [
        ("z,y,x", [2, 1, 0], None),
        ("gx,gy,gz,ax,ay,az,EMG", [3, 4, 5], 6),
        ("gyro_x,gyro_y,gyro_z,mts,acc_x,acc_y,acc_z", [4, 5, 6], 3),
        ("wx,wy,wz,gFx,gFy,gFz", [3, 4, 5], None),
        ("magX,magY,magZ,AccX,AccY,AccZ", [3, 4, 5], None),
        (
            "Absolute acceleration (m/s^2)," + ",".join(f"Acceleration {a} (m/s^2)" for a in "xyz"),
            [1, 2, 3],
            None,
        ),
        ("muscle,dim_0,dim_1,dim_2,dim_3", [1, 2, 3], 0),
        ("a,b,c", [0, 1, 2], None),
        ("", [0, 1, 2], None),
    ],
)
@pytest.mark.parametrize("fs", [None, 10, 100])
def test_columns(header, axes, muscle, fs):
    table = np.random.default_rng(1).normal(size=(30, 7)).round(4)
    motion = read_motion(save("a.csv", table, header, fs))
    np.testing.assert_array_equal(motion.acceleration, table[:, axes])
    np.testing.assert_array_equal(motion.muscle, None if muscle is None else table[:, [muscle]])
    assert motion.fs == fs


def test_columns_by_number(cli):
    teach(header="", fs=None)
    file = save("a.csv", sensed(move("left")), "", None)
    out = cli("gesture", "--templates", "t", file, "--axes", "0,1,2", "--muscle", 3, "--json").out
    assert json.loads(out)["gestures"][0]["muscle_score"] > 0.8


def test_an_unknown_rate_changes_only_the_times():
    teach(fs=None)
    signal = sensed(rest(2), move("left"), rest(1))
    file = save("a.csv", signal, "x,y,z", None)
    assumed, given = find_gestures("t", file), find_gestures("t", file, fs=FS)
    assert "62.5 Hz was assumed" in assumed.notes[0] and not given.notes
    assert assumed.gestures[0].score == given.gestures[0].score
    assert assumed.gestures[0].start_s * 62.5 == pytest.approx(given.gestures[0].start_s * FS)
    assert find_gestures("t", save("b.csv", signal, "x,y,z")).gestures[0].start_s == given.gestures[0].start_s
    teach()
    assert find_gestures("t", file).gestures[0].start_s == given.gestures[0].start_s


def test_units_are_matched():
    teach(header="x (m/s^2),y (m/s^2),z (m/s^2)")
    assert names(save("a.csv", sensed(move("left")) / 9.81, "x (g),y (g),z (g)")) == ["left"]


def test_gaps_and_seconds():
    teach()
    signal = sensed(rest(1), move("left"), rest(3), move("fist"), rest(1), move("circle"), rest(1))
    signal[70:74] = signal[120:200] = signal[260:290] = np.nan
    file = save("a.csv", signal, "x,y,z")
    result = find_gestures("t", file)
    assert [g.gesture for g in result.gestures] == ["left", "circle"]
    assert "a.csv: 114 samples are missing" in result.notes
    assert names(file, seconds=4) == ["left"]


def test_an_untidy_folder(cli):
    teach(["circle"])
    odd = "[b]左 *\x1b"
    save(f"t/{odd}/ONE.CSV", sensed(move("left")), "x,y,z")
    Path("t/unused").mkdir()
    for stray in ("README.md", ".DS_Store", "circle/notes.txt", "circle/._0.csv"):
        Path("t", stray).write_text("stray")
    Path("t/circle/blank.csv").touch()
    file = save("a.csv", sensed(move("left")), "x,y,z")
    assert names(file) == [odd]
    out = cli("gesture", "--templates", "t", file).out
    assert "[b]左 *?" in out and "DS_Store" not in out
    assert all(word in out for word in ("README.md", "unused", "notes.txt", "blank.csv"))


def test_refusals(cli):
    def run(*arguments, templates="t"):
        return cli("gesture", "--templates", templates, *arguments)

    good = save("a.csv", sensed(move("left")), "x,y,z", None)
    assert run(good).refused("no folder t")
    teach(["left"])
    assert run(good, templates="t/left").refused("no templates", "sub-folder")
    assert run("b.csv").refused("no file b.csv")
    assert run(save("b.csv", sensed(move("left")), "gyro_x,gyro_y,gyro_z")).refused("b.csv", "--axes")
    assert run(save("b.csv", sensed(move("left")), "x,y,label")).refused("b.csv", "--axes")
    assert run(save("b.csv", sensed(move("left"))[:4])).refused("b.csv", "too few")
    assert run(good, "--axes", "x,x,y").refused("different")
    assert run(good, "--muscle", "emg").refused("--muscle")
    assert run(good, "--min-score", "nan").refused("0 to 1")
    assert run(good, "--fs", 0).refused("--fs")
    assert run(good, "--seconds", 1).refused("--fs")
    save("t/still/0.csv", rest(1), "x,y,z")
    assert run(good).refused("still/0.csv", "never changes")
