"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pulsegate_models.errors import InputError

OptionalRecord = Annotated[
    Path | None, typer.Argument(metavar="[RECORD]", help="A recording. Without one, a sample ECG.")
]
Channel = Annotated[str | None, typer.Option(metavar="NAME|N", help="Channel, by name or by number from 0.")]
Fs = Annotated[float | None, typer.Option(metavar="HZ", help="Sampling rate, in place of the file's.")]
Separator = Annotated[
    str | None, typer.Option(metavar="MARK", help="Between a text file's cells: a mark, tab, space or none.")
]
Skip = Annotated[int | None, typer.Option(metavar="N", help="Ignore a text file's first N lines.")]
TimeColumn = Annotated[
    str | None, typer.Option(metavar="NAME|N|none", help="A text file's times, by name or by number from 0.")
]
Seconds = Annotated[float | None, typer.Option(metavar="S", help="Use only the first S seconds.")]
Report = Annotated[Path | None, typer.Option(metavar="F.html", help="Write a page that works offline.")]
FrontEnd = Annotated[
    str | None,
    typer.Option(
        metavar="digital|analogue",
        help="The front-end core, or a model of an analogue circuit. Default: digital for fused, beats and lean.",
    ),
]
Force = Annotated[
    bool, typer.Option("--force", help="Replace even a recording, annotations or a file that was edited.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Engine = Annotated[
    str,
    typer.Option(metavar="rtl|model", help="rtl runs Verilator and checks it against the model."),
]


def set_option(core: str, exceptions: str = "") -> Any:
    """`--set`, for a command whose parameters are those of this core."""
    text = (
        f"Change a parameter. May be repeated. `pulsegate export {core}` lists the parameters. {exceptions}"
    )
    return typer.Option("--set", metavar="NAME=VALUE", help=text.strip())


def parse_settings(pairs: list[str] | None) -> dict[str, str]:
    settings = {}
    for pair in pairs or []:
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, not {pair!r}")
        if name in settings:
            raise InputError(f"--set gives {name} twice")
        settings[name] = value
    return settings
