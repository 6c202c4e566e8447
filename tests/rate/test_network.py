"""The log scale, the networks as programs, and the fitting of their weights."""

from dataclasses import replace

import numpy as np
import pytest

from bench.training import __main__ as training
from bench.training.fitting import Examples, Fit
from pulsegate import export_core
from pulsegate_hdl.rate import beats as detector_rtl
from pulsegate_hdl.sequencer.assembler import MOST_WEIGHTS
from pulsegate_models.dsp.network import Network, evaluate, log_scale
from pulsegate_models.rate import beats, fusion, weights
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.programs.interpreter import Interpreter
from pulsegate_tb.sim.benches import run_bench


def test_the_log_scale_is_within_three_steps_of_the_logarithm():
    values = np.unique(np.geomspace(16, 2**23, 3000).astype(int))
    error = [log_scale(value) for value in values] - 16 * (np.log2(values) - 3)
    assert error.min() > -2.8 and error.max() <= 1e-9
    assert [log_scale(value) for value in range(32)] == list(range(32))


def test_the_weights_are_in_the_order_of_the_inputs():
    assert tuple(weights.BEAT_NETWORK.weights) == beats.INPUTS
    assert tuple(weights.QUALITY_NETWORK.weights) == fusion.INPUTS


def test_other_weights_leave_the_program_as_it_is(monkeypatch):
    shipped, network = Interpreter(CORES["beat-detector"]).image, weights.BEAT_NETWORK
    reversed_units = {name: row[::-1] for name, row in network.weights.items()}
    monkeypatch.setattr(detector_rtl, "BEAT_NETWORK", replace(network, weights=reversed_units))
    retrained = Interpreter(CORES["beat-detector"]).image
    assert retrained.code == shipped.code and retrained.weights != shipped.weights


@pytest.mark.parametrize(
    ("network", "cause"),
    [
        (Network({"x": (200,)}, (0,), (1,)), "not 200"),
        (Network({"x": (1,)}, (10**6,), (1,)), "a bias of 1000000"),
        (
            Network({"x": (1,) * MOST_WEIGHTS}, (0,) * MOST_WEIGHTS, (1,) * MOST_WEIGHTS),
            "weights, and a sequencer holds",
        ),
    ],
)
def test_training_and_export_refuse_a_network_that_does_not_fit(
    network, cause, monkeypatch, capsys, cli, tmp_path
):
    monkeypatch.setitem(training.PARTS, "rate", (lambda: {"QUALITY_NETWORK": network}, weights))
    monkeypatch.setattr(weights, "__file__", str(tmp_path / "weights.py"))
    assert training.main("rate") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line

    monkeypatch.setattr(
        detector_rtl,
        "BEAT_NETWORK",
        replace(network, weights=dict.fromkeys(beats.INPUTS, network.weights["x"])),
    )
    assert cli("export", "beat-detector", "--set", "delay=26", "-o", tmp_path).refused(cause)
    assert not list(tmp_path.iterdir())


class LongerDetector(detector_rtl.BeatDetector):
    def write(self, program):
        spare = program.variables("count")
        for _ in range(300):
            program.add(spare.count, 1)
        super().write(program)


@pytest.mark.slow
def test_a_detector_with_600_more_instructions_exports_and_passes_its_bench(tmp_path):
    core = replace(CORES["beat-detector"], rtl=LongerDetector)
    assert Interpreter(core).image.instructions > Interpreter(CORES["beat-detector"]).image.instructions + 600
    export_core(core, tmp_path)
    assert "prefix" in (tmp_path / "pulsegate_beat_detector.lst").read_text()
    assert run_bench(core) > 0


@pytest.mark.slow
def test_a_rounded_network_learns_a_rule_and_can_be_written_out():
    chance = np.random.default_rng(0)
    inputs = chance.integers(-60, 60, (4000, 2))
    labels = np.abs(inputs[:, 0] - 10) > inputs[:, 1]
    examples = Examples(inputs, labels.astype(np.float32), np.ones(len(labels)))
    fit = Fit(examples, ["a", "b"], 6, 8, 1e-5, chance)
    fit.train(examples, 1000)
    network = fit.rounded(examples, 150)

    training.check_fits(network)
    assert np.mean([evaluate(network.table, row) > 0 for row in inputs] == labels) > 0.98
    exec(training.source(FITTED=network), written := {"__package__": weights.__package__})
    assert written["FITTED"] == network
