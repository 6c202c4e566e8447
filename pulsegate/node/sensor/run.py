"""Plays a record through the node, into a capture file or a pseudo-terminal."""

import os
import select
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pulsegate_models.devices.ads1292r import ADS_RATE
from pulsegate_models.errors import InputError, ToolError
from pulsegate_models.node.messages import MESSAGE_TICKS, SESSION, Command, CommandDecoder, command_value
from pulsegate_tb.node.logic import NODE_LOGIC
from pulsegate_tb.node.node.board import SimulatedNode
from pulsegate_tb.sim.lockstep import Run, check_engine

from ...files import check_outputs, staged
from ...formats.reader import Source, open_recording
from ...progress import Progress, silent
from ...records.recording import Recording
from ...replacing import SIMULATED_CAPTURE
from ..radio import PacketLoss, estimate_battery
from .electrodes import Electrodes
from .scene import Scene
from .simulation import Player

_CHUNK_TICKS, _PIN_CHUNK_TICKS = 20 * ADS_RATE, ADS_RATE
_STEP_TICKS = 25
_READER_PATIENCE_S = 2.0


@dataclass(frozen=True, kw_only=True)
class NodeRun:
    """What `play_node` simulated. `converted` holds the codes that the ADC gave the node."""

    record: str
    channel: str
    mode: str
    engine: str
    pins: bool
    converted: Recording
    packets: int
    lost: int
    compared: int
    cycles: int
    notes: list[str]

    @property
    def packets_per_s(self) -> float:
        return self.packets / self.converted.channels[0].seconds

    def summary(self) -> dict[str, Any]:
        battery = estimate_battery(self.packets_per_s)
        return {name: value for name, value in vars(self).items() if name != "converted"} | {
            "seconds": self.converted.channels[0].seconds,
            "packets_per_s": self.packets_per_s,
            "estimated_current_ma": battery.current_ma,
            "estimated_battery_hours": battery.hours,
        }


def _session_number(electrodes: Electrodes) -> int:
    """The same for each run of a record, and seldom that of another, so that captures can be joined."""
    start = np.round(electrodes.millivolts(0, min(electrodes.length, ADS_RATE))[0], 3)
    return zlib.crc32(start.tobytes()) & SESSION.high


def play_node(
    source: Source,
    output: str | os.PathLike[str] | Callable[[str], None],
    *,
    mode: str | None = None,
    settings: Mapping[str, Any] | None = None,
    loss: float = 0.0,
    burst: float = 1.0,
    seed: int = 0,
    markers: Sequence[float] = (),
    battery_v: float = Scene.battery_v,
    temperature_c: float = Scene.temperature_c,
    motion_g: float = Scene.motion_g,
    channel: str | int | None = None,
    seconds: float | None = None,
    engine: str = "rtl",
    pins: bool = False,
    speed: float = 1.0,
    force: bool = False,
    progress: Progress = silent,
) -> NodeRun:
    """Play a recording through the wireless node, and a channel that loses a share `loss` of its packets.

    `output` is the capture file to write, or a function that is given the path of a pseudo-terminal, where the
    node then waits for a receiver. With `pins`, the whole node runs, against a model of the ADS1292R.

    The recording is resampled to 250 Hz and converted at the ADC's scale, with any channel that is named as
    respiration. A missing sample becomes a lead-off, with the ADC on its upper rail. Packets are lost in runs of
    `burst` on average. `markers` are the seconds at which the button is pressed, and `battery_v`, `temperature_c` and
    `motion_g` set the telemetry. `settings` changes the parameters of `node-logic`, which has the `rhythm` core unless
    `with_rhythm` is false.
    """
    check_engine(engine)
    if pins and engine != "rtl":
        raise InputError("the pins are those of the RTL, so --pins needs --engine rtl")
    if mode and "mode" in (settings or {}):
        raise InputError("give --mode or --set mode, not both")
    if not speed > 0:
        raise InputError(f"the speed must be above 0, not {speed:g}")
    core = NODE_LOGIC.configured({"with_rhythm": True, **(settings or {})} | ({"mode": mode} if mode else {}))
    recording = open_recording(source)
    electrodes, radio = Electrodes(recording, channel, seconds), PacketLoss(loss, burst, seed)
    if electrodes.length <= MESSAGE_TICKS:
        raise InputError(
            f"{recording.name} is too short to play; a session needs {MESSAGE_TICKS + 1} samples"
        )
    scene = Scene(markers=markers, battery_v=battery_v, temperature_c=temperature_c, motion_g=motion_g)
    scene.check_markers(electrodes.length / ADS_RATE)
    if not callable(output):
        check_outputs([Path(output)], recording.files)

    progress("Building the simulator", 0.0)
    with Run(core, engine, device=SimulatedNode(core.params) if pins else None) as run:
        player = Player(run, electrodes, scene, radio, core.params.hold_looks)
        if callable(output):
            _serve(player, electrodes.length, output, speed, progress)
        else:
            with staged(Path(output), SIMULATED_CAPTURE, force) as path, path.open("wb") as file:
                connect = command_value(Command.CONNECT, _session_number(electrodes))
                while not player.ended:
                    progress("Simulating", player.position / electrodes.length)
                    count = _PIN_CHUNK_TICKS if pins else _CHUNK_TICKS
                    file.write(player.play(count, None if player.position else connect))

    notes = list(electrodes.notes)
    if player.clipped:
        notes.append(f"{player.clipped:,} samples were beyond the ADC's range; a lower --set gain widens it")
    if player.position < electrodes.length:
        state = player.left_for.name.lower().replace("_", " ")
        state += ", by a disconnect or by the button with a lead off" * (state == "standby")
        notes.append(
            f"the session ended after {player.position / ADS_RATE:g} s, and the node went to {state}"
        )
    return NodeRun(
        record=recording.name,
        channel=electrodes.channel.name,
        mode=core.params.mode,
        engine=engine,
        pins=pins,
        converted=player.converted,
        packets=player.packets,
        lost=player.lost,
        compared=run.compared,
        cycles=run.cycles,
        notes=notes,
    )


def _serve(
    player: Player, length: int, announce: Callable[[str], None], speed: float, progress: Progress
) -> None:
    """Behind a pseudo-terminal, in real time, until the session ends. Like a radio, it drops what nobody reads."""
    if not hasattr(os, "openpty"):
        raise ToolError("this system has no pseudo-terminals; write a capture with -o")
    import tty

    ours, theirs = os.openpty()
    try:
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        announce(os.ttyname(theirs))
        decoder, commands, due = CommandDecoder(), [], time.monotonic()
        while not player.ended:
            if player.position:
                progress("Playing", player.position / length)
            due = max(due + _STEP_TICKS / ADS_RATE / speed, time.monotonic() - 1)
            time.sleep(max(due - time.monotonic(), 0))
            with suppress(BlockingIOError):
                commands += decoder.feed(os.read(ours, 256))
                commands = commands[-8:]
            data = player.play(_STEP_TICKS, commands.pop(0) if commands else None)
            with suppress(BlockingIOError):
                os.write(ours, data)
        # Closing throws away what has not been read.
        deadline = time.monotonic() + _READER_PATIENCE_S
        time.sleep(0.1)
        while select.select([theirs], [], [], 0)[0] and time.monotonic() < deadline:
            time.sleep(0.02)
    finally:
        os.close(ours)
        os.close(theirs)
