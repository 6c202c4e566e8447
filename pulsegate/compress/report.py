"""The report of `pulsegate compress`. It decodes the file that was written, and compares it with the original."""

from pathlib import Path

import numpy as np

from pulsegate_models.errors import CheckError

from ..progress import Progress
from ..records.recording import BLOCK_SAMPLES, Recording
from ..report.page import write_page
from ..report.traces import Trace, even_spans
from ..wording import bounded, checked, context_facts
from .decode import PgzRecording
from .encode import Compressed
from .loss import Distortion

_BUDGET = 720_000
"""Samples of each trace that the page holds in full: 33 minutes at 360 Hz."""
_PLOTTED_CHANNELS = 3


def write_compression_report(
    path: Path, result: Compressed, original: Recording, progress: Progress, force: bool = False
) -> None:
    decoded = PgzRecording(result.path)
    lossless, plotted = (
        decoded.codec.lossless and not result.max_error,
        min(len(original.channels), _PLOTTED_CHANNELS),
    )
    panels, errors = [], []
    for index, channel in enumerate(original.channels):
        spans = even_spans(channel.length, channel.fs, _BUDGET) if index < plotted else []
        before, after, error = (
            Trace(channel.length, channel.fs, 1 / abs(channel.gain), spans) for _ in range(3)
        )
        distortion = Distortion()
        for start in range(0, channel.length, BLOCK_SAMPLES):
            stop = min(start + BLOCK_SAMPLES, channel.length)
            theirs, ours = original.counts(index, start, stop), decoded.counts(index, start, stop)
            if lossless and not np.array_equal(theirs, ours, equal_nan=True):
                raise CheckError(f"{result.codec}: channel {channel.name} does not decode to its samples")
            if result.max_error and not channel.scales and (np.abs(ours - theirs) > result.max_error).any():
                raise CheckError(f"{result.codec}: channel {channel.name} does not decode within its bound")
            distortion.add(theirs - channel.baseline, ours - channel.baseline)
            before.add(channel.in_units(theirs))
            after.add(channel.in_units(ours))
            error.add((ours - theirs) / channel.gain)
            progress("Decoding for the report", (index + stop / channel.length) / len(original.channels))
        errors.append(
            f"{channel.name}: {distortion.prd:.2f} % ({distortion.prd_without_mean:.2f} % without the mean)"
        )
        if index < plotted:
            title = f"{channel.name} ({channel.units})" if channel.units else channel.name
            traces = [after.content() | {"name": "decoded"}]
            traces += [] if lossless else [before.content() | {"name": "original"}]
            panels.append({"title": title, "traces": traces})
            panels += [] if lossless else [{"title": f"Error in {title}", "traces": [error.content()]}]

    in_measurements = result.ratio_in_measurements
    facts = {
        "Codec": result.codec
        + (f", rebuilt by the solver {decoded.codec.solver_name}" if decoded.codec.solver_name else ""),
        "File": f"{result.path.name}, {result.file_bytes:,} bytes",
        "Ratio in bits": f"{result.ratio_in_bits:.2f}",
        "Ratio in measurements": f"{in_measurements:.2f}" if in_measurements else None,
        "Beats": f"{result.beats:,}" if result.beats else None,
        "PRD": None if lossless else "; ".join(errors),
        "Bound": bounded(result.max_error) if result.max_error else None,
        **context_facts(result.context.summary()),
        "Note": "; ".join(result.notes),
        "Checked": checked(result.engine, result.compared, result.cycles),
        "Decoded": "every sample of every channel equals the original" if lossless else None,
    }
    seconds = max(channel.seconds for channel in original.channels) or 1.0
    write_page(path, f"Compression of {result.record}", facts, {"seconds": seconds, "panels": panels}, force)
