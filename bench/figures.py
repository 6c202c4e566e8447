"""Prints a section's tables and figures, and keeps them for the results file."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

Cell = str | int | float
CHECKS = "checks"
"""The name of the table that holds a section's checks."""


@dataclass
class Table:
    header: list[str]
    rows: list[list[Cell]]

    def markdown(self, digits: int = 2) -> str:
        return (
            markdown_table(self.header, ([cell_text(value, digits) for value in row] for row in self.rows))
            + "\n"
        )


class Figures:
    def __init__(self) -> None:
        self.missed: list[str] = []
        self.tables: dict[str, Table] = {}

    def check(
        self, name: str, value: float, *, least: float | None = None, most: float | None = None
    ) -> None:
        met = (least is None or value >= least) and (most is None or value <= most)
        target = f"at least {least:,g}" if least is not None else f"at most {most:,g}"
        print(f"{'ok    ' if met else 'MISSED'} {name}: {cell_text(_stored(value))} ({target})", flush=True)
        checks = self.tables.setdefault(CHECKS, Table(["Figure", "Measured", "Target"], []))
        checks.rows.append([name, _stored(value), target if met else f"{target}: **missed**"])
        if not met:
            self.missed.append(name)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]], name: str = "table") -> None:
        """The docs ask for it as `section/name`."""
        if name in self.tables:
            raise ValueError(f"this section already has a table named {name}")
        self.tables[name] = Table(list(header), [[_stored(value) for value in row] for row in rows])
        print(f"\n{self.tables[name].markdown()}", flush=True)


def _stored(value: Any) -> Cell:
    if isinstance(value, Integral):
        return int(value)
    return round(float(value), 5) if isinstance(value, Real) else str(value)


def cell_text(value: Cell, digits: int = 2) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.{digits}f}"
    return f"{value:,}" if isinstance(value, int) else value


def best_times(*actions: Callable[[], object], rounds: int = 3) -> list[float]:
    """The shortest time of each action, which leaves out compilation. They take turns, to meet the same load."""
    times: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds):
        for action, own in zip(actions, times, strict=True):
            start = time.perf_counter()
            action()
            own.append(time.perf_counter() - start)
    return [min(own) for own in times]


def markdown_table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (
        "| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in [heads, *rows]
    )
    return "\n".join([head, "|" + "---|" * len(heads), *body])
