"""`pulsegate build`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pulsegate_models.errors import CheckError, ToolError

from ..fpga import board_names
from . import options
from .terminal import progress_bar, show, show_facts, show_json

if TYPE_CHECKING:
    from ..fpga.build import BuildResult
    from ..fpga.project import Flow

_INTERNAL_CLOCK = (
    "the chip's own oscillator, which may be 10 % off, and the rate and the baud with it; "
    "measure it, and state it with set_frequency"
)


def build(
    board: Annotated[str, typer.Argument(metavar="BOARD", help=f"One of {', '.join(board_names())}.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    design: Annotated[
        str,
        typer.Option(
            metavar="monitor|classic|node|patch",
            help="The monitor, fused or classic; the wireless node; or the smallest design.",
        ),
    ] = "monitor",
    adc: Annotated[
        str | None, typer.Option(metavar="CHIP", help="ltc1282, onboard, mcp3008, mcp3208 or ad7476a.")
    ] = None,
    display: Annotated[
        str | None, typer.Option(metavar="lcd|vga|dvi|none", help="Where the trace is drawn.")
    ] = None,
    toolchain: Annotated[
        str | None, typer.Option(metavar="NAME", help="Not the default, such as mistral for a Cyclone V.")
    ] = None,
    device: Annotated[str | None, typer.Option(metavar="PART", help="Another chip of the family.")] = None,
    constraints: Annotated[
        Path | None,
        typer.Option(metavar="F", help="Your own pins, as a .pcf, .lpf, .cst, .xdc or .qsf file."),
    ] = None,
    peripheral: Annotated[
        str | None, typer.Option(metavar="adc|lcd|digits", help="What goes on the icebreaker's PMODs.")
    ] = None,
    settings: Annotated[
        list[str] | None, options.set_option("monitor", "For another design, export `node` or `patch`.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Make a bitstream, or a project for the vendor's tools, for a board."""
    from ..fpga.boards import find_board
    from ..fpga.build import build_board
    from ..fpga.designs import find_design

    with progress_bar() as progress:
        result = build_board(
            board,
            output,
            design=design,
            toolchain=toolchain,
            device=device,
            constraints=constraints,
            peripheral=peripheral,
            adc=adc,
            display=display,
            settings=options.parse_settings(settings),
            force=force,
            progress=progress,
        )
    flow = find_board(board).flow(toolchain)
    if as_json:
        show_json(result.summary())
    elif constraints or find_design(design).pin_set or find_design(design).without:
        _show_summary(result, flow, "the constraints have no pins for them")
    elif adc or display or not find_board(board).choices:
        _show_summary(result, flow, "not chosen, or too few pins")
    else:
        _show_summary(result, flow, "too few pins; --peripheral chooses one")
    if result.timing_met is False:
        raise CheckError(
            f"timing was missed at {result.clock_mhz:g} MHz, so no bitstream was made; "
            f"the reports in {output} show the slowest paths"
        )
    # Without the vendor's tool the project is the product. A toolchain that was asked for by name has to run.
    if result.missing_tool and toolchain:
        raise ToolError(
            f"{result.missing_tool} is not on the PATH, so no bitstream was made; "
            f"{output} holds {flow.product}. Install it and build again"
        )


def _show_summary(result: "BuildResult", flow: "Flow", why_left_out: str) -> None:
    size = result.size
    clock = f"{result.clock_mhz:g} MHz" if result.clock_mhz >= 1 else f"{1000 * result.clock_mhz:g} kHz"
    show(f"{result.design} for {result.board} ({result.device}) at {clock}\n")
    counts = timing = resistors = None
    if result.figures_from:
        spram = f" and {size.spram_blocks} SPRAM" if size.spram_blocks else ""
        counts = (
            f"{size.logic_cells:,} logic cells, {size.memory_bits:,} memory bits{spram}, "
            f"{size.multipliers} multipliers (from {result.figures_from})"
        )
    if size.fmax_mhz is not None:
        timing = f"{'met' if result.timing_met else 'MISSED'}; Fmax {size.fmax_mhz:.1f} MHz"
        if result.serial_fmax_mhz:
            timing += f", and {result.serial_fmax_mhz:.1f} MHz in the serialisers"
    if result.missing_pull_ups:
        resistors = f"{flow.name} sets none; fit 10 kohm to 3.3 V on {', '.join(result.missing_pull_ups)}"
    reason = f"{result.missing_tool} is not on the PATH" if result.missing_tool else "timing was missed"
    show_facts(
        {
            "Clock": _INTERNAL_CLOCK if result.internal_clock else None,
            "With": ", ".join(result.peripherals),
            "ADC": result.adc,
            "Display": result.display,
            "Left out": f"{', '.join(result.left_out)} ({why_left_out})" if result.left_out else None,
            "Size": counts,
            "Timing": timing or "not analysed",
            "Pull-ups": resistors,
            "Wrote": f"{flow.product} in {result.folder}",
            "Removed": f"{', '.join(result.removed)}, of an earlier build" if result.removed else None,
            "Bitstream": str(result.bitstream) if result.bitstream else f"none was made: {reason}",
            "Compile": f"{flow.by_hand}, in that folder" if result.missing_tool else None,
            "Program": result.program,
        }
    )
