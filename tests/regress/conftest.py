import re
from pathlib import Path

import pytest

TUTORIAL = (Path(__file__).parents[2] / "docs" / "start" / "add-a-core.md").read_text()


@pytest.fixture
def tutorial():
    return TUTORIAL


@pytest.fixture
def core_file(tmp_path, monkeypatch):
    """The tutorial's core in the working folder, with some text replaced."""
    monkeypatch.chdir(tmp_path)

    def write(*replacement):
        source = re.search(r"```python\n(.*?)```", TUTORIAL, re.DOTALL)[1]
        assert not replacement or replacement[0] in source
        (tmp_path / "peak_hold.py").write_text(source.replace(*replacement) if replacement else source)
        return "peak_hold.py"

    return write
