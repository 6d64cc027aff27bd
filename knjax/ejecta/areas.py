"""Parallel projected areas, from Appendix A of Darbha & Kasen (2020)."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def ellipsoid_area(mu: ArrayLike, axial_ratio: ArrayLike) -> Array:
    """The area seen along μ of a spheroid whose polar semi-axis is 1."""
    return jnp.pi * axial_ratio * jnp.sqrt((jnp.square(axial_ratio) - 1) * jnp.square(mu) + 1)


def torus_area(mu: ArrayLike, radius_ratio: ArrayLike) -> Array:
    """The area seen along μ of a ring torus whose tube radius is 1."""
    raise NotImplementedError
