"""Checks on parameters, which are plain numbers outside a JAX transformation and tracers inside one."""

import math
from typing import Any

import jax
import numpy as np

from knjax.errors import InputError

Scalar = float | jax.Array


def is_traced(tree: Any) -> bool:
    """Whether any value in the pytree is unknown until the compiled program runs."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def require(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, closed: bool = False
) -> None:
    """Refuse a known value that is not a finite number between `low` and `high`."""
    if is_traced(value):
        return
    number = np.asarray(value)
    if number.dtype.kind not in "fiu":
        raise InputError(f"{name} must be a number, not {value!r}.")
    inside = (low <= number) & (number <= high) if closed else (low < number) & (number < high)
    if not np.all(inside & np.isfinite(number)):
        above, below = ("at least", "at most") if closed else ("above", "below")
        limits = [f"{word} {x:g}" for word, x in ((above, low), (below, high)) if math.isfinite(x)]
        raise InputError(f"{name} = {value} is not allowed: it must be {' and '.join(limits) or 'finite'}.")


def require_count(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """A whole number from `low` to `high`, which may have been written as 1e6."""
    if is_traced(value):
        raise InputError(f"{name} must be a plain number, and cannot be traced by jit, vmap or grad.")
    require(name, value, low, high, closed=True)
    if np.ndim(value) or value != int(value):
        raise InputError(f"{name} = {value} is not allowed: it must be a whole number.")
    return int(value)
