"""Cycle counts, and the speeds of harness, cocotb and golden model relative to one another."""

from pulsegate_models.rate.estimator import METHODS
from pulsegate_models.words import Words
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.core import Core
from pulsegate_tb.sim.bench_kit import PERIOD_PS
from pulsegate_tb.sim.benches import run_cocotb
from pulsegate_tb.sim.harness import Harness
from pulsegate_tb.stimulus import ecg_samples

from ..figures import Figures, best_times

SECONDS = 60


def cycles_of(core: Core, verilog: str, words: Words) -> int:
    with Harness(core.name, verilog, core.params) as harness:
        list(harness.feed(words))
        list(harness.drain())
        return harness.cycles


def measure(figures: Figures) -> None:
    core, samples = find_core("estimator"), ecg_samples(SECONDS)
    verilog = core.verilog()
    cycles = cycles_of(core, verilog, samples)
    harness_s, model_s = best_times(
        lambda: cycles_of(core, verilog, samples), lambda: core.model(core.params).run(samples), rounds=20
    )
    (test,) = run_cocotb(
        "yardstick", verilog, "bench.speed.clocked_bench", {"codes": samples["code"][:600].tolist()}
    )
    cocotb_rate = float(test["sim_time_duration"]) * 1000 / PERIOD_PS / float(test["time"])
    figures.table(
        ["estimator", "cycles a second", "times real time"],
        [
            ["cocotb, woken each clock", cocotb_rate, cocotb_rate / cycles * SECONDS],
            ["C++ harness", cycles / harness_s, SECONDS / harness_s],
            ["golden model", "", SECONDS / model_s],
        ],
    )
    figures.check("harness over cocotb", cycles / harness_s / cocotb_rate, least=20)
    figures.check("golden model over harness", harness_s / model_s, least=30)
    figures.check("cycles for a second of signal", cycles // SECONDS, most=36_000)

    for method in METHODS:
        every_sample = core.configured({"method": method, "hop": 1})
        per_sample = cycles_of(every_sample, every_sample.verilog(), samples[:400]) // 400
        figures.check(f"{method}, hop 1: cycles a sample (6 MHz / 200 Hz)", per_sample, most=30_000)
    fft = find_core("fft")
    words = fft.from_ecg(fft.params, samples[: fft.params.size])
    computing = cycles_of(fft, fft.verilog(), words) - 2 * fft.params.size
    figures.check("1024-point FFT: cycles between input and output", computing, most=5300)
    real = find_core("real-fft")
    words = real.from_ecg(real.params, samples[: real.params.size])
    computing = cycles_of(real, real.verilog(), words) - real.params.size - (real.params.points + 1)
    figures.check("FFT of 1024 real samples: cycles between input and output", computing, most=2900)
