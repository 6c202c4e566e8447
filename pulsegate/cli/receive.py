"""`pulsegate receive`."""

import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from ..formats.table import OUTPUT_HELP
from ..sensing.solvers import CS, GAPS, solver_help
from ..wording import printable, rebuilt
from . import options
from .terminal import progress_bar, show, show_facts, show_json

_LAST_LOOK_S = 0.6
"""The page asks once more in this time, and learns that the link has ended."""


def receive(
    source: Annotated[str, typer.Argument(metavar="CAPTURE|PORT", help="A capture file, or a serial port.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="OUT", help=OUTPUT_HELP)] = None,
    live: Annotated[bool, typer.Option("--live", help="Serve a live page, to this machine only.")] = False,
    http_port: Annotated[int, typer.Option(metavar="N", help="For the page; 0 takes a free one.")] = 0,
    gain: Annotated[
        int | None, typer.Option(metavar="G", help="Ask a node for 1, 2, 3, 4, 6, 8 or 12.")
    ] = None,
    baud: Annotated[int, typer.Option(metavar="N", help="Of the serial port.")] = 115_200,
    capture: Annotated[Path | None, typer.Option(metavar="F", help="Keep the port's bytes too.")] = None,
    solver: Annotated[str | None, typer.Option(metavar="NAME", help=solver_help(CS, GAPS))] = None,
    seconds: options.Seconds = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Receive from a wireless node or a monitor, and store the record with its events."""
    from ..node.receiver import receive as receiver
    from ..node.receiver.stretch import MONITOR_MODE

    with ExitStack() as stack:
        dashboard = address = None
        if live:
            from ..node.live.dashboard import Dashboard
            from ..node.live.server import serve

            dashboard = Dashboard()
            address = stack.enter_context(serve(dashboard, http_port))

        def invite() -> None:
            if dashboard:
                print(f"Live at {address}", file=sys.stderr, flush=True)
                stack.callback(time.sleep, _LAST_LOOK_S)
                stack.callback(dashboard.end)

        got = receiver.receive(
            source,
            output,
            seconds=seconds,
            gain=gain,
            baud=baud,
            solver=solver,
            capture=capture,
            force=force,
            watch=dashboard.add if dashboard else None,
            opened=invite,
            announce=lambda note: print(f"Note: {printable(note)}", file=sys.stderr, flush=True),
            progress=stack.enter_context(progress_bar()),
        )
    facts = got.summary()
    if as_json:
        show_json(facts)
        return
    show(f"{source}, {facts['seconds']:g} s, mode {got.mode}\n")
    unused = f"; {got.unused_bytes:,} bytes were damaged, repeated or too late" if got.unused_bytes else ""
    gaps = f"{facts['gaps']:,} in the ECG, of {facts['missing_seconds']:g} s in all"
    if got.mode == MONITOR_MODE:
        rows = {
            "Samples": f"{got.received:,} of {got.sent:,}",
            "Gaps": gaps,
            "Beats": f"{facts['beats']:,}",
            "Lead-offs": f"{facts['lead_offs']:,}",
        }
    else:
        rows = {
            "Packets": f"{got.received:,} of {got.sent:,}{unused}",
            "Gaps": f"{gaps}; {facts['respiration_gaps']:,} in the respiration",
            "Markers": f"{facts['markers']:,}",
            "Lead-offs": f"{facts['lead_offs']:,}",
            "Stopped": facts["stopped"] or "the node had not stopped when the packets ended",
        }
    written = ", ".join(facts["files"]) or "nothing; -o stores the record"
    show_facts(rows | {"Lossy": rebuilt(facts["lossy"]), "Wrote": written, "Note": "; ".join(got.notes)})
