"""jax.jit with options for XLA's CPU compiler."""

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import jax


def jit_on_cpu_with(
    function: Callable[..., Any], options: dict[str, Any], *static: str
) -> Callable[..., Any]:
    """Compile with those of `options` that this XLA knows, if on a CPU. It cannot be called under jit."""

    @functools.cache
    def jitted() -> Callable[..., Any]:
        known = {}
        if jax.default_backend() == "cpu":
            trial = jax.jit(lambda: None).lower()
            for name, value in options.items():
                with suppress(jax.errors.JaxRuntimeError):  # XLA's options come and go
                    trial.compile({name: value})
                    known[name] = value
        return jax.jit(function, static_argnames=static, compiler_options=known)

    return lambda *arguments, **keywords: jitted()(*arguments, **keywords)
