"""How the samplers' programs are compiled, and spread over the local devices."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from knjax.compiling import jit_on_cpu_with

# On a CPU these cut the sampler's compile time by up to two thirds, and it runs no slower.
_QUICK = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_parallel_codegen_split_count": 2,
}
# For a model that runs in lanes, these halve the time of a run against XLA's defaults.
_FAST = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_experimental_ynn_fusion_type": ""}
LANES = 16
"""Models that a CPU works out side by side. Many more would leave its cache."""


def compiled(function: Callable[..., Any], *static: str) -> Callable[..., Any]:
    """jax.jit for a program that is hundreds of tiny kernels, and so is mostly compile time."""
    return jit_on_cpu_with(function, _QUICK, *static)


def compiled_to_run(function: Callable[..., Any]) -> Callable[..., Any]:
    """jax.jit for a program that runs for longer than it compiles."""
    return jit_on_cpu_with(function, _FAST)


def over_runs(function: Callable[[Any, Any], Any], shared: Any, runs: Any) -> Any:
    """function(shared, run) for each index of the leading axis of `runs`. Call it under jit."""
    count, devices = len(jax.tree.leaves(runs)[0]), jax.local_devices()
    used = max(n for n in range(1, len(devices) + 1) if count % n == 0)

    def on_device(shared: Any, runs: Any) -> Any:
        # In lockstep every run waits for the slowest, which only an accelerator's width repays.
        if devices[0].platform == "cpu":
            return jax.lax.map(lambda run: function(shared, run), runs)
        return jax.vmap(function, in_axes=(None, 0))(shared, runs)

    if used == 1:
        return on_device(shared, runs)
    mesh, split = Mesh(np.array(devices[:used]), ("runs",)), PartitionSpec("runs")
    spread = jax.shard_map(
        on_device, mesh=mesh, in_specs=(PartitionSpec(), split), out_specs=split, check_vma=False
    )
    return spread(shared, runs)


def as_floats(array: Any) -> np.ndarray:
    """On the host, in JAX's precision: a sampler's state must keep its types."""
    return np.asarray(array, jax.dtypes.canonicalize_dtype(float))


def random_keys(rng: np.random.Generator, count: int) -> np.ndarray:
    """Raw keys for `as_key`, made on the host so that nothing is compiled for them."""
    return rng.integers(2**32, size=(count, 2), dtype=np.uint32)


def as_key(raw: jax.Array) -> jax.Array:
    return jax.random.wrap_key_data(raw, impl="threefry2x32")
