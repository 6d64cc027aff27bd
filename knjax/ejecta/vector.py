"""Three-vectors as three separate arrays, the layout that vectorises over packets on every device."""

from typing import NamedTuple

from jax import Array
from jax.typing import ArrayLike


class Vector(NamedTuple):
    """Cartesian components, with z along the axis of symmetry."""

    x: Array
    y: Array
    z: Array

    def dot(self, other: "Vector") -> Array:
        return self.x * other.x + self.y * other.y + self.z * other.z

    def times(self, factor: ArrayLike) -> "Vector":
        return Vector(self.x * factor, self.y * factor, self.z * factor)

    def over(self, divisor: ArrayLike) -> "Vector":
        return Vector(self.x / divisor, self.y / divisor, self.z / divisor)

    def plus(self, other: "Vector") -> "Vector":
        return Vector(self.x + other.x, self.y + other.y, self.z + other.z)

    def minus(self, other: "Vector") -> "Vector":
        return Vector(self.x - other.x, self.y - other.y, self.z - other.z)
