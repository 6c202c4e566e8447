"""How long jobs report their progress."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, float], None]
"""Called with what is being done, and the share of it that is done, from 0 to 1."""


def silent(activity: str, share: float) -> None:
    """The default: report nothing."""
