"""Phrases that the terminal and the reports share."""


def percent(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.1f} %"


def checked(engine: str, compared: int, cycles: int) -> str:
    if engine == "model":
        return "nothing: this is the golden model alone"
    if engine == "board":
        return f"{compared:,} readings from the board equal the golden model"
    return f"{compared:,} RTL outputs equal the golden model ({cycles:,} cycles in Verilator)"


def printable(text: str) -> str:
    """A name from a user's file must not be able to steer the terminal, or break XML."""
    return "".join(char if char.isprintable() or char == "\n" else "?" for char in text)
