"""Scattering, and free flight by null collisions, which needs no grid and makes no approximation."""

import jax.numpy as jnp
from jax import Array

from knjax.ejecta import Ejecta
from knjax.transport.dice import exponential, isotropic, uniform
from knjax.transport.gas import boost, opacity, slowness
from knjax.transport.packet import ESCAPED, FLYING, SCATTERING, Packet, beats, choose

# A step looks this many free paths ahead. Fewer end too often with no collision; more loosen the bound.
LOOK_AHEAD = 3.0


def scatter(packet: Packet, word: Array) -> Packet:
    """Send a scattering packet off in a direction that is isotropic in the gas frame."""
    leaving = packet._replace(
        status=jnp.full_like(packet.status, FLYING),
        direction=boost(packet.origin, isotropic(word)),
        progress=jnp.zeros_like(packet.progress),
        reach=LOOK_AHEAD * packet.time**2 / packet.opacity,
    )
    return choose(packet.status == SCATTERING, leaving, packet)


def fly(ejecta: Ejecta, packet: Packet, distance_word: Array, collision_word: Array) -> Packet:
    """Take a flying packet to its next collision, real or null, or else to the end of its reach.

    The extinction per unit w is β f γ (1 - w)² (1 - origin·n) / time². Its factor γ (1 - w)² only falls
    along a ray, so the densest point of the span gives a bound.
    """
    start = packet.progress
    span = jnp.minimum(packet.reach, past_edge(ejecta) - start)
    ray = packet.seen / packet.time**3
    least_s = ejecta.least_s(packet.at(start), packet.at(start + span))
    bound = jnp.where(least_s < 1, opacity(ejecta, least_s), 0) * (1 - start) / slowness(packet.origin)

    depth, free_depth = bound * ray * span, exponential(distance_word)
    w = start + span * jnp.minimum(free_depth / depth, 1)
    there = packet.at(w)
    s = ejecta.s(there)
    found = opacity(ejecta, s)
    flying = packet.status == FLYING
    extinction = jnp.where(flying & (free_depth < depth) & (s < 1), found * (1 - w) ** 2, 0)
    collides = beats(extinction, uniform(collision_word) * bound * slowness(there))

    passed = packet._replace(
        status=jnp.where(flying & ejecta.beyond(there), ESCAPED, packet.status),
        progress=jnp.where(flying, w, start),
        reach=span * jnp.maximum((1 + LOOK_AHEAD) / (1 + depth), 0.25),
    )
    collided = passed._replace(
        status=jnp.full_like(packet.status, SCATTERING),
        origin=there,
        time=packet.time / (1 - w),
        opacity=found,
    )
    return choose(collides, collided, passed)


def past_edge(ejecta: Ejecta) -> Array:
    """A w by which every ray is outside, though still below c."""
    edge = ejecta.edge_speed
    return (2 * edge + 0.02 * (1 - edge)) / (1 + edge)
