"""Transport runs for training and validation, kept on disk so that nothing is simulated twice."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from knjax.emulator.design import Run
from knjax.emulator.family import Family
from knjax.transport import Bins, simulate_grid

BINS = Bins(angles=20)
"""Twice the usual bins in angle, to pin down the pole and the equator."""
# Runs are stored in groups, so that a longer design finds the groups of a shorter one.
GROUP = 16


class Tables(NamedTuple):
    """The transport's bin averages and their errors, as (runs, laws, τ, μ)."""

    runs: list[Run]
    luminosity: np.ndarray
    error: np.ndarray

    @property
    def values(self) -> dict[str, np.ndarray]:
        """Each parameter, as (runs, laws)."""
        rows = [[{"shape": run.shape, "beta": run.beta, **law} for law in run.laws] for run in self.runs]
        return {name: np.array([[law[name] for law in row] for row in rows]) for name in rows[0][0]}


def digest(*settings: Any) -> str:
    """A short name for settings, blind to the last digits that differ from device to device."""
    rounded = json.loads(json.dumps(settings), parse_float=lambda text: f"{float(text):.3g}")
    return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:12]


def simulate_runs(
    family: Family, runs: list[Run], folder: Path, packets: int, progress: Callable[[float], None], seed: int
) -> Tables:
    """Simulate a design. Each group's folder and seed follow from its runs, so no two share their noise."""
    physics, tables = family.fingerprint(), []
    for first in range(0, len(runs), GROUP):
        group = runs[first : first + GROUP]
        name = digest(physics, group, packets, seed, folder.name, first)

        def report(fraction: float, first: int = first, size: int = len(group)) -> None:
            progress((first + fraction * size) / len(runs))

        models = [run.model(family) for run in group]
        tables += simulate_grid(
            models, folder / name, packets=packets, seed=int(name[:7], 16), bins=BINS, progress=report
        )
    order = ("heating", "tau", "mu")
    return Tables(
        runs,
        *(np.array([table[name].transpose(*order) for table in tables]) for name in ("luminosity", "error")),
    )
