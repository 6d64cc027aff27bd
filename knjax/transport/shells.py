"""Shells of the ejecta, thinnest at the centre and at the surface, where light varies fastest."""

import jax.numpy as jnp
from jax import Array

from knjax.ejecta import Ejecta

SHELLS = 64


def shell_s(index: Array) -> tuple[Array, Array]:
    """s at a shell index, which need not be whole, and its derivative by that index."""
    x = index * (1 / SHELLS)
    return x**2 * (2 - x**2), 4 / SHELLS * x * (1 - x**2)


def shell_index(s: Array) -> Array:
    """The inverse of `shell_s`."""
    return SHELLS * jnp.sqrt(1 - jnp.sqrt(jnp.maximum(1 - s, 0)))


def shell_volume(ejecta: Ejecta, index: Array) -> Array:
    """The volume in velocity space per unit of the index."""
    s, width = shell_s(index)
    return ejecta.volume * ejecta.dimension * s ** (ejecta.dimension - 1) * width
