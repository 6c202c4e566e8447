"""The test halves, through the golden model of `heart-rate`."""

from functools import cache
from pathlib import Path

from pulsegate import RateResult, estimate_rate

from ..databases import is_training, records

METHODS = ("fused", "lean")
"""The default, and the one with which the core fits the UP5K."""
PACED = ("102", "104", "107", "217")
NOISES = ("em", "ma", "bw")


def unseen(name: str) -> list[Path]:
    """EC57 leaves out MIT-BIH's paced records."""
    return [
        path
        for path in records(name)
        if not is_training(path) and not (name == "mitdb" and path.stem in PACED)
    ]


@cache
def played(record: Path, method: str) -> RateResult:
    return estimate_rate(record, method=method, channel=0, engine="model")
