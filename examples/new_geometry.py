"""A geometry of your own, in one file: a cylinder, heated by a law of your own."""

from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

import knjax


class Cylinder(knjax.Ejecta):
    """Nested cylinders whose radius is `aspect` times their half-height."""

    name: ClassVar[str] = "cylinder"
    dimension: ClassVar[int] = 3

    aspect: float
    beta: float = 0.1
    profile: knjax.Profile = eqx.field(default_factory=knjax.ConstantDensity)

    @property
    def half_height(self) -> Array:
        # Chosen so that the mass-weighted mean of v² is beta².
        return self.beta / jnp.sqrt(self.mean_s_squared * 5 / 3 * (self.aspect**2 / 2 + 1 / 3))

    @property
    def edge_speed(self) -> Array:
        return self.half_height * jnp.hypot(self.aspect, 1)

    @property
    def volume(self) -> Array:
        return 2 * jnp.pi * self.aspect**2 * self.half_height**3

    @property
    def thickness(self) -> Array:
        return self.half_height * jnp.minimum(self.aspect, 1)

    def s(self, velocity: knjax.Vector) -> Array:
        return (
            jnp.maximum(jnp.hypot(velocity.x, velocity.y) / self.aspect, jnp.abs(velocity.z))
            / self.half_height
        )

    def place(self, s: Array, latitude: Array) -> tuple[Array, Array, Array]:
        # The wall holds two thirds of a shell's volume, and so takes two thirds of the latitudes.
        radius = self.aspect * jnp.sqrt(jnp.minimum(3 * (1 - latitude), 1))
        height = jnp.minimum(1.5 * latitude, 1)
        return s * self.half_height * radius, s * self.half_height * height, jnp.ones_like(s * latitude)

    def latitude(self, velocity: knjax.Vector) -> Array:
        radius, height = jnp.hypot(velocity.x, velocity.y) / self.aspect, jnp.abs(velocity.z)
        return jnp.where(height < radius, height / radius / 1.5, 1 - (radius / height) ** 2 / 3)

    def projected_area(self, mu: ArrayLike) -> Array:
        lid, wall = jnp.pi * self.aspect**2 * jnp.abs(mu), 4 * self.aspect * jnp.sqrt(1 - jnp.square(mu))
        return self.half_height**2 * (lid + wall)


def one_isotope(tau: Array, lifetime: float) -> Array:
    return jnp.exp(-tau / lifetime) / lifetime


table = knjax.simulate(
    Cylinder(aspect=3.0), knjax.FunctionHeating(one_isotope, lifetime=0.5), packets=300_000
)
seen = table.luminosity.sel(tau=slice(0.2, 0.4)).mean("tau")
print(f"Near tau = 0.3 the lid looks {seen[-1] / seen[0]:.1f} times as bright as the wall")
