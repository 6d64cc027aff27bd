"""Atomic writes, and the provenance that every stored result carries."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from knjax import __version__
from knjax.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def check_writable(path: PathLike, *, folder: bool = False) -> None:
    """Refuse now, before long work, a file or folder that could not be written afterwards."""
    path = Path(path)
    if path.exists() and path.is_dir() != folder:
        found, needed = ("file", "folder") if folder else ("folder", "file")
        raise InputError(f"{path} is a {found}, and a {needed} is needed. Choose another name.")
    lineage = path.absolute().parents
    parent = next(p for p in ([path, *lineage] if folder else lineage) if p.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write {path}: {parent} is not a writable folder. Choose another place.")


def versions() -> dict[str, str]:
    """The versions on which a numerical result depends."""
    return {"knjax_version": __version__, "jax_version": version("jax")}
