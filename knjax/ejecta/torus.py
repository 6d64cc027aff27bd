"""The ring torus of Darbha & Kasen (2020)."""

from collections.abc import Callable
from typing import ClassVar, Self

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta.areas import torus_area
from knjax.ejecta.base import Ejecta
from knjax.ejecta.parameters import Scalar
from knjax.ejecta.profiles import BrokenPowerLaw, Profile
from knjax.ejecta.vector import Vector


class Torus(Ejecta):
    """A ring torus whose spine radius is `radius_ratio` (K) times its tube radius.

    `beta` is the mass-weighted rms speed, in c.
    """

    name: ClassVar[str] = "torus"
    dimension: ClassVar[int] = 2
    shape_range: ClassVar[tuple[float, float]] = (1, 20)
    mu_ref: ClassVar[float] = 0.45

    radius_ratio: Scalar
    beta: Scalar = 0.1
    profile: Profile = eqx.field(default_factory=BrokenPowerLaw)

    @property
    def thickness(self) -> Array:
        """The radius of the tube."""
        return self.beta / jnp.sqrt(self.radius_ratio**2 + 2 * self.mean_s_squared)

    @property
    def spine(self) -> Array:
        return self.radius_ratio * self.thickness

    @property
    def edge_speed(self) -> Array:
        return self.spine + self.thickness

    @property
    def volume(self) -> Array:
        return 2 * jnp.pi**2 * self.spine * self.thickness**2

    def s(self, velocity: Vector) -> Array:
        return jnp.sqrt((_radius(velocity) - self.spine) ** 2 + velocity.z**2) * (1 / self.thickness)

    def latitude(self, velocity: Vector) -> Array:
        return jnp.arctan2(jnp.abs(velocity.z), _radius(velocity) - self.spine) / jnp.pi

    def place(self, s: Array, latitude: Array) -> tuple[Array, Array, Array]:
        radius = self.spine + self.thickness * s * jnp.cos(jnp.pi * latitude)
        return radius, self.thickness * s * jnp.sin(jnp.pi * latitude), radius / self.spine

    def projected_area(self, mu: ArrayLike) -> Array:
        return self.thickness**2 * torus_area(mu, self.radius_ratio)

    def least_s(self, start: Vector, end: Vector) -> Array:
        # The squared distance to the spine is |v|² + spine² - 2 spine × radius. The radius is convex along
        # the segment, so putting its chord in its place leaves a parabola that lies below.
        chord = end.minus(start)
        first = (_radius(start) - self.spine) ** 2 + start.z**2
        last = (_radius(end) - self.spine) ** 2 + end.z**2
        curvature = chord.dot(chord) + 1e-30
        lowest = jnp.clip(0.5 + (first - last) / (2 * curvature), 0, 1)
        squared = first + lowest * (last - first - curvature * (1 - lowest))
        return jnp.sqrt(jnp.maximum(squared, 0)) * (1 / self.thickness)

    def beyond(self, velocity: Vector) -> Array:
        return jnp.maximum(_radius(velocity) - self.spine, 0) ** 2 + velocity.z**2 >= self.thickness**2

    def carry(self, velocity: Vector, source: Self) -> tuple[Vector, Array]:  # type: ignore[override]
        tube = self.thickness / source.thickness
        ring = tube + (self.spine - tube * source.spine) / _radius(velocity)
        return Vector(velocity.x * ring, velocity.y * ring, velocity.z * tube), ring * tube**2

    def chords(self, start: Vector, step: Vector) -> list[tuple[Array, Array]]:
        # Along the line the surface is the zero of a quartic. Its inflections bracket its turning points,
        # and those bracket its roots.
        speed = jnp.sqrt(step.dot(step))
        unit, origin = step.times(1 / speed), start.times(1 / self.thickness)
        centre = -origin.dot(unit)
        nearest = origin.plus(unit.times(centre))
        ring = 4 * self.radius_ratio**2
        offset = nearest.dot(nearest) + self.radius_ratio**2 - 1
        square = 2 * offset - ring * (unit.x**2 + unit.y**2)
        linear = -2 * ring * (nearest.x * unit.x + nearest.y * unit.y)

        def slope(x: Array) -> Array:
            return x * (4 * x**2 + 2 * square) + linear

        def outside(x: Array) -> Array:
            return self.s(nearest.plus(unit.times(x)).times(self.thickness)) - 1

        bend = jnp.sqrt(jnp.maximum(-square / 6, 0))
        far = jnp.full_like(bend, self.radius_ratio + 1.01)
        signs = jnp.array([1, -1, 1, -1]).reshape(4, *[1] * bend.ndim)
        turns = _rising_root(
            lambda x: signs[:3] * slope(x), jnp.stack([-far, -bend, bend]), jnp.stack([-bend, bend, far])
        )
        roots = _rising_root(
            lambda x: -signs * outside(x), jnp.stack([-far, *turns]), jnp.stack([*turns, far])
        )
        w = jnp.maximum(roots + centre, 0) * self.thickness / speed
        return [(w[0], w[1]), (w[2], w[3])]


def _radius(velocity: Vector) -> Array:
    return jnp.sqrt(velocity.x**2 + velocity.y**2)


def _rising_root(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """Bisect for the place where a function turns positive; without one, end on the nearer bound."""

    def halve(step: Array, middle: Array) -> Array:
        return middle + jnp.where(function(middle) > 0, -1, 1) * (high - low) * jnp.exp2(-2.0 - step)

    return jax.lax.fori_loop(0, 22, halve, (low + high) / 2)
