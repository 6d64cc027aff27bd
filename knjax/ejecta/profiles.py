"""Density as a function of s, the coordinate that runs from 0 at the centre or spine to 1 at the surface."""

import abc
from functools import partial
from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from knjax.ejecta.parameters import Scalar, require

# The opacity of a cusp is held constant inside this s, so that it stays finite on the centre or spine.
CORE = 1e-4


class Profile(eqx.Module):
    """A density that never rises outward, up to a constant factor."""

    name: ClassVar[str]

    @abc.abstractmethod
    def log_density(self, s: Array) -> Array:
        """ln of the density at s, continued past the surface."""

    @abc.abstractmethod
    def moment(self, power: int) -> Array:
        """The integral of density × s^power from 0 to 1."""

    @abc.abstractmethod
    def smooth_span(self, s: Array) -> Array:
        """The largest change in s that a diffusion jump from s may make."""

    def _suits(self, dimension: int) -> Array | bool:
        """Whether `check` would pass, for parameters that were traced and so could not be refused."""
        return True

    def check(self, dimension: int) -> None:
        """Refuse a profile that does not suit shells whose volume grows as s^dimension."""


class ConstantDensity(Profile):
    """Uniform density with a sharp surface."""

    name: ClassVar[str] = "constant"

    def log_density(self, s: Array) -> Array:
        return jnp.zeros_like(s)

    def moment(self, power: int) -> Array:
        return jnp.asarray(1 / (power + 1))

    def smooth_span(self, s: Array) -> Array:
        return jnp.full_like(s, 0.25)


class BrokenPowerLaw(Profile):
    """Density ∝ (s / s_break)^δ, with δ = `inner_exponent` inside the break and `outer_exponent` outside.

    The defaults are those of Darbha & Kasen (2020).
    """

    name: ClassVar[str] = "broken-power-law"
    s_break: Scalar = 0.5
    inner_exponent: Scalar = -1.0
    outer_exponent: Scalar = -10.0

    def __check_init__(self) -> None:
        require("s_break", self.s_break, 0.1, 1, closed=True)
        require("inner_exponent", self.inner_exponent, high=0, closed=True)
        require("outer_exponent", self.outer_exponent, -20, 0, closed=True)

    def check(self, dimension: int) -> None:
        # Mass diverges at -dimension. Half a power short of that, no packet's weight has infinite variance.
        require("inner_exponent", self.inner_exponent, 0.5 - dimension, 0, closed=True)

    def _suits(self, dimension: int) -> Array:
        inner, outer = jnp.asarray(self.inner_exponent), jnp.asarray(self.outer_exponent)
        return (
            (self.s_break > 0)
            & (self.s_break <= 1)
            & (inner >= 0.5 - dimension)
            & (inner <= 0)
            & (outer <= 0)
        )

    def log_density(self, s: Array) -> Array:
        log_s = jnp.log(s * (1 / self.s_break))
        return log_s * jnp.where(log_s < 0, self.inner_exponent, self.outer_exponent)

    @partial(jax.jit, static_argnums=1)  # traced once, and not for every use of an axis
    def moment(self, power: int) -> Array:
        span = -jnp.log(self.s_break)
        growth = (self.outer_exponent + power + 1) * span
        flat = jnp.abs(growth) < 1e-3
        outer = jnp.where(flat, 1 + growth / 2, jnp.expm1(growth) / jnp.where(flat, 1, growth)) * span
        return self.s_break ** (power + 1) * (1 / (self.inner_exponent + power + 1) + outer)

    def smooth_span(self, s: Array) -> Array:
        # Half a scale height outside the break and a quarter inside, with floors that let a packet
        # cross the break and leave the cusp.
        outside = s * (0.5 / jnp.maximum(-self.outer_exponent, 2))
        inside = jnp.maximum(s, 0.2 * self.s_break) * (0.25 / jnp.maximum(-self.inner_exponent, 1))
        kink = 0.27 * self.s_break / jnp.maximum(jnp.abs(self.inner_exponent - self.outer_exponent), 2)
        to_break = jnp.maximum(jnp.abs(s - self.s_break), kink)
        return jnp.minimum(jnp.where(s < self.s_break, inside, outside), to_break)
