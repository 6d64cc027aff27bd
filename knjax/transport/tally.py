"""Counting escaped packets into bins of time and angle."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from knjax.compiling import kept
from knjax.transport.bins import Bins
from knjax.transport.birth import BirthPlan, ShapeSource
from knjax.transport.escape import escapes
from knjax.transport.fusion import add_at
from knjax.transport.loop import REPLICAS, Lanes, Tally
from knjax.transport.model import Model
from knjax.transport.one_shape import OneShape
from knjax.transport.packet import Packet


def time_place(bins: Bins, packet: Packet) -> Array:
    """When each packet is seen, in bins from the first edge."""
    return jnp.log(packet.seen * (1 / bins.tau_min)) * (1 / bins.log_width)


def bin_of(bins: Bins, packet: Packet, place: Array) -> Array:
    """The index in a flat table whose first and last rows take all light that is too early or too late."""
    row = jnp.clip((place + 1).astype(jnp.int32), 0, bins.times + 1)
    column = jnp.clip((jnp.abs(packet.direction.z) * bins.angles).astype(jnp.int32), 0, bins.angles - 1)
    return row * bins.angles + column


def empty_sums(bins: Bins, columns: int) -> Array:
    return jnp.zeros(((bins.times + 2) * bins.angles * REPLICAS, columns))


def add_scores(sums: Array, index: Array, lanes: Lanes, scores: Array) -> Array:
    """Add `scores` to the bins of `index`, each in its packet's replica. They lead with the columns."""
    return add_at(sums, index * REPLICAS + lanes.replica, jnp.moveaxis(scores, 0, -1))


def bin_replicas(sums: Any, bins: Bins, packets: int) -> Any:
    """The luminosity as each replica has it, by (replica, column, τ, μ)."""
    table = sums.reshape(bins.times + 2, bins.angles, REPLICAS, -1)[1:-1].transpose(2, 3, 0, 1)
    return table * (REPLICAS / packets) / bins.sizes


class LightTally(Tally):
    """Scores the energy of one shape's packets under each heating law."""

    model: Model
    plan: BirthPlan

    @property
    def medium(self) -> OneShape:
        return self.model.medium

    def source(self) -> ShapeSource:
        return ShapeSource(self.plan, self.model.ejecta)

    def init(self, rows: int) -> Any:
        return empty_sums(self.model.bins, self.model.law_count)

    def invariants(self, lanes: Lanes) -> Array:
        """What is scored of each packet, times the time at which it is seen, as (columns, lanes)."""
        return lanes.birth.invariants(self.model)

    def scores(self, lanes: Lanes) -> tuple[Packet, Array, Array]:
        """The rays on which each packet might have left, their bins, and their scores by column."""
        bins, (rays, shares) = self.model.bins, escapes(self.medium, lanes.packet, lanes.random)
        scores = jnp.where(shares > 0, kept(self.invariants(lanes))[:, None] * (shares / rays.seen), 0)
        return rays, bin_of(bins, rays, time_place(bins, rays)), scores

    def collect(self, sums: Any, lanes: Lanes) -> Any:
        _, index, scores = self.scores(lanes)
        return add_scores(sums, index, lanes, scores)
