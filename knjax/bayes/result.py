"""A finished fit, and its draws in ArviZ's layout."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from knjax.bayes.arviz_bridge import to_arviz
from knjax.bayes.coordinates import Evaluation, smooth_times
from knjax.bayes.nuts import Draws
from knjax.bayes.problem import Problem
from knjax.bayes.settings import Settings
from knjax.observations import LightCurve
from knjax.observations.curve import COLUMNS

FORMAT_VERSION = 1
BAND_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True, repr=False)
class FitResult:
    """What `knjax.fit` returns; `knjax.save_fit` writes it out, with figures and a report.

    `summary` is the content of summary.json, and `data` that of posterior.nc.
    """

    curve: LightCurve
    settings: Settings
    problem: Problem
    data: xr.DataTree
    summary: dict[str, Any]

    @property
    def posterior(self) -> xr.Dataset:
        """The draws of every free and derived parameter, by chain and draw."""
        return self.data["posterior"].to_dataset()

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    def to_arviz(self) -> Any:
        """`data` in the container of the installed ArviZ."""
        return to_arviz(self.data)

    def __repr__(self) -> str:
        rows = self.summary["parameters"].items()
        lines = (f"{name} = {row['median']:.3g} ({row['q05']:.3g} to {row['q95']:.3g})" for name, row in rows)
        return "\n  ".join([f"Fit of {self.curve.name}, with medians and 90% intervals:", *lines])


def make_tree(
    curve: LightCurve,
    problem: Problem,
    draws: Draws,
    posterior: Mapping[str, np.ndarray],
    prior: Mapping[str, np.ndarray],
    replicas: np.ndarray,
    attrs: Mapping[str, Any],
) -> xr.DataTree:
    def sampled(arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
        dims = ("chain", "draw", "point")
        found = xr.Dataset({name: (dims[: x.ndim], x) for name, x in arrays.items()}, attrs=dict(attrs))
        return found.assign_coords({name: np.arange(size) for name, size in found.sizes.items()})

    observed = {name: ("point", getattr(curve, name)) for name in COLUMNS}
    groups = {
        "/": xr.Dataset(attrs=dict(attrs)),
        "posterior": sampled(posterior),
        "prior": sampled({name: x[None] for name, x in prior.items()}),
        "log_likelihood": sampled({"log10_luminosity": draws.evaluation.log_likelihood}),
        "posterior_predictive": sampled({"log10_luminosity": replicas.astype(np.float32)}),
        "observed_data": xr.Dataset(observed, {"point": np.arange(len(curve))}),
        "bands": _bands(problem, draws.evaluation),
    }
    if draws.stats:
        groups["sample_stats"] = sampled(draws.stats)
    return xr.DataTree.from_dict(groups)


def _bands(problem: Problem, evaluation: Evaluation) -> xr.Dataset:
    """Quantiles of the model on a smooth run of times, and medians of each component and at the points."""
    parts = evaluation.components.astype(float)
    total = np.log10(np.sum(10**parts, axis=2))
    names = [part.suffix[1:] or "1" for part in problem.kilonova.components]
    return xr.Dataset(
        {
            "log10_luminosity": (("quantile", "time_days"), np.quantile(total, BAND_QUANTILES, axis=(0, 1))),
            "components": (("component", "time_days"), np.median(parts, axis=(0, 1))),
            "median_at_points": ("point", np.median(evaluation.model, axis=(0, 1))),
        },
        {"quantile": list(BAND_QUANTILES), "time_days": smooth_times(problem), "component": names},
    )
