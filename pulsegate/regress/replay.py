"""A file of words through RTL and golden model."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from pulsegate_models.errors import CheckError
from pulsegate_tb.sim.lockstep import Run

from ..files import check_outputs, staged
from ..replacing import WAVES
from .plan import stream_core
from .reproducer import last_waves
from .word_files import read_words


def replay_words(
    name: str, path: Path, settings: Mapping[str, Any], waves: Path | None, force: bool = False
) -> Run:
    """Raises `CheckError` if they differ. The waveform is written all the same."""
    core, failure = stream_core(name).configured(settings), None
    check_outputs([waves], [path])
    WAVES.check_start(waves, force)
    words = read_words(core.params.i, path)
    with ExitStack() as stack:
        window = last_waves(stack.enter_context(staged(waves, WAVES, force)), words) if waves else None
        run = stack.enter_context(Run(core, waves=window))
        if window:
            window[0].touch()
        try:
            run.feed(words)
            run.finish()
        except CheckError as error:
            failure = error
    if failure:
        raise failure
    return run
