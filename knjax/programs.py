"""How a fit's programs are compiled, spread over the local devices, and kept between runs.

JAX's cache finds a compiled program by its text, so a run must trace the program to find it. Where that cache
is on, the traced program is therefore kept beside it (`jax.export`).
"""

import dataclasses
import functools
import hashlib
import os
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from knjax.compiling import cpu_options

# On a CPU these cut the sampler's compile time by up to two thirds, and it runs no slower.
QUICK_TO_COMPILE = {
    "xla_backend_optimization_level": 1,
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_parallel_codegen_split_count": 2,
    "xla_llvm_disable_expensive_passes": True,
    "xla_llvm_enable_alias_scope_metadata": False,
    "xla_llvm_enable_noalias_metadata": False,
}
# For a model that runs in lanes, these halve the time of a run against XLA's defaults.
QUICK_TO_RUN = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_experimental_ynn_fusion_type": ""}
LANES = 16
"""Models that a CPU works out side by side. Many more would leave its cache."""

# Tracing holds Python's lock and compiling does not, so the first program to ask is traced without a break.
_tracing = threading.RLock()


class Program:
    """A compiled function of pytrees, which returns NumPy arrays in plain tuples, lists and dicts.

    With `over_runs` it is function(shared, run) for each index of the leading axis of the second argument.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any] = QUICK_TO_COMPILE,
        *,
        over_runs: bool = False,
    ) -> None:
        self._function, self._options, self._over_runs = function, options, over_runs
        self._built: dict[Any, Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        return jax.device_get(self.start(*arguments))

    def start(self, *arguments: Any) -> Any:
        """Run without waiting for the result."""
        leaves, tree = jax.tree.flatten(arguments)
        numbers = [_canonical(leaf) if is_number(leaf) else None for leaf in leaves]
        others = tuple(
            leaf if x is None else (x.shape, x.dtype) for leaf, x in zip(leaves, numbers, strict=True)
        )
        if (program := self._built.get((tree, others))) is None:
            with _tracing:
                program = self._built[tree, others] = self._build(arguments, numbers)
                program.lower(numbers)  # which JAX remembers
        return program(numbers)

    def _build(self, arguments: Any, numbers: list[Any]) -> jax.stages.Wrapped:
        leaves, tree = jax.tree.flatten(arguments)
        constants = [leaf if x is None else None for leaf, x in zip(leaves, numbers, strict=True)]
        shared, devices = len(leaves), jax.local_devices()[:1]
        if self._over_runs:
            shared = len(jax.tree.leaves(arguments[0]))
            fitting = (n for n in range(1, jax.local_device_count() + 1) if len(numbers[-1]) % n == 0)
            devices = jax.local_devices()[: max(fitting)]

        def on_device(numbers: list[Any]) -> Any:
            given = jax.tree.unflatten(
                tree, [c if x is None else x for c, x in zip(constants, numbers, strict=True)]
            )
            if not self._over_runs:
                return self._function(*given)
            one = functools.partial(self._function, given[0])
            # In lockstep every run waits for the slowest, which only an accelerator's width repays.
            return jax.lax.map(one, given[1]) if devices[0].platform == "cpu" else jax.vmap(one)(given[1])

        shapes = [
            x
            if x is None
            else jax.ShapeDtypeStruct((x[: len(x) // len(devices)] if n >= shared else x).shape, x.dtype)
            for n, x in enumerate(numbers)
        ]
        whole = _exported(on_device, shapes, _cache_file(self._function, arguments))
        if len(devices) > 1:
            mesh, split = Mesh(np.array(devices), ("runs",)), PartitionSpec("runs")
            specs = [split if n >= shared else PartitionSpec() for n in range(len(numbers))]
            whole = jax.shard_map(whole, mesh=mesh, in_specs=(specs,), out_specs=split, check_vma=False)
        return jax.jit(whole, compiler_options=cpu_options(self._options))


def is_number(leaf: Any) -> bool:
    """A Python int, like a string, is part of the program: it may be a size."""
    return isinstance(leaf, float | np.ndarray | np.generic | jax.Array)


def _canonical(number: Any) -> Any:
    if isinstance(number, jax.Array) and not number.weak_type:
        return number
    return np.asarray(number, jax.dtypes.canonicalize_dtype(np.asarray(number).dtype))


def _exported(function: Callable[..., Any], shapes: list[Any], path: Path | None) -> Callable[..., Any]:
    """The traced function, from this file if it is whole. A cache that fails costs only time."""
    if path is None:
        return function
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return jax.export.deserialize(bytearray(stored[32:])).call
    contents = jax.export.export(jax.jit(function))(shapes).serialize()
    scratch = path.with_name(f"knjax-{uuid.uuid4().hex}-cache")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_bytes(hashlib.sha256(contents).digest() + contents)
        os.replace(scratch, path)
    return jax.export.deserialize(contents).call


def _cache_file(function: Callable[..., Any], arguments: Any) -> Path | None:
    """Named by all that the program depends on. None if that includes a user's code, which may change."""
    settings = jax.config.values
    folder = settings["jax_compilation_cache_dir"]
    if not folder or "://" in folder or not settings["jax_enable_compilation_cache"]:
        return None
    try:
        recipe = (_form(arguments), function.__qualname__, jax.default_backend(), jax.local_device_count())
    except TypeError:
        return None
    relevant = sorted((name, str(value)) for name, value in settings.items() if "cache" not in name)
    return (
        Path(folder) / f"knjax-{hashlib.sha256(repr((recipe, relevant, _code())).encode()).hexdigest()}-cache"
    )


def _form(value: Any, static: bool = False) -> Any:
    """All of a pytree but its numbers."""
    if not static and is_number(value):
        return np.shape(value), str(_canonical(value).dtype)
    if value is None or isinstance(value, str | int | float):
        return value
    kind = type(value)
    if kind is dict:
        return {name: _form(value[name], static) for name in sorted(value)}
    if kind in (tuple, list) or kind.__module__.startswith("knjax."):
        if isinstance(value, tuple | list):
            return kind.__qualname__, [_form(part, static) for part in value]
        fields = (
            (getattr(value, x.name), x.metadata.get("static", static)) for x in dataclasses.fields(value)
        )
        return kind.__module__, kind.__qualname__, [_form(*field) for field in fields]
    raise TypeError(kind)


@functools.cache
def _code() -> list[str]:
    from importlib.metadata import version

    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return [digest.hexdigest(), *map(version, ("jax", "jaxlib", "blackjax", "equinox", "numpy"))]


def as_floats(array: Any) -> np.ndarray:
    """On the host, in JAX's precision: a sampler's state must keep its types."""
    return np.asarray(array, jax.dtypes.canonicalize_dtype(float))


def random_keys(rng: np.random.Generator, count: int) -> np.ndarray:
    """Two random words for each key, made on the host so that nothing is compiled for them."""
    return rng.integers(2**32, size=(count, 2), dtype=np.uint32)


def as_key(raw: jax.Array) -> jax.Array:
    return jax.random.wrap_key_data(raw, impl="threefry2x32")
