"""Counting the radiation that the gas absorbs, by zone and epoch."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from knjax.compiling import kept
from knjax.ejecta.vector import Vector
from knjax.transport.composite.light import CompositeTally
from knjax.transport.composite.thermal import Thermal
from knjax.transport.fusion import add_at, one_kernel
from knjax.transport.gas import inverse_lorentz_factor
from knjax.transport.jump import Crossing
from knjax.transport.loop import Lanes
from knjax.transport.packet import FLYING, Packet
from knjax.transport.random import RandomState, uniform
from knjax.transport.walk import watched_walk


class AbsorbedTally(CompositeTally):
    """Three sums for each zone and epoch. The first two are gas-frame energies times t², which vary little.

    The first is what is absorbed at wavelengths of its own. The second is what is absorbed of thermal light
    that diffuses, over κ_P, so that the balance can use the new temperature's κ_P. The third counts arrivals.
    """

    composite: Thermal

    def init(self, rows: int) -> Array:
        return jnp.zeros((self.composite.temperatures.log_kelvin.size, 3))

    def equip(self, packet: Packet) -> Packet:
        """With the zone and epoch in which it was last counted."""
        return packet._replace(carried=jnp.full_like(packet.status, -1))

    def advance(self, sums: Array, lanes: Lanes) -> tuple[Array, Packet]:
        walk = partial(one_kernel, _counted_walk) if self.composite.is_plain_arithmetic else _counted_walk
        deposits, packet = walk(self.composite, lanes.packet, lanes.random)
        energy = lanes.birth.invariant
        scores = jnp.stack([energy * deposits.own, energy * deposits.diffusing, deposits.arrives], -1)
        return add_at(sums, deposits.place, scores), packet


class _Deposits(NamedTuple):
    """What a round adds to the sums, for a unit of energy, by (step, lane)."""

    place: Array
    own: Array
    diffusing: Array
    arrives: Array


def _counted_walk(medium: Thermal, packet: Packet, random: RandomState) -> tuple[_Deposits, Packet]:
    """A round of steps, each counted at one random point of it."""
    field = medium.temperatures

    def count(
        state: Any, before: Packet, after: Packet, jump: Crossing | None, random: RandomState
    ) -> tuple[Any, RandomState]:
        (deposits, row, last), (random, (bits,)) = state, random.draw(1)
        step = (
            _flight(medium, before, after, bits) if jump is None else _jump(medium, before, after, jump, bits)
        )
        moved, velocity, days, *depths = step
        epoch = field.epoch(days).astype(jnp.int32)
        moved &= epoch < field.epochs
        index = field.zones.nearest_index(velocity) * field.epochs + jnp.clip(epoch, 0, field.epochs - 1)
        energy = days / inverse_lorentz_factor(velocity)
        scores = (jnp.where(moved, x, 0.0) for x in (energy * depths[0], energy * depths[1], index != last))
        found = kept(_Deposits(index, *scores))
        deposits = jax.tree.map(
            lambda rows, new: jax.lax.dynamic_update_index_in_dim(rows, new, row, 0), deposits, found
        )
        return (deposits, row + 1, jnp.where(moved, index, last).astype(jnp.int32)), random

    empty = jnp.zeros((medium.jumps_per_refill * (1 + medium.flights_per_jump), len(packet.time)))
    first = _Deposits(empty.astype(jnp.int32), empty, empty, empty), 0, packet.carried
    (deposits, _, last), packet = watched_walk(medium, count, first, packet, random)
    return deposits, packet._replace(carried=last)


def _flight(
    medium: Thermal, ray: Packet, after: Packet, bits: Array
) -> tuple[Array, Vector, Array, Array, Array]:
    flown = after.progress - ray.progress
    w = ray.progress + uniform(bits) * flown
    depth = medium.extinction(ray, w).absorbing * ray.depth_per_extinction(w) * flown
    return ray.status == FLYING, ray.at(w), ray.time / (1 - w), depth, jnp.zeros_like(w)


def _jump(
    medium: Thermal, before: Packet, after: Packet, jump: Crossing, bits: Array
) -> tuple[Array, Vector, Array, Array, Array]:
    found, fraction = jump.ball.gas, uniform(bits)
    velocity = before.origin.plus(after.origin.minus(before.origin).times(fraction))
    # From the gain itself, since the difference of two times would lose a short jump in float32.
    step, first = jump.step.dot(jump.step), (before.time * inverse_lorentz_factor(before.origin)) ** 2
    gain = medium.resistance(before, jump.ball, jump.near, jump.far) * step * jump.ball.wait
    depth = found.absorbing * inverse_lorentz_factor(velocity) ** 3 * gain / (2 * first * (first + gain))
    thermal = before.micron == 0
    amount = sum(part.amount for part in medium.gas(velocity))
    centre = sum(part.amount for part in medium.gas(before.origin))
    own = jnp.where(thermal, 0, depth * amount / centre)
    days = before.time + fraction * (after.time - before.time)
    return jump.ball.fits, velocity, days, own, jnp.where(thermal, depth * amount / found.planck_mean, 0)
