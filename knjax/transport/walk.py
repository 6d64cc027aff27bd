"""The order in which all lanes jump, scatter and fly between two refills."""

from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata

from knjax.transport.dice import Dice
from knjax.transport.flight import fly, scatter
from knjax.transport.jump import jump
from knjax.transport.model import Model
from knjax.transport.packet import Packet, Tree

# A jump costs every lane as much as 1.5 flights, and a refill as 3. The optimum is flat from 2 to 4 in each.
FLIGHTS_PER_JUMP = 3
JUMPS_PER_REFILL = 3

Watcher = Callable[[Any, Packet, Packet, Dice], tuple[Any, Dice]]


def walk(model: Model, packet: Packet, dice: Dice) -> tuple[Packet, Dice]:
    """Move every lane by a few steps."""

    def ignore(notes: None, before: Packet, after: Packet, dice: Dice) -> tuple[None, Dice]:
        return notes, dice

    return one_kernel(lambda moving: watched_walk(model, ignore, None, *moving)[1:], (packet, dice))


def watched_walk(
    model: Model, watch: Watcher, notes: Any, packet: Packet, dice: Dice
) -> tuple[Any, Packet, Dice]:
    """`walk`, showing `watch` the packets before and after each jump and each flight."""

    def flight(notes: Any, packet: Packet, dice: Dice) -> tuple[Any, Packet, Dice]:
        dice, (direction, distance, collision) = dice.roll(3)
        packet = scatter(packet, direction)
        flown = fly(model.ejecta, packet, distance, collision)
        notes, dice = watch(notes, packet, flown, dice)
        return notes, flown, dice

    def cycle(notes: Any, packet: Packet, dice: Dice) -> tuple[Any, Packet, Dice]:
        if model.jumps:
            dice, words = dice.roll(3)
            before, packet = packet, jump(model.ejecta, packet, words)
            notes, dice = watch(notes, before, packet, dice)
        return repeat(FLIGHTS_PER_JUMP, flight, notes, packet, dice)

    return repeat(JUMPS_PER_REFILL, cycle, notes, packet, dice)


def repeat(count: int, step: Callable[..., Any], *state: Any) -> Any:
    return jax.lax.fori_loop(0, count, lambda _, state: step(*state), state)


def one_kernel(function: Callable[[Tree], Tree], argument: Tree) -> Tree:
    """Ask XLA to make one CPU kernel of a function that only does arithmetic, lane by lane.

    Otherwise it hands each small loop to a pool of threads, which on one device triples the CPU time.
    """
    if jax.default_backend() != "cpu":
        return function(argument)
    return set_xla_metadata(jax.jit(function)(argument), xla_cpu_small_call="true", inlineable="false")
