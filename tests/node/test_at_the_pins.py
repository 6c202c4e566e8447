"""The whole node in Verilator, from the ADS1292R's pins to the receiver."""

import numpy as np
import pytest

from pulsegate_models.node.messages import Command, command_value, encode_command
from pulsegate_models.node.node import NodeParams
from pulsegate_models.node.packets import BLOCK_SAMPLES
from pulsegate_tb.devices.ads1292r.chip import Ads1292rChip
from pulsegate_tb.node.logic import NODE_LOGIC
from pulsegate_tb.node.node.board import SimulatedNode
from pulsegate_tb.node.script import give_command, session, waking
from pulsegate_tb.sim.lockstep import Run


@pytest.mark.slow
def test_from_the_adcs_pins_to_the_receiver(link):
    core = NODE_LOGIC.configured({"mode": "raw"})
    chance, node = np.random.default_rng(5), SimulatedNode(core.params)
    ticks = session(*chance.integers(-(1 << 23), 1 << 23, (2, 401)))
    ticks["kind"][5:-5:5], ticks["value"][5:-5:5] = 3, chance.integers(0, 4096, 79)
    give_command(ticks, 20, Command.GAIN, 6)
    ticks["gain"][125:], ticks["button"][50:70], ticks["lead_off"][200:260] = 6, 1, 1
    run = Run(core, device=node)
    outputs = [run.feed(waking(core.params.hold_looks)), run.feed(ticks), run.finish()]
    got, events = link.decode(
        np.concatenate([out["o"]["byte"] for out in outputs]).astype(np.uint8).tobytes()
    )
    got[:125, 0] /= 2
    np.testing.assert_array_equal(got, link.signals(ticks))
    assert {"marker", "lead_off", "lead_on", "rate_withheld", "acceleration_x"} <= {
        event.name for event in events
    }
    starts = np.array(node.packet_cycles)
    assert (starts[124:] - starts[:-124]).min() >= node.params.clock_hz

    # The chip fails in a second session.
    ticks = session(np.arange(40), gain=12, number=2)[:-1]
    data = [out["o"]["byte"] for out in node.feed(ticks)]
    node.chip = Ads1292rChip(lambda gain: (0, 0, 0))
    node.chip.drive = lambda *pins: None
    node.run(node.params.clock_hz // 10)
    data += [out["o"]["byte"] for out in node.drain()]
    got, events = link.decode(np.concatenate(data).astype(np.uint8).tobytes())
    np.testing.assert_array_equal(got[:, 0], [*range(39), np.nan])
    assert (39, "stopped", "adc fault") in events and node.pins["led_fault"]
    node.close()


@pytest.mark.slow
def test_on_its_slowest_clock_the_node_loses_nothing_of_the_hardest_session(link):
    """Noise keeps the coder busy longest, and the last sample comes just after a block, so it has to wait."""
    core = NODE_LOGIC.configured({"mode": "rice"})
    chance, node = np.random.default_rng(5), SimulatedNode(core.params)
    assert node.params.clock_hz == NodeParams.CLOCKS_HZ[0] < core.params.timing_contract.clock_hz
    ticks = session(*chance.integers(-(1 << 18), 1 << 18, (2, 3 * BLOCK_SAMPLES + 1)))
    ticks["kind"][5:-5:5], ticks["value"][5:-5:5] = 3, 1
    run = Run(core, device=node)
    outputs = [run.feed(waking(core.params.hold_looks)), run.feed(ticks), run.finish()]
    node.close()
    got, _ = link.decode(np.concatenate([out["o"]["byte"] for out in outputs]).astype(np.uint8).tobytes())
    np.testing.assert_array_equal(got, link.signals(ticks))


@pytest.mark.slow
def test_the_batterys_pins_end_a_session_and_stop_the_charger(link):
    params = NODE_LOGIC.configured({"mode": "raw"}).params
    node = SimulatedNode(params, with_battery_pins=True)
    ticks = np.concatenate([waking(params.hold_looks), session(np.arange(40))[:-1]])
    data = [out["o"]["byte"] for out in node.feed(ticks)]
    node.pins["battery_low_n"] = 0
    data += [out["o"]["byte"] for out in node.drain()]
    _, events = link.decode(np.concatenate(data).astype(np.uint8).tobytes())
    assert [event.value for event in events if event.name in ("stopped", "battery")] == ["low battery"]
    for hot_n in (1, 0):
        node.pins["usb_n"], node.pins["battery_hot_n"] = 0, hot_n
        node.run(4 * node.params.tick_cycles)
        assert node.pins["charge_on"] == hot_n
    node.close()


@pytest.mark.slow
def test_a_connect_while_the_adc_starts_does_nothing_and_its_repeat_is_taken(link):
    params = NODE_LOGIC.params
    node, ticks = SimulatedNode(params), waking(params.hold_looks)
    list(node.feed(ticks[ticks["sampled"] == 0]))
    node.send(encode_command(command_value(Command.CONNECT, 7)))
    node.run(node.params.clock_hz * 3 // 4)
    assert node.pins["radio_on"] and not (
        node.pins["led_fault"] or node.chip.conversions or node.packet_cycles
    )
    ticks = np.concatenate([ticks[ticks["sampled"] == 1], session(np.arange(40))])
    data = [out["o"]["byte"] for out in (*node.feed(ticks), *node.drain())]
    node.close()
    got, _ = link.decode(np.concatenate(data).astype(np.uint8).tobytes())
    np.testing.assert_array_equal(got[:, 0], np.arange(40))


@pytest.mark.slow
def test_the_radio_outlasts_a_session_by_two_blocks_and_then_goes_off():
    params = NODE_LOGIC.params
    node = SimulatedNode(params)
    list(node.feed(np.concatenate([waking(params.hold_looks), session(np.arange(40))])))
    node.pins["usb_n"] = 0
    node.run(2 * BLOCK_SAMPLES * node.params.tick_cycles)
    assert node.pins["charge_on"] and node.pins["radio_on"]
    node.run(BLOCK_SAMPLES * node.params.tick_cycles)
    assert not node.pins["radio_on"]
    node.close()


@pytest.mark.slow
def test_a_sample_that_is_lost_behind_a_slow_radio_ends_the_session(link, monkeypatch):
    monkeypatch.setattr(NodeParams, "packet_cycles", 40_000)
    params = NODE_LOGIC.configured({"mode": "raw"}).params
    node = SimulatedNode(params)
    ticks = np.concatenate([waking(params.hold_looks), session(np.arange(1000))])
    data = [out["o"]["byte"] for out in (*node.feed(ticks), *node.drain())]
    node.close()
    got, events = link.decode(np.concatenate(data).astype(np.uint8).tobytes())
    sound = len(got) - 1
    np.testing.assert_array_equal(got[:, 0], [*range(sound), np.nan])
    assert 0 < sound < 999 and (sound, "stopped", "adc fault") in events
