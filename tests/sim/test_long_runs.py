"""Counters of time and sequence, as they change sign and wrap.

Narrow ones are run round. Wide ones leap there, by a process that is added to the generated Verilog.
"""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from pulsegate import receive
from pulsegate.node.receiver.framing import Deframer, read_clock
from pulsegate_hdl.sequencer.instructions import WORD_BITS
from pulsegate_models.devices.link import COUNT_BITS, STREAM_ADC
from pulsegate_models.node.messages import Stop
from pulsegate_models.node.packets import BLOCK_SAMPLES, CLOCK_BITS, SEQUENCE_BLOCK_BITS
from pulsegate_models.node.supervisor import LOOK_TICKS
from pulsegate_models.rate.beats import BEAT, HISTORY
from pulsegate_models.signals import BPM_FRACTION, SAMPLE, SAMPLE_RATE, State
from pulsegate_tb.catalogue import find_core
from pulsegate_tb.devices.monitor.board import SimulatedBoard
from pulsegate_tb.node.script import conversions, session, waking
from pulsegate_tb.sim.harness import Harness
from pulsegate_tb.sim.lockstep import Run, join_outputs, simulate
from pulsegate_tb.stimulus import ecg_samples

pytestmark = pytest.mark.slow

WORD, TIME = 1 << WORD_BITS, 1 << BEAT["time"].bits
ECG, LEG = 16 * HISTORY, 32 * HISTORY
"""A leg is 10 s of ECG, and then a flat line in which a leap finds nothing else to change."""
LEG_STARTS = [
    0,
    *(
        n * WORD // 2 - (8 + n) * HISTORY for n in range(1, 7)
    ),  # Each meets its edge at another point of a beat.
    3 * WORD + 3 * WORD // 4,  # The stored times are over half the range old, and look like the future.
    4 * WORD + 3 * WORD // 4 + ECG + 3 * HISTORY,  # They are a whole range old, and look 2 s old.
    TIME // 2 - 10 * HISTORY,
    TIME - 11 * HISTORY,
]


def leaping(verilog, counter, step, leaps):
    """Adds `leaps[n]` to `counter` half a cycle before the nth `step`, counted from 1, and prints what it found."""
    name = f"steps_{len(verilog)}"
    show = f"$display({json.dumps(counter + ' %0d')}, {counter}); $fflush;"
    cases = "".join(
        f"{n}: begin {show} {counter} <= {counter} + 64'd{leap}; end\n" for n, leap in leaps.items()
    )
    process = (
        f"integer {name} = 0;\n"
        f"always @(negedge clk) if ({step}) begin {name} <= {name} + 1; case ({name} + 1)\n{cases}endcase end\n"
    )
    # The first module is the top.
    return "/* verilator lint_off MULTIDRIVEN */\n" + verilog.replace("endmodule", f"{process}endmodule", 1)


def in_lockstep(core, verilog, model):
    return Run(replace(core, model=lambda _: model), device=Harness(core.name, verilog, core.params))


def with_flat_line(samples, count):
    return np.concatenate([samples, SAMPLE.words(code=np.full(count, samples["code"][-1]))])


def named(got, *names):
    return [event for event in got.events if event.name in names]


def received(data, folder):
    (folder / "capture").write_bytes(data)
    return receive(folder / "capture")


def test_the_estimator_crosses_each_edge_of_time_and_forgets_stale_beats(capfd):
    core = find_core("estimator")
    leg = with_flat_line(ecg_samples(ECG / SAMPLE_RATE), LEG - ECG)
    leaps = np.diff(LEG_STARTS, append=LEG_STARTS[-1] + LEG) - LEG
    schedule = {(n + 1) * LEG: leap for n, leap in enumerate(leaps.tolist())}
    verilog, model = core.verilog(), core.model(core.params)
    detector_now, fusion_now = re.findall(r"\\s\.now = (variables\[\d+\])", verilog)
    reported = "core.detector.o__valid && core.detector.o__ready"
    in_programs = {
        f"core.detector.{detector_now}": reported,
        f"core.fusion.{fusion_now}": "core.fusion.i__ready",
    }
    for counter, step in {"core.detector.now": reported, **in_programs}.items():
        verilog = leaping(verilog, counter, step, schedule)

    pieces = []
    with in_lockstep(core, verilog, model) as run:
        for leap in leaps:
            pieces.append(run.feed(leg))
            model._beats._state["now"] += leap
            model._fusion._state["now"] += leap
        got = join_outputs([*pieces, run.finish()])

    # No port shows the programs' clocks.
    printed = capfd.readouterr().out
    for counter in in_programs:
        found = re.findall(rf"^{re.escape(counter)} (\d+)$", printed, re.MULTILINE)
        assert list(map(int, found)) == [(start + LEG) % WORD for start in LEG_STARTS]

    # Nor may the model notice the time: but for their numbers, beats and readings are those without a leap.
    plain = core.model(core.params).run(np.tile(leg, len(leaps)))
    np.testing.assert_array_equal(got["o"], plain["o"])
    np.testing.assert_array_equal(got["beat"]["rr"], plain["beat"]["rr"])
    legs, within = np.divmod(plain["beat"]["time"].astype(np.int64), LEG)
    np.testing.assert_array_equal(got["beat"]["time"], (np.array(LEG_STARTS)[legs] + within) % TIME)
    for n in range(len(leaps)):
        assert got["o"]["state"][(n * LEG + ECG) // core.params.hop - 1] == State.GOOD


def test_the_monitors_stream_keeps_time_across_its_wrap_and_after_a_flat_line(tmp_path):
    wrap = 1 << COUNT_BITS
    fed = np.concatenate(
        [with_flat_line(ecg_samples(2), wrap // 2 + 200), with_flat_line(ecg_samples(4), 100)]
    )["code"]
    board = SimulatedBoard(fed.tolist(), method="fused", with_lcd=False)
    board.send(bytes([STREAM_ADC]))
    board.run((len(fed) - 2) * board.params.clock_hz // SAMPLE_RATE)
    got = received(board.received, tmp_path)

    codes = got.recording.counts(0, 0, got.recording.channels[0].length).astype(int)
    np.testing.assert_array_equal(codes, fed[1 : len(codes) + 1])  # The first came before the command.
    expected = simulate(find_core("estimator"), SAMPLE.words(code=codes), "model")
    beats = expected["beat"]["time"]
    assert beats[-2] > wrap and np.diff(beats).max() > wrap // 2
    assert [event.sample for event in named(got, "beat")] == beats.tolist()
    assert [event.value for event in named(got, "rate", "rate_withheld")] == [
        bpm / (1 << BPM_FRACTION) if state == State.GOOD else State(state).label
        for bpm, _, state in expected["o"].tolist()
    ]


@pytest.mark.parametrize("mode", ["rice", "subsampled"])
def test_the_nodes_block_and_packet_numbers_wrap_unnoticed(mode, tmp_path):
    core = find_core("packetiser").configured({"mode": mode})
    signals, blocks, span = conversions(ecg_samples(10)), 20, core.params.span
    words = core.params.i.words(ecg=signals["ecg"], respiration=signals["respiration"])
    assert len(words) == blocks * BLOCK_SAMPLES
    words["stop"][-1] = Stop.DISCONNECTED
    block_range, sent_range = 1 << CLOCK_BITS["block"], 1 << CLOCK_BITS["sent"]
    # A session for each pair of edges. The first has no leap, and shows what the others must decode to.
    edges = [
        (1 << SEQUENCE_BLOCK_BITS, 1 << 16),
        (block_range // 2, sent_range // 2),
        (block_range, sent_range),
    ]
    starts = [(0, 0), *(((block - 8) // span * span, sent - 70) for block, sent in edges)]

    # A block's last word moves only when the session before has cleared the counters.
    at = [n * len(words) + BLOCK_SAMPLES for n in range(len(starts))]
    verilog, model = core.verilog(), core.model(core.params)
    registers = re.findall(r"^  reg \[23:0\] (\\block\$\d+ |sent) =", verilog, re.MULTILINE)
    for counter, leaps in zip(registers, zip(*starts, strict=True), strict=True):
        verilog = leaping(verilog, f"core.{counter}", "i_valid && i_ready", dict(zip(at, leaps, strict=True)))
    sessions = []
    with in_lockstep(core, verilog, model) as run:
        for model._block, model._sent in starts:
            run.feed(words)
            sessions.append(run.predicted["o"]["byte"].astype(np.uint8).tobytes())
        run.finish()
    assert run.compared == sum(map(len, sessions))

    plain = received(sessions[0], tmp_path).recording.counts(0, 0, len(words))
    assert np.isfinite(plain).all()
    for data, (block, sent), (_, sent_edge) in zip(sessions[1:], starts[1:], edges, strict=True):
        packets = Deframer().feed(data)
        clocks = [clock for packet in packets if (clock := read_clock(packet))]
        assert [clock.block for clock in clocks] == [(block + n) % block_range for n in range(blocks)]
        assert clocks[0].sent < sent_edge < sent + len(packets) - 1
        assert clocks[-1].sent == (sent + len(packets) - 1) % sent_range
        got = received(data, tmp_path)
        assert got.recording.channels[0].length == len(words)
        np.testing.assert_array_equal(got.recording.counts(0, 0, len(words)), plain)
        assert (got.sent, got.received, got.unused_bytes) == (len(packets), len(packets), 0)


def test_the_nodes_markers_are_counted_past_their_wrap(tmp_path):
    supervisor, packetiser = find_core("supervisor"), find_core("packetiser")
    presses = (1 << CLOCK_BITS["markers"]) + 5
    ticks = session(np.zeros(presses * 2 * LOOK_TICKS, dtype=int))
    ticks["button"] = np.arange(len(ticks)) // LOOK_TICKS % 2
    script = supervisor.params.i.select(np.concatenate([waking(supervisor.params.hold_looks), ticks]))
    decided = simulate(supervisor, script)["o"][-len(ticks) :]
    words = packetiser.params.i.words(
        **{name: decided[name] for name in ("kind", "value", "session", "stop")}
    )
    got = received(simulate(packetiser, words)["o"]["byte"].astype(np.uint8).tobytes(), tmp_path)
    markers = named(got, "marker", "earlier_marker")
    assert [(event.name, event.value) for event in markers] == [("marker", n + 1) for n in range(presses)]
    assert set(np.diff([event.sample for event in markers])) == {2 * LOOK_TICKS}
