"""JAX random keys on the transport's integer hash.

NUTS splits keys or draws at many places. With Threefry it takes about half a second longer to compile.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.random import define_prng_impl
from jax.typing import ArrayLike

from knjax.transport.random import mix


def hashed_key(raw: Array) -> Array:
    """A key for `jax.random` from two random words, as `random_keys` gives them."""
    return jax.random.wrap_key_data(raw, impl=_HASH)


def _words(key: Array, shape: tuple[int, ...], first: ArrayLike = 0) -> Array:
    counter = np.arange(math.prod(shape), dtype=np.uint32).reshape(shape) + first
    return mix(key[0] ^ mix(key[1] + counter))


def _bits(key: Array, width: int, shape: tuple[int, ...]) -> Array:
    if width == 64:
        return jax.lax.bitcast_convert_type(_words(key, (*shape, 2)), jnp.uint64)
    return _words(key, shape).astype(f"uint{width}")


_HASH = define_prng_impl(
    key_shape=(2,),
    seed=lambda seed: jnp.stack([seed, seed]).astype(jnp.uint32),
    split=lambda key, shape: _words(key, (*shape, 2)),
    # From the far half of the counter, which no split reaches.
    fold_in=lambda key, number: _words(key, (2,), 2 * number + np.uint32(2**31)),
    random_bits=_bits,
    name="knjax",
)
