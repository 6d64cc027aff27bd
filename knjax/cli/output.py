"""Choosing the folder for a command's results, so that no run harms an earlier one or one beside it."""

import itertools
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from knjax.cli.options import Decorator
from knjax.errors import InputError
from knjax.files import check_writable, made_folder


def folder_option(default: str) -> Decorator:
    """The --out that goes with `results_folder`."""
    return click.option(
        "--out",
        type=click.Path(path_type=Path),
        metavar="FOLDER",
        help=f"Folder for the results. [default: {default}; if that is taken, {default}-2 and so on]",
    )


@contextmanager
def results_folder(out: Path | None, default: str, *, finished: str | None = None) -> Iterator[Path]:
    """Yield `out`, or else the first free one of `default`, `default`-2, ..., held against other runs.

    A command that can resume names the file that it writes last as `finished`: a folder without it is free.
    """
    check_writable(out or Path.cwd(), folder=True)
    numbered = (Path(f"{default}-{n}" if n > 1 else default) for n in itertools.count(1))
    for folder in [out] if out else numbered:
        with ExitStack() as stack:
            try:
                stack.enter_context(made_folder(folder, exist_ok=bool(out or finished)))
                stack.enter_context(_locked(folder))
            except (FileExistsError, BlockingIOError):
                continue
            if out or not (finished and (folder / finished).exists()):
                yield folder
                return
    raise InputError(f"Another knjax command is writing to {out}. Let it end, or choose another --out.")


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The system's lock on the folder itself, which leaves no file and ends with the process."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            handle = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, handle)
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise
            except OSError:
                pass  # some network file systems have no locks
        yield
