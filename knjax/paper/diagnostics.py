"""What Darbha & Kasen (2020) read off a light curve, for any table from `simulate` or `predict`.

`mu` is the cosine of the inclination, and None stands for the mean over directions. `sphere` is the table of
the sphere with the same profile, β, heating and start; any other is refused. Results are labelled arrays,
NaN with a warning where the curve has no such feature; `estimate` gives any one of them an error.
"""

import warnings
from typing import NamedTuple

import numpy as np
import xarray as xr

from knjax.errors import InputError, KnjaxWarning
from knjax.paper.features import peak, span, time_of_fall, value_at, warn_of_missing
from knjax.prescription.curves import WINDOW, along, angle_mean, luminosity, require_same_model
from knjax.prescription.fitting import fit_coefficients, fit_k, mean_over_sphere
from knjax.prescription.formula import k_upper
from knjax.prescription.recipe import prescription_error
from knjax.prescription.resampling import estimate

__all__ = [
    "crossing_tau",
    "equivalent_tau_e",
    "estimate",
    "fit_coefficients",
    "fit_k",
    "k_upper",
    "mean_over_sphere",
    "mu_ref",
    "peak_luminosity",
    "peak_tau",
    "pole_to_equator",
    "pole_to_equator_at_peak",
    "prescription_error",
    "sphere_bias",
    "tail_to_peak",
]

# The paper's pole and equator: the centres of the outermost of ten bins.
POLE, EQUATOR = 0.95, 0.05


def peak_tau(table: xr.Dataset, mu: float | None = None) -> xr.DataArray:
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


def mu_ref(table: xr.Dataset) -> xr.DataArray:
    """The μ whose light curve is nearest to the angle-averaged one, in rms over 0.03 < τ < 5."""
    excess = (luminosity(table) / angle_mean(table) - 1).sel(tau=WINDOW)
    between = excess.interp(mu=np.linspace(excess["mu"].values[0], excess["mu"].values[-1], 1801))
    return (between**2).mean("tau", skipna=False).idxmin("mu", skipna=False)


def crossing_tau(table: xr.Dataset, sphere: xr.Dataset) -> xr.DataArray:
    """τ_cr, at which L_av falls through L_s. It is lost in the noise if the two are nearly equal."""
    return time_of_fall(mean_over_sphere(table, sphere), 1.0)


def tail_to_peak(table: xr.Dataset, mu: float | None = None, *, tau: float = 5.0) -> xr.DataArray:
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
        np.log(tail_to_peak(table, mu, tau=tau)),
        np.log(ratios),
        input_core_dims=[[], ["tau_e"]],
        vectorize=True,
    )
    warn_of_missing(found, f"No sphere with tau_e from {span(list(by_tau_e))} has this tail-to-peak ratio")
    return found


class SphereBias(NamedTuple):
    """The true parameters over those inferred by taking the ejecta for a sphere."""

    mass: xr.DataArray
    kappa_over_beta: xr.DataArray
    tau_e: xr.DataArray


def sphere_bias(table: xr.Dataset, sphere: xr.Dataset, mu: float) -> SphereBias:
    """The true parameters over a spherical fit's, as the named tuple (mass, kappa_over_beta, tau_e).

    This is the paper's estimate, which matches the time and height of the peak and the tail at τ ≫ τ_e.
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
