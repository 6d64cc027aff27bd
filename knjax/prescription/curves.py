"""Reading light curves out of a table of Λ(τ, μ).

Every function keeps the dimensions that it does not use, so that all resampled copies go through at once.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from knjax.ejecta.parameters import require
from knjax.errors import InputError

WINDOW = slice(0.03, 5.0)
"""The τ over which coefficients are fitted and errors measured."""
SMOOTHING_DEX = 0.15
_POINTS_PER_DECADE = 200
_PHYSICS = (
    *("profile", "s_break", "inner_exponent", "outer_exponent", "beta"),
    *("heating_law", "tau_e", "sigma1", "sigma2", "tau_start"),
)


def require_table(table: xr.Dataset) -> None:
    """Refuse what is not a table with every direction in it."""
    if not isinstance(table, xr.Dataset) or "luminosity" not in table or "tau_lo" not in table.coords:
        raise InputError("A table of Λ(τ, μ) is needed, as simulate, predict and load_table give it.")
    mu = table["mu"].values
    if not mu.ndim or not np.allclose(mu, (np.arange(mu.size) + 0.5) / mu.size):
        raise InputError(f"The table has only the directions mu = {mu}. Give it whole.")


def luminosity(table: xr.Dataset) -> xr.DataArray:
    """Λ from the time at which every direction has light; the table must cover WINDOW."""
    require_table(table)
    first, last = table["tau_lo"].values[0], table["tau_hi"].values[-1]
    if first > WINDOW.start * 1.06 or last < WINDOW.stop:
        raise InputError(
            f"The table covers tau from {first:.3g} to {last:.3g}, and {WINDOW.start:g} to {WINDOW.stop:g} "
            "is needed. Make it with the default bins."
        )
    light = table["luminosity"].transpose(..., "tau", "mu")
    lit = (light.values > 0).reshape(-1, *light.shape[-2:]).all((0, 2))
    start = 0 if lit.all() else np.flatnonzero(~lit)[-1] + 1
    if start and table["tau"].values[start - 1] > WINDOW.start:
        raise InputError(
            f"The table has a bin without light at tau = {table['tau'].values[start - 1]:.3g}. "
            "Run more packets, or start the heating sooner."
        )
    return light.isel(tau=slice(start, None)).reset_coords(drop=True)


def angle_mean(table: xr.Dataset) -> xr.DataArray:
    """L_av(τ): the mean over all directions."""
    return luminosity(table).mean("mu", skipna=False)


def along(table: xr.Dataset, mu: float | None) -> xr.DataArray:
    """The light curve at μ, or the mean over directions for None. A bin stands for its central μ."""
    if mu is None:
        return angle_mean(table)
    require("mu", mu, -1, 1, closed=True)
    light = luminosity(table)
    centres = light["mu"].values
    if centres.size < 5:
        raise InputError(f"A table with {centres.size} bins in mu cannot resolve an angle. Use 5 or more.")
    unit = np.eye(centres.size)
    spline = CubicSpline(np.r_[-centres[::-1], centres], np.r_[unit[::-1], unit])
    return light.isel(mu=0, drop=True).copy(data=light.values @ spline(abs(mu)))


def smoothed(curve: xr.DataArray) -> xr.DataArray:
    """A curve on a fine grid of τ, by a cubic in log τ fitted about each point with Gaussian weights.

    The largest of some hundred noisy bins is biased high, so extremes and crossings are read from this.
    A steep curve, such as a luminosity, should be given as its logarithm.
    """
    curve = curve.transpose(..., "tau")
    fine, kernel = _smoother(tuple(curve["tau"].values))
    coords = {name: values for name, values in curve.coords.items() if "tau" not in values.dims}
    return xr.DataArray(curve.values @ kernel.T, {**coords, "tau": fine}, curve.dims)


@lru_cache
def _smoother(tau: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The fine grid, and the weight of each given time at each of its points."""
    known = np.log10(tau)
    first, last = known[[0, -1]] * _POINTS_PER_DECADE
    fine = np.arange(math.ceil(first), math.floor(last) + 1) / _POINTS_PER_DECADE
    offset = (known - fine[:, None]) / max(SMOOTHING_DEX, known[1] - known[0])
    powers = np.polynomial.polynomial.polyvander(offset, 3)
    weighted = (powers * np.exp(-(offset**2) / 2)[..., None]).swapaxes(1, 2)
    return 10**fine, np.linalg.solve(weighted @ powers, weighted)[:, 0]


def worst_miss(ratio: xr.DataArray, *, after: Any = 0.0, before: Any = math.inf) -> xr.DataArray:
    """The largest |ratio - 1| over all μ and the τ in WINDOW that lie between `after` and `before`."""
    miss = abs(smoothed(ratio).sel(tau=WINDOW) - 1)
    if "mu" in miss.dims:
        miss = miss.max("mu", skipna=False)
    return miss.where((miss["tau"] >= after) & (miss["tau"] <= before)).max("tau")


def require_same_model(table: xr.Dataset, sphere: xr.Dataset, *, apart_from: tuple[str, ...] = ()) -> None:
    """Refuse a `sphere` that is not the spherical equivalent of `table`."""
    require_table(table)
    require_table(sphere)
    if not np.array_equal(table["tau"].values, sphere["tau"].values):
        raise InputError("The table and its sphere have different bins in tau. Make both with the same.")
    if (sphere.attrs.get("geometry"), sphere.attrs.get("shape")) != ("ellipsoid", 1):
        raise InputError(
            f"A sphere's table is needed, not that of the {sphere.attrs.get('geometry')} with shape "
            f"{sphere.attrs.get('shape')}. Give the aspherical table first and the sphere's second."
        )
    for name in (*_PHYSICS, *(name for name in table.attrs if name.startswith("heating_"))):
        ours, theirs = table.attrs.get(name), sphere.attrs.get(name)
        if name not in apart_from and not np.array_equal(ours, theirs):  # type: ignore[arg-type]
            raise InputError(f"The table has {name} = {ours} and its sphere {theirs}. They must be the same.")
