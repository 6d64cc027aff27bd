"""The light of transparent ejecta, which every light curve approaches at late times."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta.base import Ejecta
from knjax.ejecta.heating import Heating
from knjax.ejecta.quadrature import gauss_rule


def thin_limit(ejecta: Ejecta, heating: Heating, tau: ArrayLike, mu: ArrayLike) -> Array:
    """Λ without opacity: the mass average of Q(τ/d) / (γ³ d⁴), with d = 1 - v·n. τ and μ broadcast."""
    (s, shell), (latitude, ring) = gauss_rule(48), gauss_rule(12)
    s_grid, latitude_grid = jnp.meshgrid(s, latitude, indexing="ij")
    radius, height, share = ejecta.place(s_grid, latitude_grid)
    mass = jnp.exp(ejecta.profile.log_density(s_grid)) * s_grid ** (ejecta.dimension - 1) * share
    mass = mass * np.outer(shell, ring)
    mass = (mass / mass.sum() * (1 - radius**2 - height**2) ** 1.5).ravel()

    cosine = np.cos(np.pi * (np.arange(8) + 0.5) / 8)[:, None, None]
    side = np.array([1.0, -1.0])[:, None]
    tau, mu = (jnp.asarray(x)[..., None, None, None] for x in (tau, mu))
    sine = jnp.sqrt(jnp.maximum(1 - mu**2, 1e-12))
    doppler = 1 - radius.ravel() * cosine * sine - height.ravel() * side * mu
    return (mass * heating(tau / doppler) / doppler**4).sum(-1).mean((-1, -2))
