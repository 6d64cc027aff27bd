"""What Darbha & Kasen (2020) read off a light curve, for any table from `simulate` or `predict`.

`mu` is the cosine of the inclination, and None stands for the mean over directions. Results are labelled
arrays, NaN where the curve has no such feature; `estimate` gives any one of them an error.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
import xarray.ufuncs as xu

from knjax.ejecta.parameters import require
from knjax.errors import InputError, KnjaxWarning
from knjax.prescription.curves import WINDOW, along, angle_mean, luminosity, require_same_model, smoothed
from knjax.prescription.fitting import mean_over_sphere

# The paper's pole and equator: the centres of the outermost of ten bins.
POLE, EQUATOR = 0.95, 0.05


def peak_time(table: xr.Dataset, mu: float | None = None) -> xr.DataArray:
    """τ_p, at which the light curve is brightest."""
    return peak(along(table, mu))[0]


def peak_luminosity(table: xr.Dataset, mu: float | None = None) -> xr.DataArray:
    """Λ_p, the height of the peak."""
    return peak(along(table, mu))[1]


def pole_to_equator(table: xr.Dataset) -> xr.DataArray:
    """L(τ, μ = 0.95) / L(τ, μ = 0.05)."""
    return along(table, POLE) / along(table, EQUATOR)


def pole_to_equator_at_peak(table: xr.Dataset) -> xr.DataArray:
    """The height of the peak at μ = 0.95 over that at μ = 0.05."""
    return peak_luminosity(table, POLE) / peak_luminosity(table, EQUATOR)


def reference_direction(table: xr.Dataset) -> xr.DataArray:
    """The μ whose light curve is nearest to the angle-averaged one, in rms over 0.03 < τ < 5."""
    excess = (luminosity(table) / angle_mean(table) - 1).sel(tau=WINDOW)
    between = excess.interp(mu=np.linspace(excess["mu"].values[0], excess["mu"].values[-1], 1801))
    return (between**2).mean("tau", skipna=False).idxmin("mu", skipna=False)


def crossing_time(table: xr.Dataset, sphere: xr.Dataset) -> xr.DataArray:
    """τ_cr, at which L_av falls through L_s. It is lost in the noise if the two are nearly equal."""
    return time_of_fall(mean_over_sphere(table, sphere), 1.0)


def tail_to_peak(table: xr.Dataset, mu: float | None = None, tau: float = 5.0) -> xr.DataArray:
    """The luminosity at the late time τ over that at the peak."""
    return value_at(along(table, mu), tau) / peak_luminosity(table, mu)


def equivalent_tau_e(
    table: xr.Dataset, *spheres: xr.Dataset, mu: float | None = None, tau: float = 5.0
) -> xr.DataArray:
    """The τ_e with which a sphere has this view's tail-to-peak ratio, from `spheres` of several τ_e."""
    for sphere in spheres:
        require_same_model(table, sphere, apart_from=("tau_e",))
    by_tau_e = dict(sorted({float(s.attrs["tau_e"]): s for s in spheres}.items()))
    if len(by_tau_e) < 2:
        raise InputError(f"Spheres with at least two values of tau_e are needed, not {list(by_tau_e)}.")
    ratios = xr.concat([tail_to_peak(s, tau=tau) for s in by_tau_e.values()], "tau_e")
    found = xr.apply_ufunc(
        lambda ratio, known: np.exp(np.interp(ratio, known, np.log(list(by_tau_e)), np.nan, np.nan)),
        np.log(tail_to_peak(table, mu, tau)),
        np.log(ratios),
        input_core_dims=[[], ["tau_e"]],
        vectorize=True,
    )
    _warn_of_missing(found, f"No sphere with tau_e from {_span(list(by_tau_e))} has this tail-to-peak ratio")
    return found


class SphereBias(NamedTuple):
    """The true parameters over those inferred by taking the ejecta for a sphere."""

    mass: xr.DataArray
    kappa_over_beta: xr.DataArray
    tau_e: xr.DataArray


def sphere_bias(table: xr.Dataset, sphere: xr.Dataset, mu: float) -> SphereBias:
    """The paper's estimate, which matches the time and height of the peak and the tail at τ ≫ τ_e.

    The peak's time fixes t_d and so M κ/β, its height M Λ_p, and the tail M τ_e^-σ2. This takes τ_p to
    be the sphere's, and τ_e to be well past it.
    """
    require_same_model(table, sphere)
    sigma2 = table.attrs.get("sigma2")
    if sigma2 is None or np.ndim(sigma2) or sigma2 >= 0:
        raise InputError(f"The bias in tau_e needs one r-process heating law with sigma2 < 0, not {sigma2}.")
    if table.attrs["tau_e"] < 1:
        message = f"The bias assumes tau_e far past the peak, and is rough at tau_e = {table.attrs['tau_e']}."
        warnings.warn(message, KnjaxWarning, stacklevel=2)
    mass = peak_luminosity(sphere) / peak_luminosity(table, mu)
    return SphereBias(mass, 1 / mass, mass ** (1 / sigma2))


def value_at(curve: xr.DataArray, tau: float) -> xr.DataArray:
    """A positive curve, smoothed, at one τ."""
    require("tau", tau, *curve["tau"].values[[1, -2]], closed=True)
    return _smoothed_in_log(curve).interp(tau=tau).drop_vars("tau")


def time_of_fall(curve: xr.DataArray, level: float) -> xr.DataArray:
    """The τ at which a curve, smoothed, first falls through `level` after its greatest height."""
    time = _first_fall(smoothed(curve).sel(tau=WINDOW) - level)
    _warn_of_missing(time, f"The curve does not fall through {level:g}")
    return time


def peak(curve: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The time and the height of the maximum of a positive curve, smoothed."""
    fine = _smoothed_in_log(curve)
    highest = fine.argmax("tau", skipna=False)
    inside = (highest > 0) & (highest < fine["tau"].size - 1)
    time = _first_fall(fine.differentiate("tau"), highest - 1).where(inside)
    _warn_of_missing(time, f"The curve has no peak in tau from {_span(fine['tau'].values)}")
    return time, fine.max("tau", skipna=False).where(inside)


def _first_fall(fine: xr.DataArray, start: xr.DataArray | None = None) -> xr.DataArray:
    """Where a curve falls through 0, from the index `start` (by default that of its maximum) on.

    Found between the grid's points, or resampling would give a well-measured time no error at all.
    """
    tau, values = fine["tau"].values, fine.values
    first = values.argmax(-1) if start is None else start.values
    falls = (values[..., :-1] > 0) & (values[..., 1:] <= 0) & (np.arange(tau.size - 1) >= first[..., None])
    index = falls.argmax(-1)
    above, below = (np.take_along_axis(values, index[..., None] + step, -1)[..., 0] for step in (0, 1))
    part = above / np.where(falls.any(-1), above - below, np.nan)
    return fine.isel(tau=0, drop=True).copy(data=tau[index] + part * np.diff(tau)[index])


def _smoothed_in_log(curve: xr.DataArray) -> xr.DataArray:
    return xu.exp(smoothed(xu.log(curve)))


def _span(values: Sequence[float] | np.ndarray) -> str:
    return f"{values[0]:.3g} to {values[-1]:.3g}"


def _warn_of_missing(result: xr.DataArray, reason: str) -> None:
    if result.isel(draw=0, missing_dims="ignore").isnull().any():
        warnings.warn(f"{reason}, so the result is NaN.", KnjaxWarning, stacklevel=3)
