"""The kernel: one compiled loop that keeps a fixed number of lanes full until a batch of packets is out."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from knjax.transport.birth import Birth, Source
from knjax.transport.dice import Dice
from knjax.transport.packet import EMPTY, ESCAPED, Packet, choose
from knjax.transport.tally import LightTally

import os

STEPS_PER_JUMP = int(os.environ.get("SPJ", 3))
CYCLES_PER_REFILL = int(os.environ.get("CPR", 3))
UNROLL = int(os.environ.get("UNROLL", 1))
MAX_LAST_ROUNDS = 1_000_000
"""Rounds allowed after the last birth. Only a plain walk in very opaque gas needs more."""


class Batch(NamedTuple):
    """The outcome of a batch. Batches add up."""

    sums: Any
    escaped: Array
    rounds: Array


class _State(NamedTuple):
    notes: Any
    packet: Packet
    birth: Birth
    dice: Dice
    unborn: Array
    escaped: Array
    rounds: Array
    last_rounds: Array


def run_batch(tally: LightTally, key: Array, packets: Array, lanes: int) -> Batch:
    """Follow `packets` packets from birth to tally. Memory depends on `lanes` alone."""
    source = Source(tally.model)

    def refill(state: _State) -> _State:
        vacant = state.packet.status == EMPTY
        vacant = jax.lax.cond(
            state.unborn >= lanes, lambda: vacant, lambda: vacant & (vacant.cumsum() <= state.unborn)
        )
        dice, words = state.dice.roll(4)
        packet, birth = choose(vacant, source.draw(words), (state.packet, state.birth))
        return state._replace(packet=packet, birth=birth, dice=dice, unborn=state.unborn - _count(vacant))

    def cycle(_: Array, moving: tuple[Any, Packet, Dice]) -> tuple[Any, Packet, Dice]:
        if tally.model.jumps:
            moving = tally.jump(*moving)
        return jax.lax.fori_loop(
            0, STEPS_PER_JUMP, lambda _, moving: tally.step(*moving), moving, unroll=UNROLL
        )

    def round_(state: _State) -> _State:
        state = refill(state)
        notes, packet, dice = jax.lax.fori_loop(
            0, CYCLES_PER_REFILL, cycle, (state.notes, state.packet, state.dice)
        )
        out = packet.status == ESCAPED
        return state._replace(
            notes=tally.collect(notes, packet, state.birth),
            packet=packet._replace(status=jnp.where(out, EMPTY, packet.status)),
            dice=dice,
            escaped=state.escaped + _count(out),
            rounds=state.rounds + 1,
            last_rounds=state.last_rounds + (state.unborn == 0),
        )

    def busy(state: _State) -> Array:
        return (state.escaped < packets) & (state.last_rounds < MAX_LAST_ROUNDS)

    dice, words = Dice.seeded(key, lanes).roll(4)
    packet, birth = source.draw(words)
    packet = packet._replace(status=jnp.full_like(packet.status, EMPTY))
    zero = jnp.int32(0)
    last = jax.lax.while_loop(
        busy, round_, _State(tally.blank(lanes), packet, birth, dice, packets, zero, zero, zero)
    )
    return Batch(tally.finish(last.notes), last.escaped, last.rounds)


def _count(mask: Array) -> Array:
    return mask.sum(dtype=jnp.int32)
