"""Runs the code blocks of the README and the docs as a new user would: page by page, in a fresh folder."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from pulsegate import open_recording, write_recording

from ..databases import database
from ..doc_tables import PAGES, ROOT
from ..figures import Figures

_NOT_HERE = re.compile(r"^(make|source|pytest) |/dev/")
"""These need the checkout or a board."""
_TO_SAVE = re.compile(r"[Ss]ave\s+this\s+as\s+`(.*?)`:\n\n```python\n(.*?)```", re.DOTALL)


def blocks(page: Path, language: str = "sh|python") -> list[tuple[str, str]]:
    return re.findall(rf"```({language})\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def _furnish(folder: Path) -> None:
    """One record stands for MIT-BIH."""
    (folder / "data" / "mitdb").mkdir(parents=True)
    for path in database("mitdb").glob("100.*"):
        (folder / "data" / "mitdb" / path.name).symlink_to(path.absolute())
    (folder / "data" / "bidmc").symlink_to(database("bidmc").absolute())
    (folder / "constraints").symlink_to(ROOT / "constraints")
    write_recording(open_recording().part(None, 60), folder / "my-ecg.csv")


def _failure(page: Path) -> str | None:
    script: list[str] = []
    for language, text in blocks(page):
        if language == "python" and "Solver(" in text:
            continue  # A line for the registry, which tests/sensing tries.
        lines = (line for line in text.splitlines() if not _NOT_HERE.search(line))
        script += lines if language == "sh" else [f"python - <<'END_OF_BLOCK'\n{text}END_OF_BLOCK"]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as folder:
        _furnish(Path(folder))
        for name, source in _TO_SAVE.findall(page.read_text(encoding="utf-8")):
            (Path(folder) / name).write_text(source, encoding="utf-8")
        done = subprocess.run(
            ["bash", "-exc", "\n".join(script)],
            cwd=folder,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
            check=False,
        )
    return done.stderr[-800:] if done.returncode else None


def measure(figures: Figures) -> None:
    for page in PAGES:
        if blocks(page):
            if failure := _failure(page):
                print(failure)
            figures.check(f"{page.relative_to(ROOT)}: failures", int(failure is not None), most=0)
