"""Counting escaped packets into bins of time and angle."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
from jax import Array

from knjax.transport.birth import Birth
from knjax.transport.bins import Bins
from knjax.transport.dice import Dice
from knjax.transport.flight import fly, scatter
from knjax.transport.jump import jump
from knjax.transport.model import Model
from knjax.transport.packet import ESCAPED, Packet

GUARD = 3
"""Rows kept on either side of the bins in time. The outermost take all that is earlier or later."""


def bin_of(bins: Bins, packet: Packet) -> Array:
    """Each packet's place in a flat table with guard rows."""
    row = jnp.log(packet.seen * (1 / bins.tau_min)) * (1 / bins.log_width) + GUARD
    column = jnp.abs(packet.direction.z) * bins.angles
    return jnp.clip(row.astype(jnp.int32), 0, bins.times + 2 * GUARD - 1) * bins.angles + jnp.clip(
        column.astype(jnp.int32), 0, bins.angles - 1
    )


def empty_sums(bins: Bins, columns: int) -> Array:
    return jnp.zeros(((bins.times + 2 * GUARD) * bins.angles, 2, columns))


def add_scores(sums: Array, bins: Bins, packet: Packet, scores: Array) -> Array:
    """Add the escaped packets' `scores`, of the shape (columns, lanes), and their squares."""
    scores = jnp.where(packet.status == ESCAPED, scores, 0).T
    return sums.at[bin_of(bins, packet)].add(jnp.stack([scores, scores**2], 1), mode="promise_in_bounds")


def mean_and_variance(sums: Any, bins: Bins, packets: int) -> tuple[Any, Any]:
    """Per packet, as (columns, rows with guards, angles). A packet scores once, so bins are independent."""
    total, squares = sums.transpose(1, 2, 0).reshape(2, -1, bins.times + 2 * GUARD, bins.angles) / float(
        packets
    )
    return total, (squares - total**2) / max(packets - 1.0, 1.0)


class LightTally(eqx.Module):
    """What a run does with its packets: it moves them, and scores their energy under each heating law.

    Other tallies change one or more of these steps. Their running `notes` pass through each.
    """

    model: Model

    def blank(self, lanes: int) -> Any:
        return empty_sums(self.model.bins, self.model.law_count)

    def jump(self, notes: Any, packet: Packet, dice: Dice) -> tuple[Any, Packet, Dice]:
        dice, words = dice.roll(3)
        return notes, jump(self.model.ejecta, packet, words), dice

    def step(self, notes: Any, packet: Packet, dice: Dice) -> tuple[Any, Packet, Dice]:
        dice, (direction, distance, collision) = dice.roll(3)
        return notes, fly(self.model.ejecta, scatter(packet, direction), distance, collision), dice

    def collect(self, notes: Any, packet: Packet, birth: Birth) -> Any:
        return add_scores(notes, self.model.bins, packet, self.energies(packet, birth))

    def finish(self, notes: Any) -> Any:
        """The part of the notes that is summed over batches."""
        return notes

    def energies(self, packet: Packet, birth: Birth) -> Array:
        """Lab energy on leaving, as (laws, lanes)."""
        return self.model.each_law(lambda law: birth.invariant(self.model, law)) / packet.seen
