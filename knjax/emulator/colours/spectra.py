"""The transport's spectra, without units: a frequency is h ν / k T_n, and a spectrum is ν L_ν / L_n."""

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jax import Array
from jax.typing import ArrayLike

from knjax.transport import Bins

BINS: Bins = Bins(per_decade=10)
"""Temperatures change slowly, so these bins are wider than the light curve's."""
PER_DECADE = 8
FREQUENCIES = np.logspace(-6, 7, 13 * PER_DECADE + 1)


@jax.jit
def planck(x: ArrayLike) -> Array:
    """The share of a blackbody's light per unit of ln ν, at x = h ν / k T."""
    x = jnp.minimum(x, 70)
    return 15 / np.pi**4 * x**4 / jnp.expm1(x)


def binned_spectra(table: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The spectra of a table and their variances, as (laws, τ, μ, frequencies)."""
    curves = np.asarray(planck(FREQUENCIES / table.temperature.values[:, None]), float)
    return table.luminosity_by_temperature.values @ curves, table.error_by_temperature.values**2 @ curves**2


def below_peak_mag(spectra: np.ndarray) -> np.ndarray:
    """How far L_ν lies under its peak, which is infinitely far in a dark bin."""
    density = spectra / FREQUENCIES
    peak = density.max(-1, keepdims=True)
    return 2.5 * np.log10(np.divide(peak, density, out=np.full_like(density, np.inf), where=density > 0))
