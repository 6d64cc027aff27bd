"""The kernel: a batch of packets is born, walks on a fixed number of lanes until all are out, and is scored.

The batch is a table with a row for each packet. In every round each lane reads a row, takes a few steps and
writes it back, and a lane whose packet is out moves to the next row that none has begun.
"""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

from knjax.compiling import kept
from knjax.transport.medium import Medium
from knjax.transport.packet import EMPTY, ESCAPED, Packet
from knjax.transport.random import RandomState
from knjax.transport.walk import walk

REPLICAS = 32
"""A run is this many independent runs, dealt out packet by packet. Their scatter gives its errors."""
# The loop gives up after this many rounds with no escape, which only a plain walk in very opaque gas reaches.
PATIENCE_JUMPING, PATIENCE_PLAIN = 50_000, 1_000_000


class Births(Protocol):
    @property
    def possible(self) -> Array:
        """Whether the model can exist. If not, no packet is born."""

    def draw(self, bits: list[Array]) -> tuple[Packet, Any]:
        """From four sets of random bits, a new packet for every lane and what the tally needs to know of it.

        The first set chooses the time and place, and its low values should give the longest walks.
        """


class Lanes(NamedTuple):
    """The packets that are in hand."""

    packet: Packet
    birth: Any
    number: Array
    """Each one's row in the batch."""
    random: RandomState

    @property
    def replica(self) -> Array:
        return kept(self.number % REPLICAS)


class Tally(eqx.Module):
    """What a run does with its packets. Its running `sums` pass through each of these steps."""

    replays: ClassVar[bool] = False
    """Whether the same paths are walked twice, the second time with the sums of the first."""

    @property
    @abc.abstractmethod
    def medium(self) -> Medium: ...

    @abc.abstractmethod
    def source(self) -> Births: ...

    @abc.abstractmethod
    def init(self, rows: int) -> Any: ...

    def equip(self, packet: Packet) -> Packet:
        """New packets, with whatever the tally has them carry."""
        return packet

    def advance(self, sums: Any, lanes: Lanes) -> tuple[Any, Packet]:
        return sums, walk(self.medium, lanes.packet, lanes.random)

    def collect(self, sums: Any, lanes: Lanes) -> Any:
        """Score packets whose walk is over. Those that count have the status ESCAPED."""
        return sums

    def rewind(self, sums: Any) -> Any:
        """The sums with which a replay begins."""
        return sums

    def finish(self, sums: Any) -> Any:
        """The part of the sums that adds up over batches."""
        return sums


class Batch(NamedTuple):
    """The outcome of a batch. Batches add up."""

    sums: Any
    escaped: Array
    unfinished: Array


class _Walkers(NamedTuple):
    sums: Any
    table: Array
    number: Array
    age: Array
    """In rounds."""
    begun: Array
    stalled: Array


def run_batch(tally: Tally, key: Array, packets: Array, lanes: int, capacity: int) -> Batch:
    """Follow `packets` packets, at most `capacity`, from birth to tally."""
    source, rows, lane = tally.source(), capacity + lanes, jnp.arange(lanes, dtype=jnp.int32)
    birth_keys, walk_keys, score_keys = jax.random.bits(key, (3, 2), jnp.uint32)
    born = jnp.where(source.possible, packets, 0)
    patience = PATIENCE_JUMPING if tally.medium.jumps else PATIENCE_PLAIN

    def new_packets(number: Array) -> tuple[Packet, Any]:
        _, (place, *others) = RandomState.of_packets(birth_keys, number).draw(4)
        packet, birth = source.draw([_stratified(place, number, born), *others])
        return tally.equip(packet._replace(status=jnp.where(number < born, packet.status, EMPTY))), birth

    layout, birth_layout = jax.eval_shape(new_packets, lane)

    def bear(first: Array, stored: Any) -> Any:
        packet, birth = new_packets(first + lane)
        put = jax.lax.dynamic_update_slice_in_dim
        return jax.tree.map(lambda whole, part: put(whole, part, first, 0), stored, (_as_rows(packet), birth))

    def each_group(step: Callable[[Array, Any], Any], state: Any) -> Any:
        return jax.lax.fori_loop(0, -(-born // lanes), lambda k, state: step(k * lanes, state), state)

    shapes = jax.eval_shape(_as_rows, layout), birth_layout
    newborn, births = each_group(
        bear, jax.tree.map(lambda x: jnp.zeros((rows, *x.shape[1:]), x.dtype), shapes)
    )

    def in_hand(take: Callable[[Array], Array], table: Array, number: Array, *stream: Array) -> Lanes:
        random = RandomState.of_packets(stream[0], number, *stream[1:])
        return Lanes(_from_rows(take(table), layout), kept(jax.tree.map(take, births)), number, random)

    def one_round(state: _Walkers) -> _Walkers:
        def take(column: Array) -> Array:
            return column.at[state.number].get(mode="promise_in_bounds", wrap_negative_indices=False)

        sums, packet = tally.advance(
            state.sums, in_hand(take, state.table, state.number, walk_keys, state.age)
        )
        lost = ~jnp.isfinite(packet.time + packet.progress)
        packet = packet._replace(status=jnp.where(lost, EMPTY, packet.status))
        done = (packet.status == ESCAPED) | (packet.status == EMPTY)
        following = state.begun + done.cumsum(dtype=jnp.int32)
        return _Walkers(
            sums,
            state.table.at[state.number].set(_as_rows(packet), mode="promise_in_bounds"),
            jnp.where(done, jnp.minimum(following - 1, capacity), state.number),
            jnp.where(done, 0, state.age + 1),
            jnp.minimum(following[-1], rows),
            jnp.where((packet.status == ESCAPED).any(), 0, state.stalled + 1),
        )

    def busy(state: _Walkers) -> Array:
        return (state.number.min() < born) & (state.stalled < patience)

    def run(_: Any, earlier: tuple[Any, Array]) -> tuple[Any, Array]:
        first = _Walkers(tally.rewind(earlier[0]), newborn, lane, 0 * lane, jnp.int32(lanes), jnp.int32(0))
        sums, ends, *_ = jax.lax.while_loop(busy, one_round, first)

        def score(first: Array, state: tuple[Any, Array]) -> tuple[Any, Array]:
            ended = in_hand(
                lambda x: jax.lax.dynamic_slice_in_dim(x, first, lanes), ends, first + lane, score_keys
            )
            return tally.collect(state[0], ended), state[1] + (ended.packet.status == ESCAPED).sum(
                dtype=jnp.int32
            )

        return each_group(score, (sums, jnp.int32(0)))

    # A replay must use the same compiled steps, since other rounding would send packets elsewhere.
    start = tally.init(rows), jnp.int32(0)
    sums, escaped = jax.lax.fori_loop(0, 2, run, start) if tally.replays else run(0, start)
    return Batch(tally.finish(sums), escaped, packets - escaped)


def _stratified(bits: Array, number: Array, packets: Array) -> Array:
    """Random bits that rise with the packet's number, and cover their range evenly within each replica."""
    size = jnp.maximum((packets - 1 - number % REPLICAS) // REPLICAS + 1, 1).astype(jnp.uint32)
    stratum = jnp.uint32(2**32 - 1) // size
    return (number // REPLICAS).astype(jnp.uint32) * stratum + bits % stratum


def _as_rows(packet: Packet) -> Array:
    return jnp.stack([field.astype(packet.time.dtype) for field in jax.tree.leaves(kept(packet))], 1)


def _from_rows(rows: Array, layout: Packet) -> Packet:
    fields, structure = jax.tree.flatten(layout)
    columns = [rows[:, k].astype(field.dtype) for k, field in enumerate(fields)]
    return kept(jax.tree.unflatten(structure, columns))
