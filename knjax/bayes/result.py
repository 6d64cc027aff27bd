"""A finished fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from knjax.bayes.arviz_bridge import to_arviz
from knjax.bayes.assembly import assemble
from knjax.bayes.problem import Problem
from knjax.bayes.settings import Data, Settings


@dataclass(frozen=True, repr=False)
class FitResult:
    """What `knjax.fit` and `knjax.load_fit` return; `knjax.save_fit` writes it out, with a report."""

    data: Data
    """The light curve or the photometry that was fitted."""
    settings: Settings
    tree: xr.DataTree
    """The content of posterior.nc."""
    summary: dict[str, Any]
    """The content of summary.json."""

    @cached_property
    def problem(self) -> Problem:
        """The probability model, as `knjax.make_problem` gives it."""
        return assemble(self.data, self.settings)[0]

    @property
    def posterior(self) -> xr.Dataset:
        """The draws of every free and derived parameter, by chain and draw."""
        return self.tree["posterior"].to_dataset()

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before using the result."""
        return self.summary["warnings"]

    def to_arviz(self) -> Any:
        """`tree` in the container of the installed ArviZ."""
        return to_arviz(self.tree)

    def __repr__(self) -> str:
        rows = self.summary["parameters"].items()
        lines = (f"{name} = {row['median']:.3g} ({row['q05']:.3g} to {row['q95']:.3g})" for name, row in rows)
        return "\n  ".join([f"Fit of {self.data.name}, with medians and 90% intervals:", *lines])
