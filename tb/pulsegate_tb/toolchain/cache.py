"""Build products, kept by the hash of what went into them."""

import hashlib
import json
import os
import shutil
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from pulsegate_models.errors import ToolError

_CHECKSUMS = "checksums.json"
_WAY_OUT = "set PULSEGATE_CACHE to a folder that you can write"


def cache_root() -> Path:
    try:
        return Path(os.environ.get("PULSEGATE_CACHE") or user_cache_path("pulsegate")).absolute()
    except RuntimeError as error:
        raise ToolError(f"there is no home folder for the build cache; {_WAY_OUT}") from error


def digest(texts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(texts).encode(errors="surrogatepass")).hexdigest()[:20]


def cached(name: str, ingredients: Iterable[str], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills for these ingredients. It appears whole or not at all.

    Of two runs that start together, one builds and the other waits. A damaged folder is built again.
    """
    folder = cache_root() / f"{name}-{digest(ingredients)}"
    if _is_whole(folder):
        return folder
    partial = folder.with_name(f"{folder.name}.partial")
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(f"{folder}.lock")
        lock.acquire()
    except OSError as error:
        raise ToolError(
            f"cannot write the build cache {folder.parent} ({error.strerror}); {_WAY_OUT}"
        ) from error
    try:
        if not _is_whole(folder):
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            build(partial)
            files = [path.relative_to(partial).as_posix() for path in partial.rglob("*") if path.is_file()]
            (partial / _CHECKSUMS).write_text(json.dumps(_checksums(partial, files)))
            shutil.rmtree(folder, ignore_errors=True)
            partial.rename(folder)
    finally:
        shutil.rmtree(partial, ignore_errors=True)
        lock.release()
    return folder


def _checksums(folder: Path, files: Iterable[str]) -> dict[str, int]:
    return {name: zlib.crc32((folder / name).read_bytes()) for name in files}


def _is_whole(folder: Path) -> bool:
    """A crash can empty files after their folder got its name, and a cleaner can remove old ones."""
    try:
        built = json.loads((folder / _CHECKSUMS).read_bytes())
        return _checksums(folder, built) == built
    except (OSError, ValueError):
        return False
