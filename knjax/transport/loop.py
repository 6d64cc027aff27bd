"""The kernel: one compiled loop that keeps a fixed number of lanes full until a batch of packets is out."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from knjax.transport.birth import Birth, Source
from knjax.transport.dice import Dice
from knjax.transport.packet import EMPTY, ESCAPED, Packet, choose
from knjax.transport.tally import LightTally

# The loop gives up after this many rounds with no escape, which only a plain walk in very opaque gas reaches.
PATIENCE_JUMPING, PATIENCE_PLAIN = 50_000, 1_000_000


class Batch(NamedTuple):
    """The outcome of a batch. Batches add up."""

    sums: Any
    escaped: Array
    unfinished: Array


class _State(NamedTuple):
    notes: Any
    packet: Packet
    birth: Birth
    dice: Dice
    unborn: Array
    escaped: Array
    stalled: Array


def run_batch(tally: LightTally, key: Array, packets: Array, lanes: int) -> Batch:
    """Follow `packets` packets from birth to tally. Memory depends on `lanes` alone."""
    source = Source(tally.model)
    patience = PATIENCE_JUMPING if tally.model.jumps else PATIENCE_PLAIN

    def refill(state: _State) -> _State:
        empty = state.packet.status == EMPTY
        # The running count is slow, and matters only for the last births.
        born = jax.lax.cond(
            state.unborn >= lanes, lambda: empty, lambda: empty & (empty.cumsum() <= state.unborn)
        )
        dice, words = state.dice.roll(4)
        packet, birth = choose(born, source.draw(words), (state.packet, state.birth))
        return state._replace(packet=packet, birth=birth, dice=dice, unborn=state.unborn - _count(born))

    def one_round(state: _State) -> _State:
        state = refill(state)
        notes, packet, dice = tally.advance(state.notes, state.packet, state.birth, state.dice)
        out = packet.status == ESCAPED
        lost = ~jnp.isfinite(packet.time + packet.progress)
        return state._replace(
            notes=tally.collect(notes, packet, state.birth),
            packet=packet._replace(status=jnp.where(out | lost, EMPTY, packet.status)),
            dice=dice,
            escaped=state.escaped + _count(out),
            stalled=jnp.where(_count(out) > 0, 0, state.stalled + 1),
        )

    def busy(state: _State) -> Array:
        return ((state.unborn > 0) | (state.packet.status != EMPTY).any()) & (state.stalled < patience)

    packet, birth = jax.tree.map(lambda leaf: jnp.zeros(leaf.shape, leaf.dtype), _shapes(source, lanes))
    unborn, zero = jnp.where(tally.model.ejecta.possible, packets, 0), jnp.int32(0)
    first = _State(tally.blank(lanes), packet, birth, Dice.seeded(key, lanes), unborn, zero, zero)
    last = jax.lax.while_loop(busy, one_round, first)
    return Batch(tally.finish(last.notes), last.escaped, packets - last.escaped)


def _shapes(source: Source, lanes: int) -> tuple[Packet, Birth]:
    return jax.eval_shape(source.draw, [jax.ShapeDtypeStruct((lanes,), jnp.uint32)] * 4)


def _count(mask: Array) -> Array:
    return mask.sum(dtype=jnp.int32)
