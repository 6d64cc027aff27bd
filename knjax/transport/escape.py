"""A packet's last flight, tried again in other directions and colours, so that it scores in many bins.

The real flight and the trials are alike: each leaves the same point at the same time. So any of them that
escapes could have been the real one, with odds in proportion to the chance of its launch. Sharing the energy
by those odds is the expectation of the usual score. It has no bias, and keeps the energy exactly.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from knjax.compiling import kept
from knjax.ejecta.vector import Vector
from knjax.transport.flight import fly, launched
from knjax.transport.fusion import look_up, one_kernel
from knjax.transport.medium import Medium
from knjax.transport.packet import EMPTY, ESCAPED, FLYING, Packet, choose
from knjax.transport.random import RandomState, uniform, unit_vector

STEPS_BETWEEN_CHECKS = 4
MOST_STEPS = 100_000


class Escapes(NamedTuple):
    """Rays by (trial, lane), of which the first is the real one, and the share of the energy in each."""

    rays: Packet
    shares: Array


def escapes(medium: Medium, packet: Packet, random: RandomState) -> Escapes:
    """Share out each escaped packet among the trials that escape too. Other packets get no share."""
    trial = jnp.arange(medium.trials, dtype=jnp.int32)[:, None]
    direction = kept(choose(trial == 0, packet.direction, _directions(medium, packet, trial, random)))
    rays, colour_odds = medium.recoloured(
        packet, trial * medium.colour_stride % medium.trials / medium.trials
    )
    rays = rays._replace(direction=direction)

    others = jax.tree.map(lambda field: jnp.broadcast_to(field, direction.z.shape)[1:], rays)
    out = _escaped(medium, others, random._replace(used=random.used + medium.trials))
    out = jnp.pad(out, ((1, 0), (0, 0)), constant_values=True)
    # Light that is isotropic in the gas frame is beamed forward as the square of the Doppler factor.
    odds = jnp.where(out, colour_odds / (1 - packet.origin.dot(direction)) ** 2, 0)
    odds = kept(odds + jnp.where(trial == 0, 1e-30, 0))
    return Escapes(rays, jnp.where(packet.status == ESCAPED, odds * (1 / odds.sum(0)), 0))


def _directions(medium: Medium, packet: Packet, trial: Array, random: RandomState) -> Vector:
    """Even steps in |μ| from the real direction, on its side of the surface. Inward trials are wasted."""
    height = jnp.abs(packet.direction.z) + trial / medium.trials
    _, (turns,) = random._replace(used=random.used + trial.astype(jnp.uint32)).draw(1)
    either = unit_vector(height - jnp.floor(height), kept(2 * uniform(turns) - 1))
    outward = kept(medium.outward(packet.origin))
    return either.times(kept(jnp.where(either.dot(outward) * packet.direction.dot(outward) < 0, -1.0, 1.0)))


class _Queues(NamedTuple):
    """Each lane flies a row of the rays, one after another."""

    place: Array
    progress: Array
    reach: Array
    """0 if the ray has yet to start."""
    out: Array
    """A bit for each ray that has escaped."""
    random: RandomState


def _escaped(medium: Medium, rays: Packet, random: RandomState) -> Array:
    """Fly each ray until it collides or escapes. A lane takes rays of many packets, so lanes end together."""
    count, lanes = shape = rays.direction.z.shape
    rays = rays._replace(status=None, progress=None, reach=None)  # type: ignore[arg-type]
    rays = jax.tree.map(jnp.ravel, rays)

    def steps(medium: Medium, rays: Packet, queues: _Queues) -> _Queues:
        def step(_: Any, queues: _Queues) -> _Queues:
            random, bits = queues.random.draw(2)
            index = count * jnp.arange(lanes, dtype=jnp.int32) + jnp.minimum(queues.place, count - 1)
            ray = launched(look_up(rays, index))
            ray = ray._replace(
                progress=queues.progress, reach=jnp.where(queues.reach > 0, queues.reach, ray.reach)
            )
            flown = fly(medium, ray, *bits)
            status = kept(jnp.where((flown.progress >= 0) & (queues.place < count), flown.status, EMPTY))
            progress, reach = (jnp.where(status == FLYING, x, 0) for x in (flown.progress, flown.reach))
            out = queues.out | (status == ESCAPED).astype(jnp.int32) << queues.place
            return _Queues(queues.place + (status != FLYING), progress, reach, out, random)

        return jax.lax.fori_loop(0, STEPS_BETWEEN_CHECKS, step, queues)

    def advance(queues: _Queues) -> _Queues:
        return (
            one_kernel(steps, medium, rays, queues)
            if medium.is_plain_arithmetic
            else steps(medium, rays, queues)
        )

    def busy(queues: _Queues) -> Array:
        return (queues.place.min() < count) & (queues.random.used < 2 * MOST_STEPS)

    zero, first = jnp.zeros(lanes), jnp.zeros(lanes, jnp.int32)
    out = jax.lax.while_loop(busy, advance, _Queues(first, zero, zero, first, random)).out
    return kept((out[:, None] >> jnp.arange(count, dtype=jnp.int32)) & 1).reshape(shape) > 0
