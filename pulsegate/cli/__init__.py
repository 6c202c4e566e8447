"""The command line. Each command is a thin call into a function of `pulsegate`."""

import atexit
import gc
import signal
import sys
from importlib import metadata
from typing import Annotated, NoReturn

import typer

from pulsegate_models.errors import CheckError, PulsegateError

from ..interrupts import ending_signals
from ..threads import limit_threads
from ..wording import printable
from . import build, compress, export, gesture, node, pulse, rate, receive, regress, screen, sweep, train

_INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    rate.rate,
    screen.screen,
    pulse.pulse,
    compress.compress,
    compress.decompress,
    sweep.sweep,
    train.train,
    node.node,
    receive.receive,
    gesture.gesture,
    regress.regress,
    regress.replay,
    export.export,
    build.build,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"pulsegate {metadata.version('pulsegate')}")
        raise typer.Exit


@app.callback()
def _root(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Verified FPGA cores for wearable heart sensing. Not a medical device.

    Exit status: 0 success, 1 a failed check, 2 bad input or a missing tool.
    """
    # Only training has products that are large enough to share between threads.
    if context.invoked_subcommand != "train":
        limit_threads()


def _fail(message: str, status: int) -> NoReturn:
    print(f"pulsegate: {printable(message)}", file=sys.stderr)
    sys.exit(status)


def main(arguments: list[str] | None = None) -> NoReturn:
    # A request to end is handled like Ctrl-C, so that it too leaves no partial file and no child.
    for number in ending_signals():
        signal.signal(number, signal.default_int_handler)
    # Python's last search for garbage, through all of Numba's objects, is a fifth of a short run.
    atexit.register(gc.freeze)
    try:
        status = app(arguments, prog_name="pulsegate", standalone_mode=False) or 0
        if status == _INTERRUPTED:  # Typer turns Ctrl-C into this status, in silence.
            raise KeyboardInterrupt
        sys.exit(status)
    except PulsegateError as error:
        _fail(str(error), 1 if isinstance(error, CheckError) else 2)
    except OSError as error:
        _fail(f"{error.filename or 'a file operation failed'}: {error.strerror or error}", 2)
    except (KeyboardInterrupt, typer.Abort):
        _fail("interrupted", _INTERRUPTED)
    except typer.TyperException as error:
        message = error.format_message()
        if message.startswith("Usage:"):
            print(message, file=sys.stderr)
            sys.exit(2)
        _fail(f"{message} (see --help)", 2)
