"""A spectrum as three Planck curves, whose temperatures and shares follow from the network's coefficients.

Stored weights depend on everything here: a change needs a new format version, and new weights.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.ejecta import Ejecta
from knjax.emulator.basis import angle_basis, splines
from knjax.emulator.network import product

TRUSTED_TAU = (0.05, 2.0)
"""The span over which spectra are validated. Later the gas is thin, and its light is not thermal."""
TERMS = (5, 12, 4)
"""The coefficients' axes: the numbers that describe a mixture, splines in time, and functions of angle."""


def effective_temperature(ejecta: Ejecta, tau: Array, mu: Array, log_luminosity: Array) -> Array:
    """ln θ of a blackbody that has this ln Λ and the ejecta's outline."""
    return (log_luminosity - jnp.log(ejecta.projected_area(mu) * tau**2)) / 4


def time_terms(tau: Array) -> Array:
    return splines(tau, TERMS[1])


def angle_terms(ejecta: Ejecta, mu: Array) -> Array:
    """The broadest of the light curve's functions of angle. For a sphere only the constant is left."""
    return angle_basis(ejecta, mu)[np.array([0, 1, 2, -1])]


def mixture(numbers: Array, effective: Array) -> tuple[Array, Array]:
    """ln θ and the shares, from cool to hot along the first axis. Zeros give a typical mixture."""
    shift, below, above, cool, hot = numbers
    middle = effective + 0.2 + shift
    temperatures = jnp.stack([middle - 0.42 * jnp.exp(below), middle, middle + 0.27 * jnp.exp(above)])
    return temperatures, jax.nn.softmax(jnp.stack([cool - 1.6, jnp.zeros_like(cool), hot - 0.8]), axis=0)


def mixture_at(
    terms: Array, ejecta: Ejecta, tau: Array, mu: Array, log_luminosity: Array
) -> tuple[Array, Array]:
    """θ and the shares at one time and angle."""
    numbers = product(product(terms, angle_terms(ejecta, mu)), time_terms(tau))
    temperatures, shares = mixture(numbers, effective_temperature(ejecta, tau, mu, log_luminosity))
    return jnp.exp(temperatures), shares
