"""Heating laws: the power deposited in the gas, in L_n, as a function of lab time τ in diffusion times."""

import abc
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta.parameters import Scalar, is_traced, require
from knjax.errors import InputError


class Heating(eqx.Module):
    """Called with an array of τ, a heating law returns the power at each."""

    name: ClassVar[str]

    @abc.abstractmethod
    def __call__(self, tau: ArrayLike) -> Array: ...

    def check_covers(self, first: float, last: float) -> None:
        """Refuse a run that needs the law at times for which it was not given."""


class RProcessHeating(Heating):
    """τ^sigma1 (1 + τ / tau_e)^sigma2: r-process decay times its thermalisation (Darbha & Kasen 2020)."""

    name: ClassVar[str] = "r-process"
    tau_e: Scalar = 10.0
    sigma1: Scalar = -1.3
    sigma2: Scalar = -1.2

    def __check_init__(self) -> None:
        require("tau_e", self.tau_e, 0)
        require("sigma1", self.sigma1, -3, 1, closed=True)
        require("sigma2", self.sigma2, -4, 1, closed=True)

    def __call__(self, tau: ArrayLike) -> Array:
        return jnp.exp(self.sigma1 * jnp.log(tau) + self.sigma2 * jnp.log(1 + tau / self.tau_e))


class FunctionHeating(Heating):
    """`function(tau, **parameters)`, written with jax.numpy and acting on each τ of an array.

    Values given as `parameters` can be differentiated, and changed without compiling again.
    """

    name: ClassVar[str] = "function"
    function: Callable[..., Array] = eqx.field(static=True)
    parameters: dict[str, Any]

    def __init__(self, function: Callable[..., Array], **parameters: Scalar) -> None:
        self.function, self.parameters = function, parameters

    def __call__(self, tau: ArrayLike) -> Array:
        return jnp.broadcast_to(self.function(tau, **self.parameters), jnp.shape(tau))


class TabulatedHeating(Heating):
    """Positive `rate` at increasing `tau`, joined by power laws.

    A run that needs times outside the table is refused unless `outside` says what holds there: "zero",
    or "power-law" to continue the first and the last segment.
    """

    name: ClassVar[str] = "table"
    tau: Array
    rate: Array
    outside: str | None = eqx.field(static=True)

    def __init__(self, tau: ArrayLike, rate: ArrayLike, outside: str | None = None) -> None:
        self.tau, self.rate, self.outside = jnp.asarray(tau, float), jnp.asarray(rate, float), outside

    def __check_init__(self) -> None:
        if self.outside not in (None, "zero", "power-law"):
            raise InputError(f"outside must be 'zero' or 'power-law', not {self.outside!r}.")
        if self.tau.ndim != 1 or self.tau.shape != self.rate.shape or self.tau.size < 2:
            raise InputError(
                f"A heating table needs two columns of one length, at least 2, not of the shapes "
                f"{self.tau.shape} and {self.rate.shape}."
            )
        require("tau", self.tau, 0)
        require("rate (in L_n)", self.rate, 0)
        if not is_traced(self.tau) and np.any(np.diff(self.tau) <= 0):
            raise InputError("The times of a heating table must increase. Sort it and drop repeated times.")

    def check_covers(self, first: float, last: float) -> None:
        if self.outside or is_traced(self.tau):
            return
        start, end = np.asarray(self.tau)[[0, -1]]
        if first < start * (1 - 1e-6) or last > end * (1 + 1e-6):
            raise InputError(
                f"The heating table covers tau from {start:.3g} to {end:.3g}, and this run needs {first:.3g} "
                f"to {last:.3g}. Extend it, or give outside='power-law' or outside='zero'."
            )

    def __call__(self, tau: ArrayLike) -> Array:
        ends = "extrapolate"
        rate = jnp.exp(jnp.interp(jnp.log(tau), jnp.log(self.tau), jnp.log(self.rate), ends, ends))
        if self.outside == "power-law":
            return rate
        covered = (tau >= self.tau[0] * (1 - 1e-5)) & (tau <= self.tau[-1] * (1 + 1e-5))
        return jnp.where(covered, rate, 0 if self.outside else jnp.nan)
