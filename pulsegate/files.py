"""Output files that appear whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from pulsegate_models.errors import InputError

from .replacing import Kind

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WRITE_FAILURES = (*_NO_ROOM, errno.EIO, errno.EROFS)


class WriteError(InputError, OSError):
    """An output could not be written."""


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
def writing(path: Path | str, aside: Path | None = None) -> Iterator[None]:
    """Tell a failed write under the user's name for it. `aside` is the folder where the work is really done."""
    try:
        yield
    except OSError as error:
        if isinstance(error.filename, str | Path):
            is_ours = Path(error.filename).is_relative_to(aside or path)
        else:  # Python names no file when a write or a close fails.
            is_ours = error.errno in _WRITE_FAILURES
        if not is_ours:
            raise
        way_out = "; make room, or write somewhere else" * (error.errno in _NO_ROOM)
        raise WriteError(f"cannot write {path}: {error.strerror}{way_out}") from error


@contextmanager
def working_aside(path: Path, parent: Path) -> Iterator[Path]:
    """A hidden folder in `parent`, in which to make `path`. It is gone afterwards, unless the process is killed."""
    parent = parent.absolute()
    with writing(path, parent):
        made = tempfile.TemporaryDirectory(prefix=".pulsegate-", dir=parent, ignore_cleanup_errors=True)
    with made as folder, writing(path, Path(folder)):
        yield Path(folder)


@contextmanager
def staged(path: Path, kind: Kind | None = None, force: bool = False) -> Iterator[Path]:
    """A stand-in for `path` to write. It, and any files written beside it, move into place on success.

    `kind` decides what they may replace. Leave it out only for a file of Pulsegate's own, or one already checked.
    Write it through a Python file, which checks each write and the close. NumPy's `tofile` does not.
    """
    check_outputs([path])
    is_device = path.exists() and not path.is_file()
    target = path.resolve() if path.is_symlink() and not is_device else path
    with working_aside(path, Path(tempfile.gettempdir()) if is_device else target.parent) as folder:
        stand_in = folder / target.name
        yield stand_in
        if is_device:
            with stand_in.open("rb") as source, path.open("wb") as sink:
                shutil.copyfileobj(source, sink)
        else:
            written = sorted(folder.iterdir(), key=lambda file: file == stand_in)
            move_into_place({file: target.parent / file.name for file in written}, kind, force)


def move_into_place(moves: Mapping[Path, Path], kind: Kind | None, force: bool = False) -> None:
    """Move each key to its value, or none if one may not be replaced. A replaced file's permissions stay."""
    if kind:
        kind.check(moves, force)
    for new, old in moves.items():
        if old.is_file():
            _copy_permissions(old, new)
        new.replace(old)
        if kind:
            kind.keep_receipt(old)


def clear_stale(folder: Path, current: Iterable[str], kind: Kind) -> list[str]:
    """Remove what an earlier run wrote into `folder` and this one did not. An edited file stays."""
    names = sorted({path.name for path in folder.iterdir() if path.is_file()} - set(current))
    removed = [name for name in names if kind.is_untouched(folder / name)]
    for name in removed:
        (folder / name).unlink()
    return removed


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as the user and the file system can."""
    if hasattr(os, "chown"):
        status = old.stat()
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
    with suppress(OSError):
        shutil.copymode(old, new)


def check_not_cut(folder: Path) -> None:
    """For files from a tool that hides its failed writes: one that ran out of room cannot grow by a byte."""
    for path in filter(Path.is_file, folder.iterdir()):
        size = path.stat().st_size
        with path.open("ab") as file:
            file.write(b"\0")
        os.truncate(path, size)
