"""A fit's figures as the contents of files, drawn here or by processes that were started ahead.

matplotlib takes a second to load and two to draw, under Python's lock. A command therefore forks before it
loads JAX, and the forks load matplotlib meanwhile.
"""

import dataclasses
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from typing import Any

import numpy as np

from knjax.bayes.result import FitResult
from knjax.bayes.settings import Settings, all_data
from knjax.signatures import save_figure

_OUTLINES = 12
Job = tuple[str, str, tuple[Any, ...]]
"""A figure's name, the module of knjax.report that draws it, and the arguments."""


def start_figures(result: FitResult, workers: Sequence[Connection] = ()) -> Callable[[], dict[str, bytes]]:
    """Set the workers drawing. The function that is returned gives the PNG and PDF files by name."""
    # Only what the figures need, and nothing that needs JAX.
    names = ("from_days", "until_days", "scatter_by_band", "extra_data", "unknown_merger_time")
    kept = {name: getattr(result.settings, name) for name in names}
    groups = {
        name: x.to_dataset()
        for name, x in result.tree.children.items()
        if name.startswith(("model", "prior"))
    }
    tree = result.tree.from_dict(groups | {"posterior": result.posterior})
    plain = dataclasses.replace(result, settings=Settings(**kept), tree=tree)

    main = "ruled_out" if "ruled_out" in result.summary else "corner"
    shares: list[list[Job]] = [[(main, main, (plain,))], []]
    for number in range(len(all_data(result.data, result.settings))):
        shares[1].append(("light_curve" + "_2" * number, "light_curve", (plain, number)))
    if main == "corner" and (section := _section(result)):
        shares[1].append(("ejecta", "section", (plain, section)))
    elif main == "corner" and (outlines := _outlines(result)):
        shares[1].append(("ejecta", "sketch", (plain, outlines)))
    if result.settings.from_binary:
        shares[0].append(("binary", "binary", (plain,)))
    for worker, jobs in zip(workers, shares, strict=False):
        with suppress(OSError):
            worker.send(jobs)
    return partial(_collect, shares, workers)


def _collect(shares: list[list[Job]], workers: Sequence[Connection]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for number, jobs in enumerate(shares):
        try:
            files |= workers[number].recv()
        except (IndexError, EOFError, OSError):
            files |= _draw(jobs)  # which shows the error, if a worker met one
    return files


def _section(result: FitResult) -> dict[str, Any] | None:
    medians = {name: float(x.median()) for name, x in result.posterior.items()}
    return next(filter(None, (x.section(result.summary["fixed"] | medians) for x in result.sources)), None)


def _outlines(result: FitResult) -> dict[str, Any]:
    """Of the median ejecta, and then of some draws."""
    draws = {name: result.posterior[name].values.ravel() for name in result.summary["priors"]}
    values = {
        name: np.append(np.median(x), x[:: len(x) // _OUTLINES][:_OUTLINES]) for name, x in draws.items()
    }
    return {
        k: x
        for source in result.sources
        for k, x in source.outlines(result.summary["fixed"] | values).items()
    }


def _draw(jobs: list[Job]) -> dict[str, bytes]:
    from knjax.report.style import own_style

    files: dict[str, bytes] = {}
    with own_style():
        for name, module, arguments in jobs:
            files |= figure_files(
                getattr(import_module(f"knjax.report.{module}"), f"{module}_figure")(*arguments), name
            )
    return files


def figure_files(figure: Any, name: str) -> dict[str, bytes]:
    files = {}
    for kind in ("png", "pdf"):
        image: Any = io.BytesIO()
        save_figure(figure, image, format=kind, dpi=130)
        files[f"{name}.{kind}"] = image.getvalue()
    return files


@contextmanager
def figure_workers() -> Iterator[list[Connection]]:
    """Two workers for `start_figures`, or none where a fork is not safe. They end with their connections."""
    pid = None
    if sys.platform == "linux" and "jax" not in sys.modules:
        ours, theirs = zip(Pipe(), Pipe(), strict=True)
        with suppress(OSError):
            pid = os.fork()
    if pid is None:
        yield []
        return
    for end in theirs if pid else ours:
        end.close()
    if not pid:
        _work(theirs)
    try:
        yield list(ours)
    finally:
        for end in ours:
            end.close()


def _work(ends: Sequence[Connection]) -> None:
    try:
        os.closerange(0, 3)  # or a caller that reads the command's output would wait for the workers too
        for _ in range(3):
            os.open(os.devnull, os.O_RDWR)
        for module in ("corner", "light_curve", "sketch"):
            import_module(f"knjax.report.{module}")
        figure = import_module("matplotlib.figure").Figure((1, 1))
        figure.suptitle("Loads the fonts")
        figure_files(figure, "")
        own, other = ends if os.fork() else ends[::-1]
        other.close()
        own.send(_draw(own.recv()))
    finally:
        os._exit(0)
