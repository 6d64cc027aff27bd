"""Random numbers for many lanes at once, from a counter and a hash.

jax.random's Threefry would cost more than the rest of a step, so it only seeds the lanes.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from knjax.ejecta.vector import Vector


class Dice(NamedTuple):
    """An independent stream for each lane. `used` counts the words read from each."""

    lanes: Array
    used: Array

    @staticmethod
    def seeded(key: Array, lanes: int) -> "Dice":
        return Dice(jax.random.bits(key, (lanes,), jnp.uint32), jnp.uint32(0))

    def roll(self, draws: int) -> tuple["Dice", list[Array]]:
        """The next `draws` 32-bit words of every lane."""
        words = [_mix(self.lanes ^ _mix(self.used + draw)) for draw in range(draws)]
        return Dice(self.lanes, self.used + draws), words


def _mix(word: Array) -> Array:
    """An integer hash with the multipliers of Chris Wellons's lowbias32."""
    word = (word ^ (word >> 16)) * jnp.uint32(0x7FEB352D)
    word = (word ^ (word >> 15)) * jnp.uint32(0x846CA68B)
    return word ^ (word >> 16)


def uniform(word: Array) -> Array:
    """Uniform between 0 and 1, and never either."""
    return ((word >> 9).astype(jnp.int32).astype(float) + 0.5) * 2.0**-23


def exponential(word: Array) -> Array:
    """Exponential with mean 1."""
    return -jnp.log(uniform(word))


def isotropic(word: Array) -> Vector:
    """A unit vector in a random direction: one half of the word sets its height, the other its azimuth."""
    height, turn = (
        (half.astype(jnp.int32).astype(float) + 0.5) * 2.0**-15 - 1 for half in (word >> 16, word & 0xFFFF)
    )
    # The sine and cosine of half the azimuth, by series: XLA's own are not vectorised on a CPU.
    half = turn * (jnp.pi / 2)
    square = half * half
    sine = half * (10395 - square * (1260 - 21 * square))
    cosine = 10395 - square * (4725 - square * (210 - square))
    radius = jnp.sqrt(1 - height * height)
    across = (
        Vector((cosine - sine) * (cosine + sine), 2 * sine * cosine, height)
        .times(radius)
        .over(sine**2 + cosine**2)
    )
    return across._replace(z=height)
