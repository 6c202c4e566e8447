"""Phrases that the terminal and the reports share."""

from collections.abc import Mapping, Sequence
from typing import Any


def percent(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.1f} %"


def short_of(value: float, limit: float) -> str:
    """With as many decimals as it takes to show that the value is less than the limit."""
    return next(
        (
            text
            for digits in range(3, 18)
            if float(text := f"{value:.{digits}g}") < limit and "e+" not in text
        ),
        str(value),
    )


def checked(engine: str, compared: int, cycles: int) -> str:
    if engine == "model":
        return "nothing: this is the golden model alone"
    if engine == "board":
        return f"{compared:,} readings from the board equal the golden model"
    return f"{compared:,} RTL outputs equal the golden model ({cycles:,} cycles in Verilator)"


def printable(text: str) -> str:
    """A name from a user's file must not be able to steer the terminal, or break XML."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)


def bounded(max_error: int | None) -> str:
    if not max_error:
        return "every sample is exact"
    return f"no sample is more than {max_error} count{'s' * (max_error > 1)} off"


def rebuilt(lossy: Sequence[str]) -> str | None:
    return (
        f"the samples are rebuilt from {' and '.join(lossy)}, and are not the original ones"
        if lossy
        else None
    )


def context_facts(summary: Mapping[str, Any]) -> dict[str, str | None]:
    """Rows for the summary of a recording's context."""
    return {
        "Start": summary["start"],
        "Marks": f"{summary['marks']:,}" if summary["marks"] else None,
        "Lossy": rebuilt(summary["lossy"]),
        "Left out": "; ".join(summary["left_out"]),
    }


def se_and_ppv(percentages: Mapping[str, Mapping[str, float | None]]) -> str:
    """Such as `V 95.0 / 91.2 %`, for each class that has either figure."""

    def shown(value: float | None) -> str:
        return "n/a" if value is None else f"{value:.1f}"

    return ", ".join(
        f"{name} {shown(own['se'])} / {shown(own['ppv'])} %"
        for name, own in percentages.items()
        if own["se"] is not None or own["ppv"] is not None
    )
