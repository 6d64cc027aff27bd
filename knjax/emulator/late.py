"""The thin limit at the cost of four calls of the heating law, which is what a sampler can afford."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta import Ejecta, Heating
from knjax.ejecta.quadrature import gauss_rule

SHELLS, LATITUDES, AZIMUTHS = 4, 4, 4

_NODES, _WEIGHTS = gauss_rule(LATITUDES)
_SHELL, _RING, _AZIMUTH, _HALF = np.indices((SHELLS, LATITUDES, AZIMUTHS, 2)).reshape(4, -1)
_LATITUDE, _SHARE = _NODES[_RING], _WEIGHTS[_RING] / (2 * AZIMUTHS)
_COSINE, _SIDE = np.cos(np.pi * (_AZIMUTH + 0.5) / AZIMUTHS), 1 - 2 * _HALF
# The values of -ln d at which the heating is taken. Gas that comes toward us reaches further from 0.
_SHIFTS = np.array([-0.35, 0.0, 0.35, 1.0])
_CUBICS = np.linalg.inv(np.vander(_SHIFTS)) * np.exp(2 * _SHIFTS)


class Shells(NamedTuple):
    """Gauss's rule for the mass as a function of s."""

    s: Array
    mass: Array


def mass_shells(ejecta: Ejecta) -> Shells:
    """The rule for this profile, by the method of Golub & Welsch (1969). It holds for any shape and beta."""
    s = (np.arange(4000) + 0.5) / 4000
    mass = np.exp(np.asarray(ejecta.profile.log_density(jnp.asarray(s)), float)) * s ** (ejecta.dimension - 1)
    orthonormal, _ = np.linalg.qr(np.sqrt(mass)[:, None] * np.vander(s, SHELLS, increasing=True))
    nodes, vectors = np.linalg.eigh(orthonormal.T * s @ orthonormal)
    return Shells(jnp.asarray(nodes), jnp.asarray(vectors[0] ** 2))


def quick_thin_limit(ejecta: Ejecta, shells: Shells, heating: Heating, tau: Array, mu: ArrayLike) -> Array:
    """Λ without opacity, the mass average of Q(τ/d) / (γ³ d⁴), for any array of τ and one μ.

    As Q falls about as τ^-2, Q(τ/d) / d² is near enough a cubic in ln d. So the sum over the gas is done
    once, and not at every τ.
    """
    radius, height, share = ejecta.place(shells.s[_SHELL], jnp.asarray(_LATITUDE))
    rest = 1 - radius**2 - height**2
    mass = shells.mass[_SHELL] * _SHARE * share * rest * jnp.sqrt(rest)
    sine = jnp.sqrt(1.0001 - jnp.square(mu))  # the excess keeps the slope finite at the pole
    doppler = 1 - radius * _COSINE * sine - height * _SIDE * mu
    shift = -jnp.log(doppler)[:, None]
    lagrange = ((_CUBICS[0] * shift + _CUBICS[1]) * shift + _CUBICS[2]) * shift + _CUBICS[3]
    weights = jnp.matmul(mass / doppler**2, lagrange, precision="highest")
    return jnp.matmul(heating(tau[..., None] * np.exp(_SHIFTS)), weights, precision="highest")
