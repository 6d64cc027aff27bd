"""Ways to steer XLA's CPU compiler, which the transport and the fits share."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import jax
from jax.experimental.xla_metadata import set_xla_metadata

Tree = TypeVar("Tree")


def jit_on_cpu_with(
    function: Callable[..., Any], options: dict[str, Any], *static: str
) -> Callable[..., Any]:
    """jax.jit with `cpu_options`. It starts no back end until called, and cannot be called under jit."""

    @functools.cache
    def jitted() -> Callable[..., Any]:
        return jax.jit(function, static_argnames=static, compiler_options=cpu_options(options))

    return lambda *arguments, **keywords: jitted()(*arguments, **keywords)


def cpu_options(options: dict[str, Any]) -> dict[str, Any]:
    """Those that this XLA knows, if on a CPU."""
    return _known(*options.items()) if jax.default_backend() == "cpu" else {}


@functools.cache
def _known(*options: tuple[str, Any]) -> dict[str, Any]:
    """XLA's options come and go."""
    try:
        jax.jit(lambda: None).lower().compile(dict(options))
    except jax.errors.JaxRuntimeError:
        return {} if len(options) == 1 else _known(options[0]) | _known(*options[1:])
    return dict(options)


def kept(values: Tree) -> Tree:
    """The same arrays, worked out once and stored.

    XLA otherwise repeats cheap arithmetic in every loop that uses it, and does not vectorise the arithmetic
    that feeds a look-up. On a grid that triples the cost of a jump.
    """
    if jax.default_backend() != "cpu":
        return values
    return jax.tree.map(lambda array: set_xla_metadata(_copy(array), inlineable="false"), values)


_copy = jax.jit(lambda array: array | False if array.dtype == bool else array + 0)
