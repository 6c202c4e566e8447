"""A recording as a .pgz file."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pulsegate_models.errors import InputError
from pulsegate_tb.sim.lockstep import check_engine

from ..files import check_outputs
from ..formats.reader import Source, open_recording
from ..progress import Progress, silent
from ..records.recording import Channel
from ..replacing import COMPRESSED, REPORT
from .codecs import find_codec
from .counts import fit_bound
from .encode import Compressed, encode_file
from .loss import measure_loss
from .markers import with_markers_as_marks
from .plan import Plan
from .report import write_compression_report


def compress_recording(
    source: Source,
    path: str | os.PathLike[str],
    *,
    codec: str | None = None,
    ratio: float | None = None,
    max_error: int | str | None = None,
    step: int | str | None = None,
    engine: str = "rtl",
    channel: str | int | None = None,
    fs: float | None = None,
    seconds: float | None = None,
    settings: Mapping[str, Any] | None = None,
    report: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Compressed:
    """Compress every channel, or the one named. With the `rtl` engine the bytes are those that Verilator gave.

    The `beats` codec runs on the host, and the engine gives only its R peaks.
    `ratio` is samples over measurements: at 360 Hz, 4 for `cs` and 2 for `beats` if not given, and less below that.
    `max_error` bounds the error of every sample, in counts or as a voltage such as "10uV". `step` is the wavelet
    quantiser's, in the same forms. The codec is then `range` or `wavelet`, and otherwise `rice`, if not given.
    A few blocks of a lossy file are decoded again, which gives the result's `loss` and `warning`.
    The start time and the marks are kept. The result's `context.left_out` names all that is not.
    `report` names an HTML page to write as well.

    A channel's range may need up to 24 bits, or 12 for `slope`. A lossless codec refuses a sample that is no whole
    count. A voltage bound is rounded down to counts in the channel with the lowest gain. A decoded sample may lie that
    far outside the original's range, so a signal that fills 16 bits may then not fit EDF.

    `settings` changes the codec's parameters. Those of `cs` are the encoder's and the quantiser's `precision`, which
    may be worth raising for a signal that is rebuilt much better than MIT-BIH. `beats` has `sampling` ("random" or
    "regular") and `seed`, and takes a `ratio` from 1 to 16. `loss` does not see a bad stretch between its blocks, but
    the report decodes the whole file.
    """
    check_engine(engine)
    if codec is None:
        codec = "range" if max_error is not None else "wavelet" if step is not None else "rice"
    kind, recording, path = find_codec(codec), open_recording(source, fs=fs, progress=progress), Path(path)
    check_outputs([path, Path(report) if report else None], recording.files)
    COMPRESSED.check_start(path, force)
    REPORT.check_start(Path(report) if report else None, force)
    progress("Reading", 0.0)
    part, settings = recording.part(channel, seconds), dict(settings or {})
    if not kind.lossless or max_error is not None or settings.get("max_error"):
        part = with_markers_as_marks(part)
    if step is not None:
        if codec != "wavelet":
            raise InputError(f"only the wavelet codec takes --step, and {codec} does not")
        if "step" in settings:
            raise InputError("give --step or --set step, not both")
        settings["step"] = step
    rounded: list[Channel] = []
    if max_error is not None:
        if codec != "range":
            raise InputError(f"only the range codec takes --max-error, and {codec} does not")
        if "max_error" in settings:
            raise InputError("give --max-error or --set max_error, not both")
        part, settings["max_error"], rounded = fit_bound(max_error, part)
    plan = Plan(part, kind, ratio, settings, rounds=bool(rounded))
    result = encode_file(plan, path, engine, progress, force=force)
    if rounded:
        steps = [
            f"{own.name} was rounded to counts of {1 / own.gain:.3g} {own.units}".strip() for own in rounded
        ]
        result = replace(result, max_error=settings["max_error"] + 1, notes=[*result.notes, *steps])
    if rounded or not plan.coder.lossless:
        result = replace(result, loss=measure_loss(path, plan.recording, progress))
    if report:
        write_compression_report(Path(report), result, plan.recording, progress, force)
    return result
