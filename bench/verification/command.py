"""The command line that `make mutate` and `make coverage` share."""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import TypeVar

from pulsegate_models.errors import CheckError, PulsegateError
from pulsegate_tb.catalogue import CORES, find_core

from ..doc_tables import refresh_pages
from ..figures import Figures
from ..results import store_section

T = TypeVar("T")


def on_each(task: Callable[[str], T], names: list[str]) -> dict[str, T]:
    """A process for each processor."""
    with ProcessPoolExecutor() as pool:
        return dict(zip(names, pool.map(task, names), strict=True))


def run_audit(section: str, measure: Callable[[Figures, list[str]], None], names: list[str]) -> int:
    """Measure the named cores, or all, whose tables then go to the results file. Gives the exit status."""
    figures = Figures()
    try:
        measure(figures, [find_core(name).name for name in dict.fromkeys(names or CORES)])
    except PulsegateError as error:
        print(error, file=sys.stderr)
        return 1 if isinstance(error, CheckError) else 2
    if not names:
        store_section(section, figures.tables)
        refresh_pages()
    return 1 if figures.missed else 0
