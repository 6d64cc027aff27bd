"""The spheroid of Darbha & Kasen (2020)."""

from typing import ClassVar, Self

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta.areas import ellipsoid_area
from knjax.ejecta.base import Ejecta
from knjax.ejecta.parameters import Scalar
from knjax.ejecta.profiles import BrokenPowerLaw, Profile
from knjax.ejecta.vector import Vector


class Ellipsoid(Ejecta):
    """A spheroid whose equatorial semi-axis is `axial_ratio` (R) times its polar one; R = 1 is a sphere.

    `beta` is the mass-weighted rms speed, in c.
    """

    name: ClassVar[str] = "ellipsoid"
    dimension: ClassVar[int] = 3
    shape_range: ClassVar[tuple[float, float]] = (0.05, 20)
    mu_ref: ClassVar[float] = 0.55

    axial_ratio: Scalar = 1.0
    beta: Scalar = 0.1
    profile: Profile = eqx.field(default_factory=BrokenPowerLaw)

    @property
    def polar_axis(self) -> Array:
        return self.beta / jnp.sqrt(self.mean_s_squared * (2 * self.axial_ratio**2 + 1) / 3)

    @property
    def equatorial_axis(self) -> Array:
        return self.axial_ratio * self.polar_axis

    @property
    def edge_speed(self) -> Array:
        return jnp.maximum(self.polar_axis, self.equatorial_axis)

    @property
    def thickness(self) -> Array:
        return jnp.minimum(self.polar_axis, self.equatorial_axis)

    @property
    def volume(self) -> Array:
        return 4 / 3 * jnp.pi * self.equatorial_axis**2 * self.polar_axis

    def _scaled(self, velocity: Vector) -> Vector:
        """The same point where the ellipsoid is the unit ball."""
        across, along = 1 / self.equatorial_axis, 1 / self.polar_axis
        return Vector(velocity.x * across, velocity.y * across, velocity.z * along)

    def s(self, velocity: Vector) -> Array:
        scaled = self._scaled(velocity)
        return jnp.sqrt(scaled.dot(scaled))

    def latitude(self, velocity: Vector) -> Array:
        return jnp.abs(self._scaled(velocity).z) / jnp.maximum(self.s(velocity), 1e-20)

    def place(self, s: Array, latitude: Array) -> tuple[Array, Array, Array]:
        radius = self.equatorial_axis * s * jnp.sqrt(1 - latitude**2)
        return radius, self.polar_axis * s * latitude, jnp.ones_like(radius)

    def projected_area(self, mu: ArrayLike) -> Array:
        return self.polar_axis**2 * ellipsoid_area(mu, self.axial_ratio)

    def least_s(self, start: Vector, end: Vector) -> Array:
        first, chord = self._scaled(start), self._scaled(end.minus(start))
        nearest = first.plus(chord.times(jnp.clip(-first.dot(chord) / (chord.dot(chord) + 1e-30), 0, 1)))
        return jnp.sqrt(nearest.dot(nearest))

    def beyond(self, velocity: Vector) -> Array:
        return self.s(velocity) >= 1

    def clearance(self, velocity: Vector, s: Array, change: Array) -> Array:
        # A move by d raises s² by at most 2 |slope| d + (d / thickness)².
        slope = self._scaled(self._scaled(velocity))
        slope_squared, rise = slope.dot(slope), change * (2 * s + change)
        return rise / (jnp.sqrt(slope_squared) + jnp.sqrt(slope_squared + rise * self.thickness**-2))

    def carry(self, velocity: Vector, source: Self) -> tuple[Vector, Array]:  # type: ignore[override]
        across, along = self.equatorial_axis / source.equatorial_axis, self.polar_axis / source.polar_axis
        return Vector(velocity.x * across, velocity.y * across, velocity.z * along), across**2 * along

    def chords(self, start: Vector, step: Vector) -> list[tuple[Array, Array]]:
        start, step = self._scaled(start), self._scaled(step)
        outward, room = start.dot(step), jnp.maximum(1 - start.dot(start), 0)
        leaves = (jnp.sqrt(outward**2 + step.dot(step) * room) - outward) / step.dot(step)
        return [(jnp.zeros_like(leaves), leaves)]
