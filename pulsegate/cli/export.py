"""`pulsegate export`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from pulsegate_models.bus import BUSES
from pulsegate_models.errors import InputError

from . import options
from .terminal import show, show_columns, show_facts, show_json, wrote

_NEEDED = "heart-rate and front-end need it."


def export(
    core: Annotated[
        str | None,
        typer.Argument(metavar="[CORE]", help="A name, F.py or package.module:CORE. Default: list them."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="DIR", help="Folder to write. Without one, show parameters and ports."
        ),
    ] = None,
    fs: Annotated[float | None, typer.Option(metavar="HZ", help=f"Your ADC's rate. {_NEEDED}")] = None,
    bits: Annotated[int | None, typer.Option(metavar="N", help=f"Its width. {_NEEDED}")] = None,
    counts_per_mv: Annotated[
        float | None,
        typer.Option(metavar="C", help=f"Its counts for a millivolt at the electrodes. {_NEEDED}"),
    ] = None,
    signed: Annotated[
        bool | None,
        typer.Option(
            "--signed/--unsigned", help="Its counts are in two's complement, as by default, or start at 0."
        ),
    ] = None,
    settings: Annotated[list[str] | None, options.set_option("CORE")] = None,
    bus: Annotated[
        str | None,
        typer.Option("--bus", metavar="BUS", help=f"Put a stream core on a bus: {', '.join(BUSES)}."),
    ] = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="Call the module and files pulsegate_NAME.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(metavar="S", help="Make the vectors from S seconds of ECG alone.")
    ] = None,
    force: options.Force = False,
    as_json: options.Json = False,
) -> None:
    """Write a core as one Verilog file, with a page on its use, a bench and a FuseSoC file."""
    adc: dict[str, Any] = {"fs": fs, "bits": bits, "counts_per_mv": counts_per_mv, "signed": signed}
    if core is None and (output or settings or any(value is not None for value in (bus, *adc.values()))):
        raise InputError("name the core to export; `pulsegate export` alone lists them")
    if output is None and (name is not None or seconds is not None):
        raise InputError("--name and --seconds are for writing a core; give CORE and -o DIR too")
    if core is None:
        _list_cores(as_json)
    elif output is None:
        _describe(core, options.parse_settings(settings), adc, bus, as_json)
    else:
        from ..export.bundle import export_core
        from ..export.interface import adc_flags

        result = export_core(
            core,
            output,
            options.parse_settings(settings),
            name=name,
            seconds=seconds,
            bus=bus,
            force=force,
            **adc,
        )
        if as_json:
            show_json(result.summary())
        else:
            show_facts(
                {"ADC": adc_flags(result.core)}
                | wrote(*result.files)
                | {"Removed": ", ".join(result.removed)}
            )
            show(f"\nTo run the bench:\n  cd {shlex.quote(str(output))} && {result.bench_command}")


def _list_cores(as_json: bool) -> None:
    from pulsegate_tb.catalogue import CORES

    summaries = {name: core.summary for name, core in CORES.items()}
    if as_json:
        show_json({"cores": summaries})
    else:
        show_facts(summaries)
        show("\n`pulsegate export CORE` shows a core's parameters and ports. Add -o DIR to write it.")


def _describe(
    name: str, settings: dict[str, str], adc: dict[str, Any], bus: str | None, as_json: bool
) -> None:
    from pulsegate_tb.catalogue import find_core

    from ..export.interface import described_parameters, for_adc, top_of
    from ..export.page import bit_range

    core = for_adc(find_core(name), settings, **adc)
    top = top_of(core, bus)
    if as_json:
        show_json(top.summary() | {"core": name})
        return
    show(f"{name}: {core.summary}\n\nParameters, for --set NAME=VALUE")
    parameters = [(p.name, p.text, p.meaning) for p in described_parameters(core.params)]
    show_columns(parameters or [("none",)], indent="  ")
    show("\nPorts")
    show_columns([(p.name, p.direction, p.shape, p.meaning) for p in top.ports], indent="  ")
    if top.registers:
        show("\nRegisters")
        rows = []
        for register in top.registers.registers:
            rows.append(
                (f"0x{register.offset:02X}", register.name, f"{register.meaning} ({register.access})")
            )
            rows += [
                ("", f"  {p.name}[{bit_range(p.low, p.field.bits)}]", p.field.meaning) for p in register.parts
            ]
        show_columns(rows, indent="  ")
    needs = ", with your ADC's --fs, --bits and --counts-per-mv" * bool(core.adc)
    show(f"\nNothing was written. Add -o DIR to export it{needs}.")
