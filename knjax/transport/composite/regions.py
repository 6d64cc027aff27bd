"""Where a component's matter lies: a wedge of an analytic shape, or the cells of a grid."""

import abc
import functools
import itertools
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.compiling import kept
from knjax.ejecta import Ejecta
from knjax.ejecta.profiles import CORE
from knjax.ejecta.vector import Vector
from knjax.kilonova import GasHeating, Opacity, Wedge
from knjax.transport.composite.mesh import NUDGE, Mesh
from knjax.transport.composite.units import real
from knjax.transport.fusion import look_up, summed
from knjax.transport.packet import Packet


class Matter(NamedTuple):
    """One component: as it is stored for its region, or as it is found at a point in each lane."""

    amount: Any
    opacity: Opacity
    heating: GasHeating


Parts = tuple[Matter, ...]


class Room(NamedTuple):
    """Distances from a point, within which a jump is safe."""

    smooth: Array
    """Within this the extinction changes little."""
    edge: Array
    """Within this there is no surface, and no sharp edge between materials."""


class Region(eqx.Module):
    @abc.abstractmethod
    def edge_speed(self) -> Array: ...

    @abc.abstractmethod
    def at(self, matter: Matter, velocity: Vector) -> Matter:
        """The stored matter as it is at these points."""

    @abc.abstractmethod
    def densest(self, parts: Parts, ray: Packet, span: Array) -> tuple[Array, Parts]:
        """The part of a span over which the matter can be bounded, and matter as opaque as any there."""

    @abc.abstractmethod
    def room(self, velocity: Vector) -> Room: ...

    @abc.abstractmethod
    def beyond(self, velocity: Vector) -> Array:
        """Whether a point is outside a convex body that holds this region and the centre."""


class WedgeRegion(Region):
    """A shape between cones about the axis and half-planes through it. Its matter's amount is a factor."""

    ejecta: Ejecta
    poleward: np.ndarray | None
    equatorward: np.ndarray | None
    sideways: np.ndarray | None
    """The cosine and sine of each wall's angle, if there is that wall; here of the middle and half-width."""

    def __init__(self, wedge: Wedge) -> None:
        def turn(*degrees: float) -> np.ndarray:
            return real(np.ravel([(np.cos(x), np.sin(x)) for x in np.radians(degrees)]))

        (low, high), span = wedge.angles_deg, wedge.azimuth_deg
        self.ejecta = jax.tree.map(real, wedge.ejecta)
        self.poleward = turn(low) if low > 0 else None
        self.equatorward = turn(high) if high < 90 else None
        self.sideways = None if span is None else turn((span[0] + span[1]) / 2, (span[1] - span[0]) / 2)

    def edge_speed(self) -> Array:
        return self.ejecta.edge_speed

    def outside_walls(self, velocity: Vector) -> Array:
        """At most the distance to the nearest wall, and negative between the walls."""
        radius, height = jnp.sqrt(velocity.x**2 + velocity.y**2), jnp.abs(velocity.z)
        distances = [jnp.asarray(-1.0)]
        if (wall := self.poleward) is not None:
            distances.append(height * wall[1] - radius * wall[0])
        if (wall := self.equatorward) is not None:
            distances.append(radius * wall[0] - height * wall[1])
        if (wall := self.sideways) is not None:
            along = velocity.x * wall[0] + velocity.y * wall[1]
            across = jnp.abs(velocity.y * wall[0] - velocity.x * wall[1])
            distances.append(across * wall[2] - along * wall[3])
        return functools.reduce(jnp.maximum, distances)

    def _scaled(self, matter: Matter, s: Array, between_walls: Array) -> Matter:
        profile = jnp.exp(self.ejecta.profile.log_density(jnp.maximum(s, CORE)))
        density = jnp.where((s < 1) & between_walls, self.ejecta.density_scale * profile, 0)
        return matter._replace(amount=matter.amount * density)

    def at(self, matter: Matter, velocity: Vector) -> Matter:
        return self._scaled(matter, self.ejecta.s(velocity), self.outside_walls(velocity) < 0)

    def densest(self, parts: Parts, ray: Packet, span: Array) -> tuple[Array, Parts]:
        start, end = ray.at(ray.progress), ray.at(ray.progress + span)
        chord = end.minus(start)
        touches = self.outside_walls(start) + self.outside_walls(end) <= jnp.sqrt(chord.dot(chord))
        return span, tuple(self._scaled(part, self.ejecta.least_s(start, end), touches) for part in parts)

    def room(self, velocity: Vector) -> Room:
        ejecta, s, walls = self.ejecta, self.ejecta.s(velocity), self.outside_walls(velocity)
        inside = (s < 1) & (walls < 0)
        smooth = ejecta.clearance(velocity, s, ejecta.profile.smooth_span(s))
        within = jnp.minimum(ejecta.clearance(velocity, s, 1 - s), -walls)
        without = jnp.maximum((s - 1) * ejecta.thickness, walls)
        return Room(jnp.where(inside, smooth, 1), jnp.where(inside, within, without))

    def beyond(self, velocity: Vector) -> Array:
        return self.ejecta.beyond(velocity)


class GridRegion(Region):
    """Uniform cells. Its tables, and its matter's, are flat and have an empty layer outside the edges."""

    mesh: Mesh
    fastest: Array
    smooth: Array
    edge: Array
    """For each cell, a `Room` that holds anywhere in it."""
    sharp: Array
    """For each cell, a bit for each of its 3, 9 or 27 neighbours: whether the step to it is a sharp edge."""
    strides: Array | None
    most: tuple[Array, ...] | None
    """Rising distances, and for each part, its amount in each cell and then the most within each distance.

    They let a flight pass many thin cells in one step. Laws that differ by cell have no such bound.
    """

    def edge_speed(self) -> Array:
        return self.fastest

    def at(self, matter: Matter, velocity: Vector) -> Matter:
        find = functools.partial(look_up, index=self.mesh.padded_index(self.mesh.locate(velocity)))
        return Matter(find(matter.amount), matter.opacity.map_cells(find), matter.heating.map_cells(find))

    def densest(self, parts: Parts, ray: Packet, span: Array) -> tuple[Array, Parts]:
        in_cell = within_cell(self.mesh, ray, span)
        if self.strides is None or self.most is None:
            return in_cell, tuple(self.at(part, ray.at(ray.progress + NUDGE)) for part in parts)
        heading = ray.direction.minus(ray.origin)
        pace = jnp.sqrt(heading.dot(heading))
        fits = [span * pace >= stride for stride in self.strides]
        stride = functools.reduce(jnp.maximum, map(jnp.multiply, fits, self.strides))
        # A table holds all around a point, so the one at the middle of the span reaches to both its ends.
        span = kept(jnp.where(fits[0], jnp.minimum(span, 2 * stride / pace), in_cell))
        middle = self.mesh.locate(ray.at(ray.progress + jnp.where(fits[0], span / 2, NUDGE)))
        index = summed(x.astype(jnp.int32) for x in fits) * len(self.sharp) + self.mesh.padded_index(middle)
        return span, tuple(
            part._replace(amount=most) for part, most in zip(parts, look_up(self.most, index), strict=True)
        )

    def room(self, velocity: Vector) -> Room:
        """Where the tables give less, a ball of half a cell may still cross walls that are not sharp."""
        cell = self.mesh.locate(velocity)
        index = self.mesh.padded_index(cell)
        nearer, ways, edge, half = [], [], jnp.asarray(1.0), jnp.asarray(1.0)
        for axis, i, x in zip(self.mesh.axes, cell, self.mesh.coordinates(velocity), strict=True):
            low, high = axis.sides(i)
            nearer.append(jnp.minimum(x - low, high - x))
            ways.append(jnp.where(x - low < high - x, -1, 1))
            widths = jnp.pad(jnp.diff(axis.walls), 1, mode="edge")
            narrowest = look_up(jnp.minimum(jnp.minimum(widths[2:], widths[:-2]), widths[1:-1]), i)
            half = jnp.minimum(half, narrowest / 2)
            edge = jnp.minimum(edge, jnp.minimum(high - low, narrowest + 2 * nearer[-1]) - nearer[-1])
        bits = look_up(self.sharp, index)
        for crossed in itertools.islice(itertools.product((0, 1), repeat=len(cell)), 1, None):
            bit = sum(
                (1 + way * step) * 3**a for a, (way, step) in enumerate(zip(ways, crossed, strict=True))
            )
            distance = jnp.sqrt(sum(d**2 for d, step in zip(nearer, crossed, strict=True) if step))
            edge = jnp.where((bits >> bit) & 1, jnp.minimum(edge, distance), edge)
        return Room(
            jnp.maximum(look_up(self.smooth, index), jnp.minimum(half, edge)),
            jnp.maximum(look_up(self.edge, index), edge),
        )

    def beyond(self, velocity: Vector) -> Array:
        outside = velocity.dot(velocity) >= self.fastest**2
        for axis, x in zip(self.mesh.axes, self.mesh.coordinates(velocity), strict=True):
            outside |= jnp.abs(x) > jnp.maximum(-axis.walls[1], axis.walls[-2])
        return outside


def within_cell(mesh: Mesh, ray: Packet, span: Array) -> Array:
    """The part of a span that lies in the cell which the ray is in or just entering."""
    wall = mesh.to_wall(ray.at(ray.progress + NUDGE), ray.direction.minus(ray.origin))
    return jnp.fmin(span, wall + NUDGE)
