"""Priors on one parameter, each given by its quantile function.

A sampler draws a standard normal and maps it to the parameter, so that every prior holds exactly.
"""

import abc
import math
import re
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc, ndtr, ndtri
from jax.typing import ArrayLike

from knjax import compiling
from knjax.errors import InputError
from knjax.parameters.names import SPECS, read_spec

KNOTS = np.linspace(-5, 5, 201)
"""The standard normal deviates at which a tabulated prior holds its quantiles."""
KNOT_SHARES = np.array([math.erfc(-knot / math.sqrt(2)) / 2 for knot in KNOTS])


class Deviate(NamedTuple):
    """A standard normal deviate, with the shares of its distribution on either side."""

    z: Any
    below: Any
    above: Any


def deviates(z: ArrayLike) -> Deviate:
    return Deviate(z, *(erfc(jnp.stack([jnp.negative(z), z]) / math.sqrt(2)) / 2))


def each_deviate(z: Array) -> list[Deviate]:
    """One for each coordinate of a traced point.

    XLA would copy erfc's polynomial into every use, which is half of what it compiles for a small model.
    """
    return list(map(Deviate, *map(jnp.unstack, compiling.kept(deviates(z)))))


class Prior(eqx.Module):
    """A distribution between `low` and `high`."""

    low: eqx.AbstractVar[float]
    high: eqx.AbstractVar[float]

    @abc.abstractmethod
    def quantile(self, below: Array, above: Array) -> Array:
        """The value with these shares of the prior on either side. Each is precise in its own tail."""

    @abc.abstractmethod
    def cdf(self, value: ArrayLike) -> Array: ...

    @property
    @abc.abstractmethod
    def spec(self) -> str | list[float]:
        """What `make_prior` needs to make this prior again."""

    def __str__(self) -> str:
        return re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", lambda number: f"{float(number[0]):.4g}", str(self.spec))

    def draw(
        self, z: Deviate, low: ArrayLike | None = None, high: ArrayLike | None = None
    ) -> tuple[Array, Array]:
        """Map a standard normal to this prior cut to (low, high), and give the share that the cut keeps."""
        if low is None and high is None:
            return self.quantile(z.below, z.above), jnp.ones(())
        under = 0.0 if low is None else self.cdf(low)
        over = 0.0 if high is None else 1 - self.cdf(high)
        kept = jnp.maximum(1 - under - over, 1e-30)
        return self.quantile(under + kept * z.below, over + kept * z.above), kept


class Uniform(Prior):
    low: float
    high: float

    def quantile(self, below: Array, above: Array) -> Array:
        return self.low + (self.high - self.low) * below

    def cdf(self, value: ArrayLike) -> Array:
        return jnp.clip(jnp.subtract(value, self.low) / (self.high - self.low), 0, 1)

    @property
    def spec(self) -> str:
        return f"uniform({self.low!r}, {self.high!r})"


class LogUniform(Prior):
    low: float
    high: float

    def quantile(self, below: Array, above: Array) -> Array:
        return self.low * jnp.exp(jnp.log(self.high / self.low) * below)

    def cdf(self, value: ArrayLike) -> Array:
        return jnp.clip(jnp.log(jnp.divide(value, self.low)) / jnp.log(self.high / self.low), 0, 1)

    @property
    def spec(self) -> str:
        return f"loguniform({self.low!r}, {self.high!r})"


class Isotropic(Prior):
    """An inclination in degrees whose cosine is uniform."""

    low: float = eqx.field(default=0.0, static=True)
    high: float = eqx.field(default=90.0, static=True)

    def quantile(self, below: Array, above: Array) -> Array:
        return jnp.degrees(2 * jnp.arcsin(jnp.sqrt(below / 2 + 1e-30)))

    def cdf(self, value: ArrayLike) -> Array:
        return 1 - jnp.cos(jnp.radians(value))

    @property
    def spec(self) -> str:
        return "isotropic"


class Normal(Prior):
    """A normal distribution cut to the parameter's range; `under` and `over` are the shares cut off."""

    mean: float
    sd: float
    low: float
    high: float
    under: float
    over: float

    def __init__(self, mean: float, sd: float, low: float, high: float) -> None:
        self.mean, self.sd, self.low, self.high = mean, sd, low, high
        self.under = math.erfc((mean - low) / sd / math.sqrt(2)) / 2
        self.over = math.erfc((high - mean) / sd / math.sqrt(2)) / 2

    def quantile(self, below: Array, above: Array) -> Array:
        kept = 1 - self.under - self.over
        z = _normal_quantile(self.under + kept * below, self.over + kept * above)
        # Rounding must not land on a bound: a mass or a scatter of zero has no likelihood.
        return jnp.clip(self.mean + self.sd * z, self.low + 1e-6 * self.sd, self.high)

    def cdf(self, value: ArrayLike) -> Array:
        share = ndtr(jnp.subtract(value, self.mean) / self.sd)
        return jnp.clip((share - self.under) / (1 - self.under - self.over), 0, 1)

    @property
    def spec(self) -> str:
        return (
            f"halfnormal({self.sd!r})"
            if self.mean == self.low == 0
            else f"normal({self.mean!r}, {self.sd!r})"
        )


class Tabulated(Prior):
    """Any distribution, by its quantiles at KNOTS."""

    values: np.ndarray
    low: float
    high: float

    def __init__(self, values: ArrayLike) -> None:
        self.values = np.asarray(values, float)
        self.low, self.high = float(self.values[0]), float(self.values[-1])

    def quantile(self, below: Array, above: Array) -> Array:
        return jnp.interp(_normal_quantile(below, above), KNOTS, self.values)

    def cdf(self, value: ArrayLike) -> Array:
        return ndtr(jnp.interp(value, self.values, KNOTS))

    @property
    def spec(self) -> list[float]:
        return self.values.tolist()

    def __str__(self) -> str:
        low, high = np.interp([0.05, 0.95], KNOT_SHARES, self.values)
        return f"tabulated, 90% from {low:.3g} to {high:.3g}"


def _normal_quantile(below: Array, above: Array) -> Array:
    """The standard normal deviate with these shares on either side."""
    lower = below < above
    return jnp.where(lower, 1, -1) * _ndtri(jnp.maximum(jnp.where(lower, below, above), 1e-30))


# JAX would differentiate the polynomials that approximate it.
_ndtri = jax.custom_jvp(ndtri)
_ndtri.defjvps(lambda change, z, _: change * math.sqrt(2 * math.pi) * jnp.exp(z**2 / 2))


def make_prior(name: str, spec: Any, low: float, high: float) -> Prior:
    """The prior that a text, a numpyro distribution or a stored table gives, held to (low, high)."""
    if isinstance(spec, str):
        prior = _parse(name, spec, low, high)
    elif isinstance(spec, list) and _is_table(spec):
        prior = Tabulated(np.array(spec))
    else:
        prior = _from_numpyro(name, spec, low, high)
    if prior.low < low or prior.high > high:
        raise _outside(name, str(prior), low, high)
    return prior


def _is_table(values: list[Any]) -> bool:
    numbers = len(values) == len(KNOTS) and all(isinstance(value, float) for value in values)
    return numbers and bool(np.all(np.diff(values) >= 0))


def _outside(name: str, prior: str, low: float, high: float) -> InputError:
    return InputError(
        f"The prior {prior} on {name} lies outside the allowed range, {low:g} to {high:g}. Keep it inside."
    )


def _parse(name: str, spec: str, low: float, high: float) -> Prior:
    match read_spec(name, spec):
        case "uniform", [a, b]:
            return Uniform(a, b)
        case "loguniform", [a, b]:
            return LogUniform(a, b)
        case "normal", [mean, sd]:
            if not low <= mean <= high:
                raise _outside(name, spec, low, high)
            if sd > 100 * (high - low):
                raise InputError(f"{spec} is far wider than {name} can be. Give uniform({low:g},{high:g}).")
            return Normal(mean, sd, low, high)
        case "halfnormal", [sd]:
            if low != 0:
                raise InputError(f"Cannot use {spec!r} for {name}, which starts at {low:g} and not at 0.")
            return _parse(name, f"normal(0,{sd!r})", low, high)
    return Isotropic()


def _from_numpyro(name: str, given: Any, low: float, high: float) -> Prior:
    import numpyro.distributions as dist

    if not isinstance(given, dist.Distribution):
        raise InputError(
            f"The prior on {name} must be one of {SPECS}, or a numpyro distribution, not {given!r:.60}. "
            "To hold it at one value, fix it."
        )
    kind = type(given).__name__
    if given.shape() != () or given.is_discrete:
        raise InputError(
            f"The prior on {name} must be continuous and for one number, and this {kind} is not."
        )
    if type(given) in (dist.Uniform, dist.LogUniform):
        return _parse(name, f"{kind}({given.low!s},{given.high!s})", low, high)  # type: ignore[attr-defined]
    if type(given) is dist.Normal:
        return _parse(name, f"normal({given.loc!s},{given.scale!s})", low, high)

    # Draws show where the density needs a fine grid; the density itself gives the quantiles.
    try:
        draws = np.sort(np.asarray(given.sample(jax.random.key(0), (4096,)), float))
    except NotImplementedError:
        raise InputError(f"The prior on {name} must be proper: this {kind} cannot be drawn from.") from None
    if not low <= np.median(draws) <= high:
        raise _outside(name, kind, low, high)
    span = draws[-1] - draws[0]
    start = max(low, draws[0] - span, float(getattr(given.support, "lower_bound", -math.inf)))
    end = min(high, draws[-1] + span, float(getattr(given.support, "upper_bound", math.inf)))
    edges = np.unique(np.clip(np.concatenate([draws, np.linspace(start, end, 8193)]), start, end))
    density = np.exp(np.asarray(given.log_prob(jnp.asarray((edges[1:] + edges[:-1]) / 2)), float))
    shares = np.cumsum([0, *np.where(np.isfinite(density), density, 0) * np.diff(edges)])
    return Tabulated(np.interp(KNOT_SHARES, shares / shares[-1], edges))
