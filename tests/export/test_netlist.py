"""The estimator, or all of `heart-rate`, after synthesis, in models of each family's cells."""

from dataclasses import replace

import numpy as np
import pytest

from pulsegate import ToolError
from pulsegate.fpga.boards import (
    CYCLONE_V_SYNTHESIS,
    ECP5_FLOW,
    GOWIN_FLOW,
    ICE40_FLOW,
    MISTRAL_FLOW,
    XILINX_SYNTHESIS,
)
from pulsegate.fpga.yowasp import run_yowasp, version_of
from pulsegate_models.signals import State
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.sim.harness import Harness
from pulsegate_tb.sim.lockstep import join_outputs
from pulsegate_tb.stimulus import ecg_samples
from pulsegate_tb.toolchain.cache import cached
from pulsegate_tb.toolchain.verilator import build_simulator
from tests.export.cell_models import cells_in, with_cell_models

FLOWS = {
    "ice40": (ICE40_FLOW.synthesis.command, {"SB_CARRY", "SB_RAM40_4K", "SB_SPRAM256KA", "SB_MAC16"}),
    "ecp5": (ECP5_FLOW.synthesis.command, {"CCU2C", "DP16KD", "MULT18X18D"}),
    "cyclone-v": (CYCLONE_V_SYNTHESIS.command, {"MISTRAL_ALUT_ARITH", "MISTRAL_M10K", "MISTRAL_MUL18X18"}),
    "cyclone-v-no-dsp": (MISTRAL_FLOW.synthesis.command, {"MISTRAL_ALUT_ARITH", "MISTRAL_M10K"}),
    "gowin": (GOWIN_FLOW.synthesis.command, {"SPX9", "MULT18X18"}),
    "xilinx": (XILINX_SYNTHESIS.command, {"CARRY4", "RAMB18E1", "DSP48E1"}),
}
"""The command that `pulsegate build` gives Yosys, and the special cells that it must use."""
SPECIAL_CELLS = {"ALU"}.union(*(cells for _, cells in FLOWS.values()))
"""No flow may use the Gowin's carry chain."""


def synthesised(verilog, synthesis):
    try:
        version = version_of("yosys")
    except ToolError as error:
        pytest.skip(str(error))
    # With single-bit nets, Verilator does not take a carry chain for a loop.
    script = f"read_verilog top.v; {synthesis} -top top; splitnets; opt_clean -purge; write_verilog -noattr netlist.v"

    def build(folder):
        (folder / "top.v").write_text(verilog)
        run_yowasp("yosys", ["-q", "-p", script], folder)

    return (cached("netlist", [verilog, script, version], build) / "netlist.v").read_text()


def build_unoptimised(verilog, recipe):
    """Optimising thousands of cells takes longer than this run does."""
    return build_simulator(verilog, replace(recipe, compiler_flags=[*recipe.compiler_flags, "-O0"]))


@pytest.mark.slow
@pytest.mark.parametrize("flow", FLOWS)
def test_the_netlist_equals_the_model_on_real_ecg(flow, monkeypatch):
    monkeypatch.setattr("pulsegate_tb.sim.harness.build_simulator", build_unoptimised)
    core, samples = find_core("estimator"), ecg_samples(7)
    if flow in ("gowin", "xilinx"):
        core = find_core("heart-rate")
        samples = core.from_ecg(core.params, ecg_samples(8))
    expected = core.model(core.params).run(samples)
    assert State.GOOD in expected["o"]["state"]

    synthesis, special_cells = FLOWS[flow]
    netlist = synthesised(core.verilog(), synthesis)
    assert cells_in(netlist) & SPECIAL_CELLS == special_cells
    assert "always" not in netlist

    with Harness("netlist", with_cell_models(netlist, flow.removesuffix("-no-dsp")), core.params) as harness:
        got = join_outputs([*harness.feed(samples), *harness.drain()])
    for stream, layout in core.params.outputs.items():
        assert len(expected[stream]) or stream == "hrv"  # Those sums take a minute.
        np.testing.assert_array_equal(layout.table(got[stream]), layout.table(expected[stream]), stream)
