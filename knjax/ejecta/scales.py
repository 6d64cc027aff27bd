"""The time t_d, luminosity L_n and temperature T_n that turn τ, Λ and θ into days, erg/s and K."""

import math

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

# IAU 2015 and CODATA values in cgs. The tests hold them to astropy's, which take 0.3 s to import.
SOLAR_MASS = 1.988409870698051e33
LIGHT_SPEED = 2.99792458e10
STEFAN_BOLTZMANN = 5.6703744191844314e-5
DAY = 86400.0
HEATING_AT_ONE_DAY = 1e10
"""q_0, in erg/s/g (Darbha & Kasen 2020)."""


def diffusion_time_days(mass_msun: ArrayLike, kappa_over_beta: ArrayLike) -> Array:
    """t_d = (M κ / β)^(1/2) / c, for κ/β in cm²/g."""
    return math.sqrt(SOLAR_MASS) / LIGHT_SPEED / DAY * jnp.sqrt(jnp.multiply(mass_msun, kappa_over_beta))


def log10_luminosity_scale(mass_msun: ArrayLike, kappa_over_beta: ArrayLike, sigma1: ArrayLike) -> Array:
    """log10 of L_n = M q_0 (t_d / day)^σ1 in erg/s, which itself would overflow float32."""
    t_d = diffusion_time_days(mass_msun, kappa_over_beta)
    return math.log10(SOLAR_MASS * HEATING_AT_ONE_DAY) + jnp.log10(mass_msun) + sigma1 * jnp.log10(t_d)


def temperature_scale_k(mass_msun: ArrayLike, kappa_over_beta: ArrayLike, sigma1: ArrayLike) -> Array:
    """T_n in K, at which a T⁴ is the unit of energy density, L_n t_d / (c t_d)³."""
    area = math.log10(4 * STEFAN_BOLTZMANN * (LIGHT_SPEED * DAY) ** 2)
    flux = 10 ** ((log10_luminosity_scale(mass_msun, kappa_over_beta, sigma1) - area) / 4)
    return flux / jnp.sqrt(diffusion_time_days(mass_msun, kappa_over_beta))
