"""Magnitudes from the transport's own spectra, with no emulator: the truth for mocks."""

import math
from functools import partial
from typing import Any

import jax
import numpy as np
import xarray as xr
from jax import Array
from numpy.typing import ArrayLike

from knjax.ejecta import temperature_scale_k
from knjax.errors import InputError
from knjax.magnitudes.sight import make_sight
from knjax.magnitudes.trust import in_trusted_span, near_peak
from knjax.observations.filters import BandsLike
from knjax.transport import Bins, interpolate
from knjax.transport.physical import check_view, scales
from knjax.transport.table import bins_of


def transport_magnitudes(
    table: xr.Dataset,
    *,
    bands: BandsLike,
    mass_msun: float,
    kappa: float,
    inclination_deg: float,
    time_days: ArrayLike,
    **way: Any,
) -> xr.Dataset:
    """The table of `predict_magnitudes`, which names the keywords in `way`, from `simulate(spectra=True)`.

    `error_mag` is the run's noise. A flux that is lost in the noise is not trusted, and is NaN if negative.
    """
    if "luminosity_by_temperature" not in table:
        raise InputError("This table holds no spectra. Simulate it with spectra=True.")
    check_view(mass_msun, kappa, inclination_deg)
    sight, bins = make_sight(bands, **way), bins_of(table)
    t_d, log10_scale = scales(table, mass_msun, kappa)
    tau = sight.tau(time_days, t_d, (bins.tau_min, bins.tau_edges[-1]))
    unit_k = temperature_scale_k(mass_msun, kappa / table.attrs["beta"], table.attrs.get("sigma1", 0.0))
    kelvin = float(unit_k) * table.temperature.values

    # A flux is linear in the light of each bin at each temperature, so weights give it and its error.
    weights = np.asarray(_bin_weights(bins, tau, math.cos(math.radians(inclination_deg))), float)
    light = np.tensordot(weights, table.luminosity_by_temperature.values)
    variance = np.tensordot(weights**2, table.error_by_temperature.values**2)
    ones = np.ones_like(kelvin)
    each = 10 ** sight.log10_flux_jy(log10_scale * ones, kelvin[:, None], ones[:, None])
    flux, error = light @ each, np.sqrt(variance @ each**2)
    flux[flux <= 0] = np.nan

    share = light / np.maximum(light.sum(-1, keepdims=True), 1e-300)
    with np.errstate(invalid="ignore"):  # in a dark bin
        trusted = near_peak(sight, kelvin[None], share) & in_trusted_span(tau)[:, None] & (flux > 3 * error)
    view = {"mass_msun": mass_msun, "kappa": kappa, "inclination_deg": inclination_deg}
    error_mag = 2.5 / math.log(10) * error / flux
    return sight.table(time_days, np.log10(flux), error_mag, trusted, table.attrs | view)


@partial(jax.jit, static_argnums=0)
def _bin_weights(bins: Bins, tau: Array, mu: Array) -> Array:
    return jax.jacrev(lambda values: interpolate(values, bins, tau, mu))(np.ones((bins.times, bins.angles)))
