"""`pulsegate node`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pulsegate_models.errors import InputError

from ..wording import checked
from . import options
from .terminal import progress_bar, show, show_facts, show_json, wrote


def node(
    record: options.OptionalRecord = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CAPTURE", help="The file for the radio's bytes.")
    ] = None,
    pty: Annotated[
        bool,
        typer.Option("--pty", help="Print the path of a pseudo-terminal, and wait there for a receiver."),
    ] = False,
    mode: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="raw, slope, rice (the default), range, wavelet, cs or subsampled."
        ),
    ] = None,
    loss: Annotated[float, typer.Option(metavar="SHARE", help="Of the packets, from 0 to 1.")] = 0.0,
    burst: Annotated[float, typer.Option(metavar="N", help="Mean run of losses; 1 is random loss.")] = 1.0,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the losses.")] = 0,
    marker: Annotated[
        list[float] | None, typer.Option(metavar="S", help="Press the button then. May be repeated.")
    ] = None,
    battery: Annotated[float, typer.Option(metavar="V", help="What the battery's sensor says.")] = 3.9,
    temperature: Annotated[float, typer.Option(metavar="C", help="What the thermometer says.")] = 33.0,
    motion: Annotated[float, typer.Option(metavar="G", help="Shake the accelerometer this much.")] = 0.0,
    converted: Annotated[
        Path | None, typer.Option(metavar="OUT", help="Write what the ADC gave, to compare with.")
    ] = None,
    pins: Annotated[
        bool, typer.Option("--pins", help="Run the whole node against a model of the ADC. About real time.")
    ] = False,
    speed: Annotated[float, typer.Option(metavar="X", help="With --pty: times real time.")] = 1.0,
    settings: Annotated[list[str] | None, options.set_option("node-logic")] = None,
    channel: options.Channel = None,
    fs: options.Fs = None,
    separator: options.Separator = None,
    skip: options.Skip = None,
    time_column: options.TimeColumn = None,
    seconds: options.Seconds = None,
    engine: options.Engine = "rtl",
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Play a recording through the wireless node and a lossy channel."""
    if pty == (output is not None):
        raise InputError("give either -o CAPTURE or --pty")
    from ..files import check_outputs
    from ..formats.reader import open_recording
    from ..formats.writers import check_writable, write_recording
    from ..node.radio import estimate_battery
    from ..node.sensor.run import play_node

    def announce(path: str) -> None:
        print(path, file=sys.stderr if as_json else sys.stdout, flush=True)
        print(f"Waiting for: pulsegate receive {path}", file=sys.stderr, flush=True)

    with progress_bar() as progress:
        recording = open_recording(
            record, fs=fs, separator=separator, skip=skip, time_column=time_column, progress=progress
        )
        check_outputs([output, converted], recording.files)
        if converted:
            check_writable(converted, recording.files)
        run = play_node(
            recording,
            output or announce,
            mode=mode,
            settings=options.parse_settings(settings),
            loss=loss,
            burst=burst,
            seed=seed,
            markers=marker or (),
            battery_v=battery,
            temperature_c=temperature,
            motion_g=motion,
            channel=channel,
            seconds=seconds,
            engine=engine,
            pins=pins,
            speed=speed,
            force=force,
            progress=progress,
        )
        if converted:
            run.notes.extend(write_recording(run.converted, converted, progress, force=force))
    facts = run.summary()
    if as_json:
        show_json(facts)
        return
    show(f"{run.record}, channel {run.channel}, {facts['seconds']:g} s, mode {run.mode}\n")
    show_facts(
        {
            "Packets": f"{run.packets:,}, or {run.packets_per_s:.1f} a second; the channel lost {run.lost:,}",
            "Battery": f"{estimate_battery(run.packets_per_s)}",
            "Checked": checked(run.engine, run.compared, run.cycles),
            **wrote(output, converted),
            "Note": "; ".join(run.notes),
        }
    )
