"""The prescription's coefficients, fitted to a simulated table, and the error that they leave."""

from collections.abc import Callable
from functools import lru_cache

import jax
import numpy as np
import xarray as xr

from knjax.ejecta import Ejecta, make_ejecta
from knjax.errors import InputError
from knjax.prescription.curves import WINDOW, along, angle_mean, luminosity, require_same_model, require_table
from knjax.prescription.formula import Coefficients, area_ratio, k_of_tau, mean_factor, projection_factor

# Both fitted functions are an amplitude times a function of τ / scale, so a scan of the scale finds the
# best fit of any noisy table, with no first guess and nothing that can fail to converge.
_SCALES = np.geomspace(0.02, 5, 2000)


def outline(table: xr.Dataset) -> Ejecta:
    """Ejecta with the table's geometry and shape, which are all that the projected area depends on."""
    require_table(table)
    if not {"geometry", "shape"} <= table.attrs.keys():
        raise InputError("The table does not say what its geometry and shape are. Set both in its attrs.")
    return _outline(str(table.attrs["geometry"]), float(table.attrs["shape"]))


@lru_cache
def _outline(geometry: str, shape: float) -> Ejecta:
    return make_ejecta(geometry, shape, profile="constant")


def area_ratios(table: xr.Dataset) -> xr.DataArray:
    """A(μ) / A(μ_ref) at the centres of the table's bins."""
    ejecta, mu = outline(table), table["mu"].values
    return xr.DataArray(np.asarray(jax.jit(area_ratio)(ejecta, mu), float), {"mu": mu})


def anisotropy(table: xr.Dataset) -> xr.DataArray:
    """L(τ, μ) / L(τ, μ_ref)."""
    return luminosity(table) / along(table, outline(table).mu_ref)


def fit_k(table: xr.Dataset) -> xr.DataArray:
    """k(τ): at each time, the least-squares slope of L / L(μ_ref) - 1 against A / A(μ_ref) - 1."""
    excess = area_ratios(table) - 1
    if abs(excess).max() < 1e-4:
        raise InputError("A sphere looks the same from everywhere, so it has no k. Give an aspherical table.")
    return ((anisotropy(table) - 1) * excess).sum("mu", skipna=False) / (excess**2).sum()


def mean_over_sphere(table: xr.Dataset, sphere: xr.Dataset) -> xr.DataArray:
    """L_av(τ) / L_s(τ), for a sphere with the same mass, energy, profile and heating."""
    require_same_model(table, sphere)
    return angle_mean(table) / angle_mean(sphere)


def fit_decay(table: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """k_0 and τ_b, fitted to k(τ) with equal weight in τ from 0.03 to 5."""
    return _fit_amplitude_and_scale(fit_k(table), k_of_tau)


def fit_excess(table: xr.Dataset, sphere: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray]:
    """α and τ_g, fitted to L_av / L_s with equal weight in τ from 0.03 to 5."""
    return _fit_amplitude_and_scale(mean_over_sphere(table, sphere) - 1, _excess)


def fit_coefficients(table: xr.Dataset, sphere: xr.Dataset) -> Coefficients:
    """The named tuple (k_0, tau_b, alpha, tau_g) of one simulation, fitted with equal weight in τ."""
    return Coefficients(*fit_decay(table), *fit_excess(table, sphere))


def prescribed(table: xr.Dataset, sphere: xr.Dataset, coefficients: Coefficients) -> xr.DataArray:
    """The prescription's stand-in for the table's Λ(τ, μ), from the sphere's curve."""
    require_same_model(table, sphere)
    k_0, tau_b, alpha, tau_g = coefficients
    projection = labelled(projection_factor, area_ratios(table), times(table), k_0, tau_b)
    return angle_mean(sphere) * projection * labelled(mean_factor, times(table), alpha, tau_g)


def times(table: xr.Dataset) -> xr.DataArray:
    """The centres of the bins in τ."""
    return table["tau"].reset_coords(drop=True)


def labelled(formula: Callable[..., jax.Array], *arguments: xr.DataArray | float) -> xr.DataArray:
    """Apply a formula to labelled arrays, which broadcast by the names of their dimensions."""
    return xr.apply_ufunc(lambda *arrays: np.asarray(jax.jit(formula)(*arrays), float), *arguments)


def _excess(tau: np.ndarray, alpha: float, tau_g: np.ndarray) -> jax.Array:
    return mean_factor(tau, alpha, tau_g) - 1


def _fit_amplitude_and_scale(
    curve: xr.DataArray, function: Callable[..., jax.Array]
) -> tuple[xr.DataArray, xr.DataArray]:
    curve = curve.sel(tau=WINDOW).transpose(..., "tau")
    tau = curve["tau"].values  # also the weight, as a logarithmic bin's width is in proportion to it
    shapes = np.asarray(jax.jit(function)(tau, 1.0, _SCALES[:, None]), float)
    overlap, norm = curve.values @ (shapes * tau).T, shapes**2 @ tau + 1e-30
    best = np.argmax(overlap**2 / norm, -1)
    amplitude = np.take_along_axis(overlap, best[..., None], -1)[..., 0] / norm[best]
    template = curve.isel(tau=0, drop=True)
    return template.copy(data=amplitude), template.copy(data=_SCALES[best])
