"""The known part of a light curve, and the smooth functions of τ and μ in which the rest is expanded.

    ln Λ = ln baseline(τ, μ) + time_basis(τ) · coefficients · angle_basis(μ)

Stored weights depend on everything here: a change needs a new format version, and new weights.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.ejecta import Ejecta, Ellipsoid, Heating
from knjax.emulator.late import Shells, quick_thin_limit
from knjax.prescription.formula import area_ratio, projection_factor

TIME_TERMS = 24
DEGREE = 6
ANGLE_TERMS = DEGREE + 2

# Knots are evenly spaced in ln τ between these times, and thin out beyond them.
_EARLY, _LATE = 0.03, 2.0
_RISE_ENDS = 0.15
_FADE_BEGINS = 4.0
# Column n holds the coefficients of the Legendre polynomial P_n, from the highest power down.
_LEGENDRE = np.array(
    [np.pad(np.polynomial.legendre.leg2poly([0] * n + [1]), (0, DEGREE - n)) for n in range(DEGREE + 1)]
).T[::-1]


def baseline(ejecta: Ejecta, shells: Shells, heating: Heating, tau: Array, mu: Array) -> Array:
    """The thin limit, times the paper's projection factor, times the share of the light that gets out.

    Early on only a skin shines, and its mass grows as τ.
    """
    skin = tau / jnp.sqrt(tau**2 + _RISE_ENDS**2)
    projection = projection_factor(area_ratio(ejecta, mu), tau)
    return quick_thin_limit(ejecta, shells, heating, tau, mu) * projection * skin


def knots(count: int) -> np.ndarray:
    """The splines' centres in ln((τ + 0.03) / (τ + 2))."""
    return math.log(_LATE / _EARLY) / (count - 3) * np.arange(2 - count, 2)


def splines(tau: Array, count: int) -> Array:
    """Cubic B-splines for any positive τ, which level off early and late."""
    centres = knots(count)
    distance = jnp.abs(jnp.log((tau + _EARLY) / (tau + _LATE)) - centres) * (1 / centres[-1])
    return (jnp.maximum(2 - distance, 0) ** 3 - 4 * jnp.maximum(1 - distance, 0) ** 3) * (1 / 6)


def time_basis(tau: Array) -> Array:
    """Splines that fade late, as the optical depth does."""
    return splines(tau, TIME_TERMS) * (1 / (1 + (tau / _FADE_BEGINS) ** 2))


def angle_basis(ejecta: Ejecta, mu: Array) -> Array:
    """1, Legendre polynomials in a μ that is stretched where light varies fastest, and ln of the area."""
    if isinstance(ejecta, Ellipsoid):
        ratio = ejecta.shape
        stretched = ratio * mu**2 / (1 + (ratio - 1) * mu**2)
        asphericity = (ratio - 1) / (ratio + 1)
    else:
        # A ring hides part of itself only within a narrow band about the equator.
        stretched = 3 * jnp.abs(mu) / (1 + 2 * jnp.abs(mu))
        asphericity = 0.5
    legendre = _LEGENDRE[0]
    for coefficients in _LEGENDRE[1:]:
        legendre = legendre * (2 * stretched - 1) + coefficients
    terms = jnp.where(np.arange(DEGREE + 1) > 0, asphericity * legendre, 1)
    return jnp.append(terms, jnp.log(area_ratio(ejecta, mu)))
