"""Three whole MIT-BIH records through the RTL of each method: clean, noisy and irregular, and in flutter."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from typing import Any

from pulsegate.rate.estimate import estimate_rate
from pulsegate_models.rate.estimator import METHODS

from .databases import database
from .figures import Figures


def _run(job: tuple[str, str]) -> list[Any]:
    record, method = job
    result = estimate_rate(database("mitdb") / record, method=method)
    return [record, method, result.compared, result.cycles]


def measure(figures: Figures) -> None:
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(_run, product(("100", "203", "207"), METHODS)))
    figures.table(["record", "method", "outputs equal to the model's", "cycles"], rows)
