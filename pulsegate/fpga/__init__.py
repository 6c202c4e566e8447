"""Synthesis, placing and routing: bitstreams for boards, and the size of a core."""

from pathlib import Path


def shipped_folder() -> Path:
    """The boards' constraints: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "constraints" if (package / "constraints").is_dir() else package.parent / "constraints"


def board_names() -> list[str]:
    """For `--help`, which cannot wait for `boards.py` to import Amaranth."""
    return sorted(path.stem for path in (shipped_folder() / "parts").iterdir())
