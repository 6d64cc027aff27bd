"""Photometry whose points share an error of the model, which changes with time and with wavelength.

The error is a Gaussian process in magnitudes, whose correlation falls exponentially in ln t and in ln λ. In
time it is then Markov, so a Kalman filter integrates it out at a cost in proportion to the points. A limit
updates the filter by matching moments, and a flux by linearising about the filter's mean.
"""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc

from knjax.bayes.datasets.photometric import Photometric, log_pivots
from knjax.observations import Photometry
from knjax.observations.photometry import MAG_PER_DEX
from knjax.parameters.choosing import Values
from knjax.parameters.names import Parameter
from knjax.sources.base import LN10

TIME_FACTOR, WAVELENGTH_FACTOR = 3.0, 2.0
"""Over these ratios the correlation falls by e."""
BEST_DAYS = 2.0
"""In the source's frame. The error is least here, and grows toward earlier and later times."""


class Filtered(NamedTuple):
    """The error's mean and variance, in units of its prior width."""

    mean: Any
    variance: Any


class Systematic(Photometric):
    """Each point's term of the likelihood is its probability given the earlier points."""

    log_pivot: Any = None
    """Of each band."""
    amplitude: Any = None
    """The error's prior width at each point, once the parameters are `given`."""

    @classmethod
    def of(cls, data: Photometry, *arguments: Any) -> Self:  # type: ignore[override]
        return dataclasses.replace(super().of(data, *arguments), log_pivot=log_pivots(data.filters.values()))

    def parameters(self) -> dict[str, Parameter]:
        own = dict.fromkeys(self.scatters, Parameter(0.0, 25.0, "halfnormal(0.1)"))
        own["systematic_mag"] = Parameter(0.0, 25.0, "halfnormal(0.3)")
        return super().parameters() | own | {"systematic_growth": Parameter(0.0, 10.0, 0.5)}

    def with_model_error(self, sources: Any) -> Self:
        """The shared error here takes the place of the sources' own modes."""
        return dataclasses.replace(super().with_model_error(sources), model_modes=None)

    def padded(self) -> Self:
        return dataclasses.replace(super().padded(), log_pivot=self.log_pivot)

    def given(self, values: Values, xp: Any = np) -> Self:
        return dataclasses.replace(self, amplitude=amplitude_mag(values, self.time_days, xp))

    def log_likelihood(self, model: Array, scatter: Array) -> Array:
        def each(model: Array, scatter: Array, amplitude: Array) -> Filtered:
            return dataclasses.replace(self, amplitude=amplitude).filtered(model, scatter)[0]

        arrays = jnp.broadcast_arrays(model, scatter, self.amplitude)
        mean, variance = jnp.vectorize(each, signature="(n),(n),(n)->(n),(n)")(*arrays)
        total = jnp.sqrt(scatter**2 + self.amplitude**2 * variance)
        return super().log_likelihood(model - self.amplitude * mean / MAG_PER_DEX, total)

    def filtered(self, model: Array, scatter: Array, elsewhere: Any = None) -> tuple[Filtered, Filtered]:
        """The error at each point given the earlier ones, and at other places given all.

        `elsewhere` holds ln of those places' days and wavelengths.
        """
        log_days = jnp.log(self.time_days)
        other_days, other_pivot = (jnp.zeros(0),) * 2 if elsewhere is None else elsewhere
        among = _correlation(self.log_pivot[:, None] - self.log_pivot, WAVELENGTH_FACTOR)
        across = _correlation(self.log_pivot[self.band][:, None] - other_pivot, WAVELENGTH_FACTOR)
        across *= _correlation(log_days[:, None] - other_days, TIME_FACTOR)
        kept = _correlation(jnp.diff(log_days, prepend=log_days[0]), TIME_FACTOR)

        def step(state: Any, point: Any) -> Any:
            # The covariances are kept as what the earlier points have taken from the prior's.
            mean, taken, taken_across, other = state
            kept, band, prior, prior_across, *measurement = point
            with_bands = prior - kept**2 * taken[band]
            with_others = prior_across - kept * taken_across[band]
            here = Filtered(kept * mean[band], jnp.maximum(with_bands[band], 0))
            shift, shrink = _update(here, *measurement)
            other = Filtered(other.mean + shift * with_others, other.variance - shrink * with_others**2)
            taken = kept**2 * taken + shrink * with_bands[:, None] * with_bands
            taken_across = kept * taken_across + shrink * with_bands[:, None] * with_others
            return (kept * mean + shift * with_bands, taken, taken_across, other), here

        unknown = Filtered(jnp.zeros(len(other_days)), jnp.ones(len(other_days)))
        start = (0 * among[0], 0 * among, jnp.zeros((len(among), len(other_days))), unknown)
        added = jnp.broadcast_to(self.added_variance(scatter), model.shape)
        errors = (self.err_plus, added, self.amplitude * self.counted)
        points = (kept, self.band, among[self.band], across, model, self.measured, *errors)
        state, at_points = jax.lax.scan(step, start, (*points, self.as_flux, self.upper_limit))
        return at_points, state[-1]

    def replicate(self, model: np.ndarray, scatter: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Each row has a new shared error too."""
        among = _correlation(self.log_pivot[:, None] - self.log_pivot, WAVELENGTH_FACTOR, np)
        root = np.linalg.cholesky(among + 1e-9 * np.eye(len(among)))
        kept = _correlation(np.diff(np.log(self.time_days), prepend=-np.inf), TIME_FACTOR, np)
        state, shared = np.zeros((*model.shape[:-1], len(among))), np.empty(model.shape)
        for n, band in enumerate(self.band):
            state = kept[n] * state + math.sqrt(1 - kept[n] ** 2) * rng.normal(size=state.shape) @ root.T
            shared[..., n] = state[..., band]
        return super().replicate(model - self.amplitude * shared / MAG_PER_DEX, scatter, rng)

    def notes(self, data: Photometry, values: Values) -> Iterable[str]:
        yield from super().notes(data, values)
        yield (
            f"Points near in time and wavelength share an error of the model, which is systematic_mag at "
            f"{BEST_DAYS:g} days and grows earlier and later. The figure's intervals leave it out."
        )


def amplitude_mag(values: Values, time_days: Any, xp: Any = np) -> Any:
    """The error's prior width, along a last axis of these days in the source's frame."""
    size, growth = (xp.asarray(values[name])[..., None] for name in ("systematic_mag", "systematic_growth"))
    return size * xp.sqrt(1 + (growth * xp.log(time_days / BEST_DAYS)) ** 2)


def _correlation(log_ratio: Any, factor: float, xp: Any = jnp) -> Any:
    return xp.exp(-xp.abs(log_ratio) / math.log(factor))


def _update(here: Filtered, *measurement: Any) -> tuple[Array, Array]:
    """How far one point moves the error's mean and cuts its variance, for each unit of covariance with it."""
    model, measured, error, added, amplitude, as_flux, limit = measurement
    model -= amplitude * here.mean / MAG_PER_DEX
    excess, per_mag = Photometric.shown(model) - measured, jnp.ones(())
    if as_flux is not None:
        excess = jnp.where(as_flux, measured - 10**model, excess)
        per_mag = jnp.where(as_flux, LN10 / MAG_PER_DEX * 10**model, 1)
    width = jnp.sqrt(error**2 + per_mag**2 * (added + amplitude**2 * here.variance))
    pull, slope, share = excess / width, amplitude * per_mag / width, 1.0
    if limit is not None:
        pull, share = jax.lax.cond(limit, _censored, lambda pull: (pull, jnp.ones_like(pull)), pull)
    return -pull * slope, share * slope**2


def _censored(pull: Array) -> tuple[Array, Array]:
    """The mean of a standard normal below this value, and by how much its variance is under 1."""
    bounded = jnp.clip(pull, -10, 10)  # beyond, single precision fails
    hazard = math.sqrt(2 / math.pi) * jnp.exp(-(bounded**2) / 2) / erfc(-bounded / math.sqrt(2))
    return jnp.minimum(pull - bounded, 0) - hazard, jnp.clip(hazard * (hazard + bounded), 0, 1)
