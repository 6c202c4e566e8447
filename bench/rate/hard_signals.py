"""Random signals of the kinds that fool a rate meter: waves that are no beats, and beats that look like none.

They are made up, or cut from recorded hearts. None is a patient's recording of that condition.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy.signal import bessel, butter, iirnotch, lfilter, resample_poly, sosfilt

from pulsegate_models.words import Floats

from .hearts import BEFORE_S, FS, Heart, Signal, bells, complexes, either_sign, log_uniform, steady

SECONDS = 50
NO_BEATS = np.empty(0)
_FINE_FS = 9000
"""A multiple of each rate to which pulses are brought."""
Hearts = Sequence[Heart]


def _hiss(chance: Generator, length: int) -> Floats:
    return chance.normal(0, chance.choice([0, 0.005, log_uniform(chance, 0.003, 0.02)]), length)


def _onset(chance: Generator, signal: Signal) -> float:
    """When the trouble starts: at once, or after the core has learned the heart."""
    return float(chance.choice([0, 1, 1]) * chance.uniform(0.15, 0.4) * len(signal.mv) / signal.fs)


def _without(chance: Generator, signal: Signal, dropped: np.ndarray) -> Signal:
    """These beats lose their QRS and T, and keep their P waves."""
    mv, before = signal.mv.copy(), chance.uniform(0.07, 0.095)
    after = min(chance.uniform(0.42, 0.5), signal.interval_s - chance.uniform(0.12, 0.22))
    hiss = _hiss(chance, len(mv))
    for beat in signal.beats_s[dropped]:
        start, end = max(int((beat - before) * FS), 0), min(int((beat + after) * FS), len(mv) - 1)
        mv[start:end] = np.linspace(mv[start if start else end], mv[end], end - start) + hiss[start:end]
    return Signal(mv * either_sign(chance) * log_uniform(chance, 0.75, 1.35), FS, signal.beats_s[~dropped])


def standstill(chance: Generator, hearts: Hearts) -> Signal:
    """The ventricles stop, and the P waves go on."""
    signal = steady(chance, hearts, SECONDS)
    return _without(chance, signal, signal.beats_s >= _onset(chance, signal))


def partial_block(chance: Generator, hearts: Hearts) -> Signal:
    """One P wave in two or three is conducted, or one in three to five is not."""
    signal = steady(chance, hearts, SECONDS)
    count = np.arange(len(signal.beats_s))
    conducted = (
        count % chance.integers(2, 4) == 0 if chance.random() < 0.8 else count % chance.integers(3, 6) > 0
    )
    return _without(chance, signal, ~conducted & (signal.beats_s >= _onset(chance, signal)))


def complete_block(chance: Generator, hearts: Hearts) -> Signal:
    """Slow escape beats, and P waves at a rate of their own."""
    if hearts and chance.random() < 0.5:
        atria = steady(chance, hearts, SECONDS)
        mv = _without(chance, atria, atria.beats_s >= 0).mv
    else:
        time = np.arange(SECONDS * FS) / FS
        p_waves = np.arange(chance.random(), SECONDS, 60 / chance.uniform(55, 125))
        mv = chance.uniform(0.08, 0.3) * bells(time, p_waves, chance.uniform(0.016, 0.028))
        mv = mv * either_sign(chance) + _hiss(chance, len(time))
    time, least = np.arange(len(mv)) / FS, max(0.45, 1.4 * float(np.ptp(np.diff(mv[:: FS // 15]))))
    beats = np.cumsum(60 / chance.uniform(22, 45) * chance.normal(1, chance.uniform(0, 0.02), SECONDS))
    beats, height = beats - beats[0] + chance.uniform(0.2, 2), least * log_uniform(chance, 1, 3)
    beats = beats[beats < time[-1] - 0.5]
    if hearts and chance.random() < 0.4:
        waves = complexes(steady(chance, hearts, SECONDS))
        for beat in beats:
            wave = waves[chance.integers(len(waves))]
            mv[round((beat - BEFORE_S) * FS) :][: len(wave)] += height / np.ptp(waves[0]) * wave
    else:
        t_waves = bells(time, beats + chance.uniform(0.3, 0.48), chance.uniform(0.05, 0.08))
        qrs = bells(time, beats, chance.uniform(0.012, 0.03))
        mv += either_sign(chance) * height * (qrs - chance.uniform(-0.2, 0.5) * t_waves)
    return Signal(mv, FS, beats)


def narrow_qrs(chance: Generator, hearts: Hearts) -> Signal:
    """An adult's ECG sped up, which gives an infant's rate and QRS width."""
    speed, fs = round(chance.uniform(1.5, 2.3), 1), int(chance.choice([250, 360, 500, 1000]))
    mv, _, beats = steady(chance, hearts, SECONDS * speed)
    mv = resample_poly(mv, fs, round(FS * speed))
    return Signal(mv * either_sign(chance) * log_uniform(chance, 0.7, 1.8), fs, beats / speed)


def tall_t(chance: Generator, hearts: Hearts) -> Signal:
    """A peaked T wave of either sign, as tall as the QRS complex, that may come late."""
    if hearts and chance.random() < 0.5:
        signal = steady(chance, hearts, SECONDS)
        height, width = signal.height * chance.uniform(0.5, 1.1), chance.uniform(0.033, 0.06)
    else:
        interval, time = 60 / log_uniform(chance, 35, 125), np.arange(SECONDS * FS) / FS
        beats = np.cumsum(interval * chance.normal(1, chance.choice([0, 0.03]), 3 * SECONDS))
        beats, narrow = beats - interval * chance.uniform(0.1, 0.9), chance.uniform(0.008, 0.014)
        beats = beats[beats < SECONDS - 0.1]
        mv = bells(time, beats, narrow) - chance.choice([0, 0, 0.3]) * bells(
            time, beats + 2.5 * narrow, narrow
        )
        mv += chance.choice([0, 0.12]) * bells(time, beats - 0.17, 0.022)
        signal, height = Signal(mv + _hiss(chance, len(mv)), FS, beats), chance.uniform(0.8, 1.5)
        width = narrow + chance.uniform(0.018, 0.035)
    late = chance.uniform(0.2, min(0.45, 0.5 * signal.interval_s + 0.03))
    t_waves = bells(signal.time_s, signal.beats_s + late, width * chance.choice([1, 1, 1.4]), width)
    mv = signal.mv + chance.choice([1, 1, -1]) * height * t_waves
    return signal._replace(mv=mv * either_sign(chance) * log_uniform(chance, 0.6, 2))


def odd_shape(chance: Generator, hearts: Hearts) -> Signal:
    """A notched QRS complex with a deep T wave, or an ST segment that is lifted into the T wave."""
    signal = steady(chance, hearts, SECONDS)
    mv, time, beats, height = signal.mv, signal.time_s, signal.beats_s, signal.height
    t_peaks = beats + chance.uniform(0.2, 0.36) * signal.interval_s**0.5
    if chance.random() < 0.5:
        mv = (mv + chance.uniform(0.5, 1.1) * np.roll(mv, round(chance.uniform(0.025, 0.07) * FS))) / 1.6
        wave = bells(time, t_peaks + 0.04, chance.uniform(0.04, 0.07), chance.uniform(0.03, 0.05))
    else:
        fall = chance.uniform(0.025, 0.05)
        starts, ends = (
            np.cumsum(bells(time, at, s)) / (s * FS * 2.5066) for at, s in ((beats, 0.012), (t_peaks, fall))
        )
        inside = np.clip(starts - ends, 0, 1)
        wave = chance.uniform(0.3, 0.8) * inside + chance.uniform(0, 0.6) * bells(
            time, t_peaks - 0.05, 0.05, fall
        )
    return signal._replace(mv=mv + either_sign(chance) * chance.uniform(0.4, 0.9) * height * wave)


def _pulses(chance: Generator, times_s: Floats, seconds: float, fs: int) -> Floats:
    """Pacing pulses as a recorder leaves them: bare or with a tail, and widened or ringing from its filters."""
    width_s, height = (
        log_uniform(chance, 0.0002, 0.002),
        log_uniform(chance, 2, 30 if chance.random() < 0.8 else 700),
    )
    if chance.random() < 0.5:
        width_s = 0.002
    time = np.arange(_FINE_FS // 2) / _FINE_FS
    tail = (
        chance.choice([0, 1, 1])
        * log_uniform(chance, 0.1, 2.2)
        * np.exp(-time / log_uniform(chance, 0.004, 0.1))
    )
    pulse = either_sign(chance) * np.where(time < width_s, height, -tail)
    fine = np.zeros(round((seconds + 1) * _FINE_FS))
    for start in np.rint(times_s[(times_s > 0) & (times_s < seconds)] * _FINE_FS).astype(int):
        fine[start : start + len(pulse)] += pulse
    step, recorder = _FINE_FS // fs, chance.choice(["bare", "low pass", "ringing"], p=[0.25, 0.55, 0.2])
    if recorder == "bare":
        mv = fine[: len(fine) // step * step].reshape(-1, step).mean(axis=1)
    elif recorder == "ringing":
        mv = resample_poly(resample_poly(fine, 1, _FINE_FS // 125), fs, 125)
    else:
        order, corner_hz = (
            chance.choice([1, 2, 2, 2, 4]),
            chance.choice([40, 150, log_uniform(chance, 35, 150)]),
        )
        design = butter if chance.random() < 0.8 else bessel
        mv = sosfilt(
            design(order, corner_hz * (1 if design is butter else 1.3), fs=_FINE_FS, output="sos"), fine
        )[::step]
    if chance.random() < 0.2:
        mv = lfilter(*iirnotch(chance.choice([50, 60]), log_uniform(chance, 2, 20), fs=fs), mv)
    if chance.random() < 0.25:
        mv = sosfilt(butter(1, log_uniform(chance, 0.05, 0.7), "highpass", fs=fs, output="sos"), mv)
    return mv[: round(seconds * fs)]


def _pacer_times(chance: Generator, from_s: float = 0) -> Floats:
    """Of one chamber, or of two."""
    times = np.arange(
        from_s + chance.random(), SECONDS, 60 / chance.choice([60, 70, 90, chance.uniform(45, 130)])
    )
    return np.append(times, times - chance.uniform(0.14, 0.26)) if chance.random() < 0.2 else times


def _stopping(chance: Generator, hearts: Hearts) -> Signal:
    """A heart that beats for a while, or not at all, and then leaves a flat line."""
    mv = np.zeros(SECONDS * FS)
    beats: Floats = NO_BEATS
    if hearts and chance.random() < 0.4:
        heart = steady(chance, hearts, SECONDS)
        beats = heart.beats_s[: chance.integers(6, 16)]
        end = round((beats[-1] + 0.45) * FS)
        mv[:end] = heart.mv[:end] - heart.mv[end]
    return Signal(mv, FS, beats)


def pacer_alone(chance: Generator, hearts: Hearts) -> Signal:
    """A pacemaker that captures nothing."""
    heart, fs = _stopping(chance, hearts), int(chance.choice([250, 360, 500, 1000]))
    pulses = _pulses(chance, _pacer_times(chance, heart.beats_s.max(initial=0)), SECONDS, fs)
    return Signal(resample_poly(heart.mv, fs, FS) + pulses + _hiss(chance, len(pulses)), fs, heart.beats_s)


def paced(chance: Generator, hearts: Hearts) -> Signal:
    """Pulses before the P waves, before the QRS complexes or before both."""
    heart = steady(chance, hearts, SECONDS)
    seconds, mv = len(heart.mv) / FS, heart.mv.copy()
    atrial, ventricular = chance.uniform(0.18, 0.32), chance.uniform(0.04, 0.09)
    for lead_s in ([atrial], [atrial], [ventricular], [atrial, ventricular])[chance.integers(4)]:
        pulses = _pulses(chance, heart.beats_s - lead_s, seconds, FS)
        mv += pulses * min(1, 3 / np.abs(pulses).max())
    return heart._replace(mv=mv)


def loose_electrode(chance: Generator, hearts: Hearts) -> Signal:
    """Steps through an amplifier's band-pass filter: between two levels, or of any size."""
    heart, fs = _stopping(chance, hearts), int(chance.choice([125, 250, 360, 500]))
    gaps = 0.1 + chance.exponential(log_uniform(chance, 0.4, 2), 400)
    if chance.random() < 0.15:
        gaps = chance.normal(chance.uniform(0.4, 1.2), 0.02, 400)
    levels = np.arange(401) % 2 if chance.random() < 0.6 else np.cumsum(chance.normal(0, 1, 401))
    steps = levels[
        np.searchsorted(heart.beats_s.max(initial=0) + np.cumsum(gaps), np.arange(SECONDS * fs) / fs)
    ]
    band = chance.choice([0.05, 0.5, 0.5, 1]), min(chance.choice([25, 40, 40, 100]), 0.4 * fs)
    mv = sosfilt(butter(chance.integers(1, 3), band, "bandpass", fs=fs, output="sos"), steps - steps[0])
    mv = mv * either_sign(chance) * log_uniform(chance, 0.3, 3) + _hiss(chance, len(mv))
    return Signal(resample_poly(heart.mv, fs, FS) + mv, fs, heart.beats_s)


KINDS: dict[str, Callable[[Generator, Hearts], Signal]] = {
    "standstill": standstill,
    "partial block": partial_block,
    "complete block": complete_block,
    "narrow QRS": narrow_qrs,
    "tall T": tall_t,
    "notch or ST elevation": odd_shape,
    "paced": paced,
    "pacer alone": pacer_alone,
    "loose electrode": loose_electrode,
}
