"""Output files that appear whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pulsegate_models.errors import InputError


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that would overwrite an input."""
    taken = {path.resolve(): "an input" for path in inputs}
    for path in filter(None, outputs):
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {path.parent}")
        if path.resolve() in taken:
            raise InputError(f"{path} is also {taken[path.resolve()]}; choose another name")
        taken[path.resolve()] = "another output"


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """A stand-in for `path` to write. It, and any files written beside it, move into place on success."""
    check_outputs([path])
    is_device = path.exists() and not path.is_file()
    target = path.resolve() if path.is_symlink() and not is_device else path
    try:
        scratch = tempfile.TemporaryDirectory(prefix=".pulsegate-", dir=None if is_device else target.parent)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    with scratch as folder:
        stand_in = Path(folder) / target.name
        yield stand_in
        if is_device:
            with stand_in.open("rb") as source, path.open("wb") as sink:
                shutil.copyfileobj(source, sink)
        else:
            for written in sorted(Path(folder).iterdir(), key=lambda file: file == stand_in):
                written.replace(target.parent / written.name)
