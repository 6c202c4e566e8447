"""How far fixed point is from floating point."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pulsegate.formats.reader import open_recording
from pulsegate_models.devices.front_end import FrontEnd
from pulsegate_models.dsp.fft import FftModel, FftParams, complex_values
from pulsegate_models.dsp.real_fft import RealFftModel, RealFftParams
from pulsegate_models.rate.estimator import EstimatorModel, EstimatorParams, lags_reference
from pulsegate_models.signals import BPM_FRACTION, SAMPLE_RATE, State
from pulsegate_models.words import Words
from pulsegate_tb.dsp.fft import FFT
from pulsegate_tb.sim.benches import bench_cases
from pulsegate_tb.stimulus import random_words

from ..databases import mitdb
from ..figures import Figures


def fft_signal_to_error_db(params: FftParams, frame: Words) -> float:
    signal = frame["re"] + 1j * frame["im"]
    exact = np.fft.ifft(signal, norm="forward") if frame["inverse"][0] else np.fft.fft(signal)
    error = complex_values(FftModel(params).process(frame)) - exact
    return 20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(error))


def fft_frames(params: FftParams) -> dict[str, Words]:
    noise, angle = (
        random_words(params.i, params.size),
        2 * np.pi * 37.3 * np.arange(params.size) / params.size,
    )
    cases = bench_cases(FFT.with_params(params))
    return {
        "full-scale noise": params.i.words(re=noise["re"], im=noise["im"]),
        "full-scale noise, inverse": params.i.words(re=noise["re"], im=noise["im"], inverse=1),
        "noise at 1/64 of full scale": params.i.words(re=noise["re"] >> 6, im=noise["im"] >> 6),
        "full-scale tone": params.i.words(re=np.rint(params.i["re"].high * np.cos(angle)).astype(int)),
        "both parts on the rails": cases["largest bin"],
        "ECG": cases["real ECG"][: params.size],
    }


def real_fft_signal_to_error_db(params: RealFftParams, frame: Words) -> float:
    exact = np.fft.rfft(frame)
    error = complex_values(RealFftModel(params).process(frame)) - exact
    return 20 * np.log10(np.linalg.norm(exact) / np.linalg.norm(error))


def real_fft_frames(params: RealFftParams) -> dict[str, Words]:
    """The real parts of the complex transform's frames."""
    frames = fft_frames(FftParams(**params.settings()))
    frames["square wave on the rails"] = frames.pop("both parts on the rails")
    return {
        name: params.i.words(sample=frame["re"]) for name, frame in frames.items() if "inverse" not in name
    }


def peak_agreement(records: Iterable[Path], method: str, scale: float, seconds: int = 300) -> float:
    """Percentage of shown windows in which fixed and floating point pick the same lag, within one."""
    params, agree = EstimatorParams(method=method), []
    for recording in map(open_recording, records):
        signal = recording.read(0, 0, recording.length_within(0, seconds))
        samples = FrontEnd(recording.channels[0].fs).process(signal * scale)
        readings = EstimatorModel(params).process(samples)
        bpm = (readings["bpm"] + 0.5) / (1 << BPM_FRACTION)
        fixed = np.rint(60 * SAMPLE_RATE / params.correlator.decimation / bpm)
        floating = np.array(lags_reference(params, samples["code"]), dtype=float)
        agree.append((np.abs(fixed - floating) <= 1)[readings["state"] == State.GOOD])
    return 100 * float(np.concatenate(agree).mean())


def measure(figures: Figures) -> None:
    params = FftParams()
    errors = ([name, fft_signal_to_error_db(params, frame)] for name, frame in fft_frames(params).items())
    figures.table(["FFT input", "signal to error, dB"], errors, name="fft")
    real = RealFftParams()
    errors = (
        [name, real_fft_signal_to_error_db(real, frame)] for name, frame in real_fft_frames(real).items()
    )
    figures.table(["Real FFT input", "signal to error, dB"], errors, name="real_fft")
    for method in ("classic", "correlation"):
        for scale in (1.0, 0.25):
            agreement = peak_agreement(mitdb(), method, scale)
            figures.check(f"{method}, input times {scale}: same peak as float, %", agreement, least=99)
