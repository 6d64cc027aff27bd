"""The diffusion jump, which stands for many scatterings where the gas is opaque.

In proper time T, velocity space is a static hyperbolic space, and the extinction per unit rapidity is
g / T², with g = β f / γ³. The diffusion limit, relativity included, is then ∂p/∂(T²/2) = ∇·(∇p / 3g).
A jump crosses a ball to one end of a random diameter, favours the clearer end, and adds the time that
diffusion takes to leave the ball. Its error is of second order in the radius.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from knjax.ejecta import Ejecta
from knjax.ejecta.vector import Vector
from knjax.transport.dice import exponential, isotropic, uniform
from knjax.transport.gas import boost, opacity, slowness
from knjax.transport.packet import SCATTERING, Packet, beats, choose

SURFACE_GAP = 1.5
"""Free paths left between the ball and the surface."""
SHORTEST = 3.0
"""Free paths in the radius of the smallest ball for which diffusion holds."""


class End(NamedTuple):
    """One end of the diameter."""

    velocity: Vector
    opacity: Array
    clearness: Array
    """g^(-1/2): the odds of the two ends are in this ratio."""


def end_at(ejecta: Ejecta, velocity: Vector) -> End:
    found = opacity(ejecta, ejecta.s(velocity))
    return End(velocity, found, 1 / jnp.sqrt(found * slowness(velocity) ** 3))


def free_path(packet: Packet) -> Array:
    """The mean free path at the origin, in rapidity."""
    return packet.time**2 / (packet.opacity * slowness(packet.origin))


def radii(ejecta: Ejecta, packet: Packet) -> tuple[Array, Array]:
    """The largest radius that the change of density allows, and the largest that the surface does."""
    s = ejecta.s(packet.origin)
    smooth = ejecta.clearance(packet.origin, s, ejecta.profile.smooth_span(s))
    return smooth, ejecta.clearance(packet.origin, s, 1 - s) - SURFACE_GAP * free_path(packet)


def aim(ejecta: Ejecta, origin: Vector, step: Vector, word: Array) -> tuple[Vector, End, End]:
    """Choose an end of the diameter ± `step`, a gas-frame velocity: the step to it, it, and the other."""
    back = step.times(-1)
    ahead, behind = end_at(ejecta, boost(origin, step)), end_at(ejecta, boost(origin, back))
    forward = beats(ahead.clearness, uniform(word) * (ahead.clearness + behind.clearness))
    return choose(forward, (step, ahead, behind), (back, behind, ahead))


def landing_time(packet: Packet, step: Vector, near: End, far: End, wait: Array) -> Array:
    """The lab time on reaching the end `near`. `wait` is a unit exponential."""
    contraction = slowness(packet.origin)
    g = jnp.sqrt(packet.opacity * contraction**3 / (near.clearness * far.clearness))
    rapidity_squared = step.dot(step) * (1 + 2 / 3 * step.dot(step))
    lean = (near.clearness - far.clearness) / (near.clearness + far.clearness)
    # These constants give the mean and the variance of the time to leave a ball.
    gain = g * rapidity_squared * (1 - 0.6 * lean) * (0.3675 + 0.6325 * wait)
    return jnp.sqrt((packet.time * contraction) ** 2 + gain) / slowness(near.velocity)


def jump(ejecta: Ejecta, packet: Packet, words: list[Array]) -> Packet:
    """Jump each scattering packet that has room to."""
    direction_word, end_word, wait_word = words
    radius = jnp.minimum(*radii(ejecta, packet))
    opaque = beats(jnp.where(packet.status == SCATTERING, radius, 0), SHORTEST * free_path(packet))
    step, near, far = aim(ejecta, packet.origin, isotropic(direction_word).times(radius), end_word)
    time = landing_time(packet, step, near, far, exponential(wait_word))
    return choose(opaque, packet._replace(origin=near.velocity, time=time, opacity=near.opacity), packet)
