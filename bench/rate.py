"""Accuracy of the rate on MIT-BIH and the noise stress records, from the golden model."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from pulsegate.rate.estimate import estimate_rate
from pulsegate.rate.scoring import RateScore

from .databases import is_training, mitdb, noise_stress
from .figures import Figures


@cache
def _score(record: Path, method: str) -> RateScore:
    score = estimate_rate(record, method=method, engine="model").score
    assert score is not None
    return score


def pooled(records: Iterable[Path], method: str) -> dict[str, float]:
    shares = sum((_score(record, method) for record in records), RateScore()).percentages()
    return {name: share or 0.0 for name, share in shares.items()}


def measure(figures: Figures) -> None:
    groups = {
        "MIT-BIH": mitdb(),
        "training half": [record for record in mitdb() if is_training(record)],
        "test half": [record for record in mitdb() if not is_training(record)],
        **noise_stress(),
    }
    rows = [
        [
            method,
            *(
                " / ".join(f"{v:.1f}" for v in pooled(records, method).values())
                for records in groups.values()
            ),
        ]
        for method in ("classic", "correlation")
    ]
    figures.table(["right / shown / right when shown, %", *groups], rows)
    figures.check("classic: right, %", pooled(mitdb(), "classic")["right"], least=75)
    figures.check("correlation: right, %", pooled(mitdb(), "correlation")["right"], least=84)
