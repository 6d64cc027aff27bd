"""Random numbers for many lanes at once, from a counter and a hash.

jax.random's Threefry would cost more than the rest of a step, so it only makes a batch's keys.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from knjax.compiling import kept
from knjax.ejecta.vector import Vector


class RandomState(NamedTuple):
    """An independent stream for each lane. `used` counts the draws from each."""

    lanes: Array
    used: Array

    @staticmethod
    def of_packets(keys: Array, number: Array, age: Array | int = 0) -> "RandomState":
        """Streams that depend on two keys and on each packet's number and age, but not on its lane."""
        packet = mix(number.astype(jnp.uint32) ^ keys[0]) + keys[1]
        return RandomState(mix(packet ^ mix(jnp.asarray(age, jnp.uint32) + keys[1])), jnp.uint32(0))

    def draw(self, count: int) -> tuple["RandomState", list[Array]]:
        """The next `count` sets of 32 random bits for every lane."""
        bits = [mix(self.lanes ^ mix(self.used + k)) for k in range(count)]
        return RandomState(self.lanes, self.used + count), bits


def mix(bits: Array) -> Array:
    """An integer hash with the multipliers of Chris Wellons's lowbias32."""
    bits = (bits ^ (bits >> 16)) * jnp.uint32(0x7FEB352D)
    bits = (bits ^ (bits >> 15)) * jnp.uint32(0x846CA68B)
    return bits ^ (bits >> 16)


def uniform(bits: Array) -> Array:
    """Uniform between 0 and 1, and never either."""
    return ((bits >> 9).astype(jnp.int32).astype(float) + 0.5) * 2.0**-23


def exponential(bits: Array) -> Array:
    """Exponential with mean 1."""
    return -jnp.log(uniform(bits))


def isotropic(bits: Array) -> Vector:
    """A unit vector in a random direction: one half of the bits sets its height, the other its azimuth."""
    bits = kept(bits)
    height, turn = (
        (half.astype(jnp.int32).astype(float) + 0.5) * 2.0**-15 - 1 for half in (bits >> 16, bits & 0xFFFF)
    )
    return unit_vector(height, turn)


def unit_vector(height: Array, turn: Array) -> Vector:
    """The direction with this z, at the azimuth π × `turn`. Both run from -1 to 1."""
    # The sine and cosine of half the azimuth, by series: XLA's own are not vectorised on a CPU.
    half = turn * (jnp.pi / 2)
    square = half * half
    sine = half * (10395 - square * (1260 - 21 * square))
    cosine = 10395 - square * (4725 - square * (210 - square))
    scale = jnp.sqrt(1 - height * height) / (sine**2 + cosine**2)
    return kept(Vector((cosine - sine) * (cosine + sine) * scale, 2 * sine * cosine * scale, height))
