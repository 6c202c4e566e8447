"""Prints tables and figures, and remembers which targets were missed."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any


class Figures:
    def __init__(self) -> None:
        self.missed: list[str] = []

    def check(
        self, name: str, value: float, *, least: float | None = None, most: float | None = None
    ) -> None:
        met = (least is None or value >= least) and (most is None or value <= most)
        target = f"at least {least:,g}" if least is not None else f"at most {most:,g}"
        print(f"{'ok    ' if met else 'MISSED'} {name}: {_cell(value)} ({target})", flush=True)
        if not met:
            self.missed.append(name)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """In Markdown, ready for the docs."""
        lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
        print("\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n", flush=True)


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.2f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def best_time(action: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs, which leaves out compilation and other load."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return min(times)
