"""Each stream core keeps its timing contract in Verilator, and the manual and the export state it."""

import numpy as np
import pytest

from pulsegate_models.compress.wavelet import SHORTEST_BLOCK
from pulsegate_models.devices.digital_front_end import DigitalFrontEndParams
from pulsegate_models.node.messages import Note, Stop
from pulsegate_models.node.packets import BLOCK_SAMPLES, RANGE_BITS
from pulsegate_tb.catalogue import CORES
from pulsegate_tb.compress.blocks import in_blocks
from pulsegate_tb.compress.wavelet import at_step
from pulsegate_tb.core import Core
from pulsegate_tb.node.script import session, waking
from pulsegate_tb.sim.benches import bench_cases
from pulsegate_tb.sim.harness import Harness, LostWordError
from pulsegate_tb.stimulus import rng

STREAM_CORES = {name: core for name, core in CORES.items() if isinstance(core, Core)}
QUICK = {"estimator", "front-end", "square-root"}
"""Other tests build these simulators anyway."""
NO_CONTRACT = "a core in the catalogue needs a timing_contract in its parameters; see CONTRIBUTING.md"
CONFIGURATIONS = [
    pytest.param(
        core.configured(settings),
        id=f"{name}-{variant}",
        marks=[] if name in QUICK and not settings else [pytest.mark.slow],
    )
    for name, core in STREAM_CORES.items()
    for variant, settings in {"default": {}, **core.variants}.items()
]


def noise_then_a_stop(params):
    """The longest block to send, and a session that ends on the sample after it."""
    count, half = params.span * BLOCK_SAMPLES + 1, 1 << (RANGE_BITS - 2)
    ecg, respiration = rng().integers(-half, half, (2, count))
    words = params.i.words(ecg=ecg, respiration=respiration, kind=Note.MARKER, rated=1)
    if params.mode == "wavelet":  # It takes any height, and its step is the fewest counts at a gain of 1.
        words["ecg"], words["gain"] = np.where(ecg > 0, params.i["ecg"].high, params.i["ecg"].low), 1
    words["stop"][-1] = Stop.BUTTON
    return words


def stimuli(core):
    params, cases = core.params, list(bench_cases(core).values())
    if core.name == "packetiser":
        cases.append(noise_then_a_stop(params))
    if core.name == "node-logic":
        noise = noise_then_a_stop(params.packetiser)
        cases.append(np.concatenate([waking(params.hold_looks), session(noise["ecg"], noise["respiration"])]))
    if core.name == "wavelet":  # Its contract is for long blocks, and for its own step.
        cases.append(in_blocks(params, rng().integers(0, 2, SHORTEST_BLOCK) * params.i["sample"].high))
        blocks = (in_blocks(params, np.resize(words["sample"], SHORTEST_BLOCK)) for words in cases)
        cases = [at_step(params.step, block) for block in blocks]
    if core.name == "rhythm":  # At thousands of cycles a word, its long scenes would take minutes.
        cases = [words for words in cases if len(words) < 3000]
    if core.name in ("front-end", "heart-rate"):
        for words in cases:
            words["rate"] = DigitalFrontEndParams.rate_word(params.timing_contract.rate_hz)
    # Twice, so that the end of a frame or a block is followed by more.
    return [np.concatenate([words, words]) for words in cases]


@pytest.mark.parametrize("core", CONFIGURATIONS)
def test_a_core_keeps_its_contract_and_needs_half_of_it(core):
    contract, verilog, cases = core.params.timing_contract, core.verilog(), stimuli(core)
    assert contract, NO_CONTRACT

    def longest_stall(pace):
        stalls = []
        for words in cases:
            with Harness(core.name, verilog, core.params, pace=pace) as harness:
                list(harness.feed(words))
                stalls.append(harness.longest_stall)
        return max(stalls)

    assert longest_stall(contract.pace) <= contract.longest_stall, "the core stalls for longer than it states"
    # The estimator's stall is that of full queues, and no known signal fills them behind the tracker.
    has_queues = core.name == "heart-rate" or (core.name == "estimator" and core.params.detects_beats)
    has_queues |= core.name == "node-logic" and core.params.with_rhythm
    least = contract.pace if has_queues else contract.longest_stall
    assert least / 2 <= longest_stall(None) <= contract.longest_stall, (
        "the stated stall must be from one to two times the longest that the bench cases cause"
    )
    if contract.pace > 1:
        with pytest.raises(LostWordError):
            longest_stall(contract.pace / 2)


def test_every_stream_core_has_a_contract():
    assert [name for name, core in STREAM_CORES.items() if not core.params.timing_contract] == [], NO_CONTRACT


def test_the_export_states_the_contract_of_its_own_parameters(cli, tmp_path):
    assert cli("export", "square-root", "-o", tmp_path, "--set", "root_bits=9").status == 0
    (page,) = (path.read_text() for path in tmp_path.glob("*.md"))
    assert "that rate, Hz | 2,000 |" in page and "stays low, cycles | 9 |" in page
