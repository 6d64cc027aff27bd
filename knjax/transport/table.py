"""Tables of Λ by time and angle as labelled arrays."""

import dataclasses
import math
from typing import Any

import jax
import numpy as np
import xarray as xr

from knjax.ejecta import Ejecta, FunctionHeating, Heating
from knjax.files import versions
from knjax.transport.bins import Bins

FORMAT_VERSION = 1


def describe(ejecta: Ejecta, heating: Heating | list[Heating], tau_start: float | None) -> dict[str, Any]:
    """A model's parameters by name. With a list of heating laws, each of their parameters is an array."""
    several = isinstance(heating, list)
    laws = [_parameters(law) for law in (heating if isinstance(heating, list) else [heating])]
    first = heating[0] if isinstance(heating, list) else heating
    own = _parameters(ejecta)
    own.pop(dataclasses.fields(ejecta)[0].name, None)
    return {
        "geometry": ejecta.name,
        "shape": float(ejecta.shape),
        "profile": ejecta.profile.name,
        **own,
        "heating_law": _law_name(first),
        **{name: np.ravel([law[name] for law in laws]) if several else laws[0][name] for name in laws[0]},
        "start": "merger" if tau_start is None else "tau_start",
        "tau_start": float(tau_start or 0),
    }


def _law_name(law: Heating) -> str:
    if isinstance(law, FunctionHeating):
        return f"function {getattr(law.function, '__name__', type(law.function).__name__)}"
    outside = getattr(law, "outside", None)
    return f"{law.name}, {outside} outside" if outside else law.name


def parameter_names(tree: Any) -> list[str]:
    """The name of each leaf of ejecta or a heating law. A user's own are marked, to keep them from ours."""
    paths = [path for path, _ in jax.tree_util.tree_leaves_with_path(tree)]
    names = [jax.tree_util.keystr(path[-1:], simple=True) for path in paths]
    own = isinstance(tree, Heating) and tree.name != "r-process"
    return [f"heating_{name}" for name in names] if own else names


def _parameters(tree: Any) -> dict[str, Any]:
    values = (np.asarray(leaf, float) for leaf in jax.tree.leaves(tree))
    return {
        name: value.ravel() if value.ndim else float(value)
        for name, value in zip(parameter_names(tree), values, strict=True)
    }


def make_table(luminosity: Any, error: Any, bins: Bins, attrs: dict[str, Any]) -> xr.Dataset:
    """Label bin averages of Λ and their standard errors, as (tau, mu) or (heating, tau, mu)."""
    dims = ("heating", "tau", "mu")[-np.ndim(luminosity) :]
    tau, mu = bins.tau_edges, bins.mu_edges
    return xr.Dataset(
        {
            "luminosity": (dims, np.asarray(luminosity, float), {"long_name": "isotropic luminosity / L_n"}),
            "error": (dims, np.asarray(error, float), {"long_name": "standard error / L_n"}),
        },
        coords={
            "tau": np.sqrt(tau[:-1] * tau[1:]),
            "mu": (mu[:-1] + mu[1:]) / 2,
            "tau_lo": ("tau", tau[:-1]),
            "tau_hi": ("tau", tau[1:]),
            "mu_lo": ("mu", mu[:-1]),
            "mu_hi": ("mu", mu[1:]),
        },
        attrs={"format": "knjax-table", "format_version": FORMAT_VERSION, **versions(), **attrs},
    )


def bins_of(table: xr.Dataset) -> Bins:
    """The bins of a table."""
    first, last = float(table.tau_lo[0]), float(table.tau_hi[-1])
    return Bins(first, last, round(table.sizes["tau"] / math.log10(last / first)), table.sizes["mu"])
