"""Whole frames of the video core, rebuilt from its pins."""

import numpy as np
import pytest

from pulsegate_models.devices.digital_front_end import CODES_PER_MV
from pulsegate_models.errors import CheckError
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams
from pulsegate_models.signals import BPM, CLEANED, CLEANED_FRACTION, SAMPLE_RATE, State
from pulsegate_models.video import screen as k
from pulsegate_models.video.screen import FRAME_CLOCKS, LINE_CLOCKS, WIDTH, picture
from pulsegate_tb.sim.pins import PinHarness
from pulsegate_tb.stimulus import ecg_samples, rng
from pulsegate_tb.video.screen import VIDEO_SCREEN
from pulsegate_tb.video.screen.display import CLOCKS_FOR_A_FRAME, decode_frames
from tests.video.frame_reader import read_marks, read_rate

PARAMS = VIDEO_SCREEN.params
NOTHING = np.zeros(0, dtype=int)


class Screen(PinHarness):
    def pulse(self, strobe, **fields):
        for name, value in {strobe: 1, **fields}.items():
            self[name] = int(value)
        self.run(1)
        for name, value in {strobe: 1, **fields}.items():
            self[name] = 0 if name == strobe else ~int(value)

    def show(self, bpm, quality, state):
        self.pulse("reading_valid", reading_bpm=bpm, reading_quality=quality, reading_state=state)

    def play(self, cleaned, beats=(), start=0):
        """Samples come back to back. Each beat comes with the sample that `came` counts up to."""
        due = {came: time for time, came in beats}
        for count, sample in enumerate(cleaned[start:], start + 1):
            self.pulse("i_valid", i_cleaned=sample)
            if count in due:
                self.run(1)
                self.pulse("beat_valid", beat_time=due[count])
                self.run(2 * LINE_CLOCKS)

    def before_vsync(self):
        self.run(-self.cycle % FRAME_CLOCKS)

    def frame(self):
        self.before_vsync()
        (frame,) = decode_frames(self.record(FRAME_CLOCKS + 20))
        return frame


@pytest.fixture
def screen():
    with Screen(VIDEO_SCREEN) as pins:
        yield pins


@pytest.fixture(scope="module")
def ecg():
    """The estimator's trace of a real ECG, its beats with when they came, and its last reading."""
    model, samples = EstimatorModel(EstimatorParams()), ecg_samples(15)
    steps = [model.run(samples[n : n + 10]) for n in range(0, len(samples), 10)]
    beats = [(int(time), 10 * n) for n, step in enumerate(steps, 1) for time in step["beat"]["time"]]
    return np.concatenate([step["trace"] for step in steps]), beats, steps[-1]["o"][-1].tolist()


def assert_same(frame, wanted):
    assert np.argwhere((frame != wanted).any(axis=2))[:5].tolist() == []


def test_marks_sit_on_the_r_peaks_of_a_real_ecg(screen, ecg):
    cleaned, beats, reading = ecg
    screen.play(cleaned, beats)
    screen.show(*reading)
    frame = screen.frame()
    assert_same(frame, picture(PARAMS, cleaned, beats, reading))
    assert read_rate(frame) == round(reading[0] / 16)
    tops = (frame[k.GRID_TOP :] == k.eight_bit(k.GREEN)).all(axis=2).argmax(axis=0)
    marks = read_marks(frame)
    assert len(marks) >= 4
    for x in marks:
        around = tops[max(x - 20, 0) : x + 20]
        assert tops[x - 1 : x + 2].min() == around[around > 0].min() < k.BASELINE - k.GRID_TOP - 40


@pytest.mark.parametrize("state", [state for state in State if state != State.GOOD])
def test_a_reason_takes_the_place_of_the_rate(screen, state):
    screen.show(1200, 50, State.GOOD)
    screen.show(1200, 50, state)
    frame = screen.frame()
    assert_same(frame, picture(PARAMS, NOTHING, reading=(1200, 50, state)))
    assert read_rate(frame) == state.label


@pytest.mark.parametrize(
    ("bpm", "shown"), [(0, 0), (119, 7), (952, 60), (1591, 99), (1592, 100), (5568, 348), (BPM.high, 512)]
)
def test_every_digit_and_the_rounding(screen, bpm, shown):
    screen.show(bpm, 50, State.GOOD)
    frame = screen.frame()
    assert_same(frame, picture(PARAMS, NOTHING, reading=(bpm, 50, State.GOOD)))
    assert read_rate(frame) == shown


def test_a_reading_in_the_middle_of_the_digits_waits_for_the_next_frame(screen):
    screen.show(16 * 188, 50, State.GOOD)
    upper = screen.record(100 * LINE_CLOCKS)
    screen["reading_valid"], screen["reading_bpm"], screen["reading_state"] = 1, 16 * 72, State.GOOD
    lower = screen.record(CLOCKS_FOR_A_FRAME)
    frames = decode_frames({name: np.append(upper[name], lower[name]) for name in upper})
    assert list(map(read_rate, frames)) == [188, 72]


@pytest.mark.parametrize("count", [1, WIDTH - 1, WIDTH, 2 * WIDTH - 5, 4 * WIDTH + 100])
def test_rails_and_marks_at_the_edges_of_a_sweep(screen, count):
    cleaned = rng().integers(-3000, 4500, count)
    cleaned[100:110], cleaned[110:120], cleaned[-50::7] = CLEANED.high, CLEANED.low, CLEANED.high
    peaks = [time for time in range(count) if time % WIDTH in (0, 110, 126, WIDTH - 2)]
    beats = [(time, time + 1 + time % 50) for time in peaks if time + time % 50 < count]
    screen.play(cleaned, beats)
    assert_same(screen.frame(), picture(PARAMS, cleaned, beats))


def test_a_restart_clears_the_screen_and_counts_samples_afresh(screen, ecg):
    cleaned, beats, reading = ecg
    screen.play(cleaned[:1001], beats)
    screen.show(*reading)
    screen.pulse("restart")
    assert_same(screen.frame(), picture(PARAMS, NOTHING))
    screen.play(cleaned[:500], beats)
    frame = screen.frame()
    assert_same(frame, picture(PARAMS, cleaned[:500], [beat for beat in beats if beat[1] <= 500]))
    assert read_marks(frame) and read_rate(frame) == "settling"


def test_a_freeze_holds_the_trace_but_not_the_rate(screen, ecg):
    cleaned, beats, reading = ecg
    thawed = next(time for time, _ in beats if time > 2400) + 5  # Between an R peak and its detection.
    screen.play(cleaned[:900], beats)
    screen["freeze"] = 1
    screen.play(cleaned[:thawed], beats, start=900)
    screen.show(*reading)
    before = [beat for beat in beats if beat[1] <= 900]
    assert_same(screen.frame(), picture(PARAMS, cleaned[:900], before, reading, frozen=True))
    screen["freeze"] = 0
    screen.play(cleaned, beats, start=thawed)
    frame = screen.frame()
    assert_same(frame, picture(PARAMS, cleaned, beats, reading, first=thawed))
    assert read_marks(frame) == [time - thawed for time, _ in beats if time >= thawed] != []


@pytest.mark.parametrize("mm_per_mv", [5, 10, 20])
def test_the_grid_is_that_of_ecg_paper(mm_per_mv):
    millivolt = np.full(SAMPLE_RATE, round(CODES_PER_MV * (1 << CLEANED_FRACTION)))
    frame = picture(PARAMS.changed({"mm_per_mv": mm_per_mv}), millivolt)[k.GRID_TOP :]
    rows, columns = np.nonzero((frame == k.eight_bit(k.GREEN)).all(axis=2))
    assert columns.max() == 25 * k.MILLIMETRE
    assert abs(k.BASELINE - k.GRID_TOP - rows.min() - mm_per_mv * k.MILLIMETRE) <= 1


@pytest.mark.parametrize(
    ("pin", "cause"),
    [("hsync", "HSYNC"), ("vsync", "VSYNC"), ("enable", "enable"), ("blue", "not black")],
)
def test_the_decoder_refuses_one_wrong_clock(screen, pin, cause):
    pins = screen.record(FRAME_CLOCKS + 20)
    pins[f"video_{pin}"][100 * LINE_CLOCKS + 50] ^= 1
    with pytest.raises(CheckError, match=cause):
        decode_frames(pins)


def test_a_short_recording_and_a_damaged_digit_are_refused(screen):
    with pytest.raises(CheckError, match="no whole frame"):
        decode_frames(screen.record(FRAME_CLOCKS))
    frame = picture(PARAMS, NOTHING, reading=(1200, 50, State.GOOD))
    frame[k.DIGITS_AT[2][1] + 20, k.DIGITS_AT[2][0] + 20] = 255
    with pytest.raises(CheckError, match="not in the font"):
        read_rate(frame)
