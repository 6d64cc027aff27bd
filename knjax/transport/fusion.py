"""Ways to decide how XLA cuts a step into loops on a CPU. Other devices need none of them."""

from collections.abc import Callable, Iterable
from functools import reduce, wraps
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from knjax.compiling import jit_on_cpu_with, kept
from knjax.ejecta.parameters import is_traced

Tree = TypeVar("Tree")


def one_kernel(function: Callable[..., Tree], *arguments: Any) -> Tree:
    """Make one CPU kernel of a function that works lane by lane, has no reduction and closes over no array.

    Otherwise XLA hands each small loop to a pool of threads, which on one device triples the CPU time.
    """
    if jax.default_backend() != "cpu":
        return function(*arguments)

    def reading_all(*arguments: Any) -> tuple[Tree, list[Array]]:
        # XLA aborts the process if such a kernel has an argument that it turns out not to need.
        return function(*arguments), [leaf.ravel()[:1] + 1 for leaf in jax.tree.leaves(arguments)]

    return set_xla_metadata(jax.jit(reading_all)(*arguments), xla_cpu_small_call="true", inlineable="false")[
        0
    ]


def summed(terms: Iterable[Array]) -> Array:
    """A sum by additions, since `one_kernel` cannot hold a reduction."""
    return reduce(jnp.add, terms)


def look_up(tables: Tree, index: Array) -> Tree:
    """The entries of a table, or of each in a pytree."""
    index = kept(index)
    found = jax.tree.map(
        lambda table: jnp.asarray(table).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False),
        tables,
    )
    return kept(found)


def count_below(table: Array, value: Array) -> Array:
    """How many entries of a rising table are at most `value`, by a bisection that vectorises over lanes."""
    count = jnp.zeros(value.shape, jnp.int32)
    for bit in reversed(range(len(table).bit_length())):
        trial = jnp.minimum(count + 2**bit, len(table))
        count = jnp.where(look_up(table, trial - 1) <= value, trial, count)
    return count


def add_at(table: Array, index: Array, values: Array) -> Array:
    return table.at[kept(index)].add(kept(values), mode="promise_in_bounds", wrap_negative_indices=False)


QUICK_TO_COMPILE = {"xla_cpu_use_fusion_emitters": False}
"""XLA's older emitters compile in two thirds of the time, and their code is 3% slower."""


def jit_setup(function: Callable[..., Tree], optimise: bool = True) -> Callable[..., Tree]:
    """jax.jit for work that is done once a run, and costs less to do than to compile."""
    options = QUICK_TO_COMPILE | {"xla_backend_optimization_level": 1 if optimise else 0}
    quick, nested = jit_on_cpu_with(function, options), jax.jit(function)

    @wraps(function)
    def call(*arguments: Any) -> Tree:
        if is_traced(arguments):  # only an outermost jit takes options
            return nested(*arguments)
        with jax.core.eval_context():
            return quick(*arguments)

    return call
