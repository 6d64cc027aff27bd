"""A fit's draws in ArviZ's layout, with the model's curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from knjax.bayes.checks import trusted_days
from knjax.bayes.coordinates import BATCH, smooth_curves
from knjax.bayes.kilonova import LN10
from knjax.bayes.likelihood import MAG_PER_DEX, Points
from knjax.bayes.nuts import Draws
from knjax.bayes.problem import Problem
from knjax.bayes.settings import Data, columns
from knjax.observations.photometry import AB_ZERO_MJY

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def make_tree(
    data: Data,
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

    observed = {name: ("point", x) for name, x in columns(data).items()}
    groups = {
        "/": xr.Dataset(attrs=dict(attrs)),
        "posterior": sampled(posterior),
        "prior": sampled({name: x[None] for name, x in prior.items()}),
        "log_likelihood": sampled({_quantity(problem.points): draws.evaluation.log_likelihood}),
        "posterior_predictive": sampled(_by_unit(problem.points, replicas.astype(np.float32))),
        "observed_data": xr.Dataset(observed, {"point": np.arange(len(data))}),
        "model": _curves(problem, draws),
    }
    if draws.stats:
        groups["sample_stats"] = sampled(draws.stats)
    return xr.DataTree.from_dict(groups)


def _quantity(points: Points) -> str:
    return "log10_luminosity" if points.band is None else "magnitude"


def _by_unit(points: Points, replicas: np.ndarray) -> dict[str, np.ndarray]:
    if points.as_flux is None:
        return {_quantity(points): replicas}
    return {
        "magnitude": np.where(points.as_flux, np.nan, replicas),
        "flux_mjy": np.where(points.as_flux, replicas, np.nan),
    }


def _curves(problem: Problem, draws: Draws) -> xr.Dataset:
    """Quantiles of the model on a smooth run of times, and medians of each component and at the points."""
    z, photometer = draws.z.reshape(-1, draws.z.shape[-1]), problem.photometer
    days, parts = smooth_curves(problem, z[:: -(-len(z) // (2 * BATCH))])
    model = [np.logaddexp.reduce(LN10 * parts.astype(float), axis=1) / LN10, parts, draws.evaluation.model]
    total, parts, at_points = (AB_ZERO_MJY - MAG_PER_DEX * x for x in model) if photometer else model
    curves = xr.Dataset(
        {
            _quantity(problem.points): (("quantile", "band", "time_days"), np.quantile(total, QUANTILES, 0)),
            "components": (("component", "band", "time_days"), np.median(parts, axis=0)),
            "median_at_points": ("point", np.median(at_points, axis=(0, 1))),
        },
        {
            "quantile": list(QUANTILES),
            "time_days": days * (1 + problem.redshift),
            "component": [part.suffix[1:] or "1" for part in problem.kilonova.components],
        },
    )
    if not photometer:
        return curves.squeeze("band")
    first, last = trusted_days(problem, draws.evaluation.values).T
    trusted = {"first_trusted_days": ("component", first), "last_trusted_days": ("component", last)}
    return curves.assign(trusted).assign_coords(band=list(photometer.names))
