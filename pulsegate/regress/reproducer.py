"""What a mismatch leaves behind: a short input, its waveform and a command."""

import shlex
import tempfile
import time
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pulsegate_models.errors import CheckError
from pulsegate_models.words import Words
from pulsegate_tb.core import Core
from pulsegate_tb.sim.harness import Harness, Waves
from pulsegate_tb.sim.lockstep import Run

from ..files import staged
from ..replacing import REPRODUCER
from .job import Reproducer
from .replay import last_waves, words_csv

SHRINK_SECONDS = 30.0


def _closed(core: Core, words: Words) -> Words:
    """A cut must end its block, or the RTL would rightly hold words back."""
    if "last" in core.params.i:
        words = words.copy()
        words["last"][-1] = 1
    return words


def make_reproducer(core: Core, as_shipped: Core, words: Words) -> Reproducer:
    verilog = core.verilog()

    def fails(cut: Words, waves: Waves | None = None) -> bool:
        try:
            with Run(core, device=Harness(core.name, verilog, core.params, waves=waves)) as run:
                run.feed(_closed(core, cut.ravel()))
                run.finish()
        except CheckError:
            return True
        return False

    # A user's `from_ecg` may end within a frame, and then the input is cut at any word.
    step = 1 if len(words) % core.params.input_step else core.params.input_step
    words = _closed(core, shrink(words.reshape(-1, step), fails, SHRINK_SECONDS).ravel())
    with tempfile.TemporaryDirectory(prefix="pulsegate-") as scratch:
        path = Path(scratch) / "waves.vcd"
        path.touch()
        fails(words, last_waves(path, words))
        zipped = zlib.compress(path.read_bytes(), 1)
    defaults = as_shipped.params.settings()
    changed = {name: value for name, value in core.params.settings().items() if value != defaults[name]}
    return Reproducer(
        words_csv=words_csv(core.params.i, words), length=len(words), settings=changed, zipped_waves=zipped
    )


def write_reproducer(reproducer: Reproducer, core: str, folder: Path) -> str:
    """Gives the command that repeats the failure."""
    settings = (word for name, value in reproducer.settings.items() for word in ("--set", f"{name}={value}"))
    core = reproducer.core or core
    command = shlex.join(["pulsegate", "replay", core, str(folder.absolute() / "input.csv"), *settings])
    folder.mkdir(parents=True, exist_ok=True)
    with staged(folder / "input.csv", REPRODUCER) as stand_in:
        stand_in.write_text(reproducer.words_csv)
        stand_in.with_name("waves.vcd").write_bytes(zlib.decompress(reproducer.zipped_waves))
        stand_in.with_name("repeat.sh").write_text(f"#!/bin/sh\nexec {command}\n")
    return command


def shrink(words: Words, fails: Callable[[Words], bool], seconds: float) -> Words:
    """Given time enough, no single row can be left out of the result. It always fails, as `words` does."""
    deadline = time.monotonic() + seconds
    # Most faults need little history, and short inputs are cheap to try.
    length = 1
    while length < len(words) and time.monotonic() < deadline:
        if fails(words[-length:]):
            words = words[-length:]
        length *= 2

    size = len(words) // 2
    while size:
        before = len(words)
        for stop in range(len(words), 0, -size):
            if time.monotonic() > deadline:
                return words
            shorter = np.concatenate([words[: max(stop - size, 0)], words[stop:]])
            if len(shorter) and fails(shorter):
                words = shorter
        if size > 1 or len(words) == before:
            size //= 2
    return words
