"""The probability of a bolometric light curve, given a model's log10 L at its times."""

import math
from typing import Any, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import log_ndtr

from knjax.observations import LightCurve

LIKELIHOODS = ("normal", "student-t")
DEGREES_OF_FREEDOM = 4
LIMIT_ERROR_DEX = 0.1
"""The softness of a limit that has no error of its own. A 3σ to 5σ limit is uncertain by about this much."""


class Points(eqx.Module):
    """The data, and the form of their noise: normal or Student-t in log10 L, of variance error² + scatter².

    With unequal errors the density is two halves joined at the peak. An upper limit counts as the
    probability that a measurement would have fallen below it.
    """

    time_days: Any
    log10_luminosity: Any
    err_minus_dex: Any
    err_plus_dex: Any
    upper_limit: Any
    """None if there is no limit, which spares the sampler that branch."""
    student: bool = eqx.field(static=True)

    @classmethod
    def of(cls, curve: LightCurve, likelihood: str = "normal") -> Self:
        limit = curve.upper_limit
        softness = np.where(curve.err_plus_dex > 0, curve.err_plus_dex, LIMIT_ERROR_DEX)
        minus, plus = (
            np.where(limit, softness, error) for error in (curve.err_minus_dex, curve.err_plus_dex)
        )
        limits = limit if limit.any() else None
        return cls(curve.time_days, curve.log10_luminosity, minus, plus, limits, likelihood == "student-t")

    def log_likelihood(self, model: Array, scatter_dex: Array) -> Array:
        """ln of the likelihood of each point."""
        minus, plus = (
            jnp.sqrt(error**2 + scatter_dex**2) for error in (self.err_minus_dex, self.err_plus_dex)
        )
        # A model above the point is reached by the point's upper error bar.
        pull = (self.log10_luminosity - model) / jnp.where(model > self.log10_luminosity, plus, minus)
        if self.student:
            density = math.log(3 / 8) - 2.5 * jnp.log1p(pull**2 / DEGREES_OF_FREEDOM)
        else:
            density = -0.5 * (pull**2 + math.log(2 * math.pi))
        detected = density - jnp.log((minus + plus) / 2)
        if self.upper_limit is None:
            return detected
        return jnp.where(
            self.upper_limit, _student_log_cdf(pull) if self.student else log_ndtr(pull), detected
        )

    def best_offset(self, model: Array, scatter_dex: Array) -> tuple[Array, Array]:
        """Roughly the shift in dex that brings the model onto the detections, and its error."""
        weight = 1 / (((self.err_minus_dex + self.err_plus_dex) / 2) ** 2 + scatter_dex**2)
        if self.upper_limit is not None:
            weight = jnp.where(self.upper_limit, 0, weight)
        total = weight.sum()
        return (weight * (self.log10_luminosity - model)).sum() / total, total**-0.5

    def replicate(self, model: np.ndarray, scatter_dex: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """New measurements of the model's rows, each with its own scatter. Limits are not censored."""
        minus, plus = self._widths(scatter_dex)
        size = np.abs(
            rng.standard_t(DEGREES_OF_FREEDOM, model.shape) if self.student else rng.normal(size=model.shape)
        )
        return model + size * np.where(rng.random(model.shape) * (minus + plus) < minus, minus, -plus)

    def pulls(self, measured: np.ndarray, model: np.ndarray, scatter_dex: np.ndarray) -> np.ndarray:
        """Residuals in units of their errors, for the detections alone."""
        minus, plus = self._widths(scatter_dex)
        pulls = (measured - model) / np.where(model > measured, plus, minus)
        return pulls if self.upper_limit is None else pulls[..., ~self.upper_limit]

    def _widths(self, scatter_dex: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scatter = np.asarray(scatter_dex)[..., None]
        return np.hypot(self.err_minus_dex, scatter), np.hypot(self.err_plus_dex, scatter)


def _student_log_cdf(t: Array) -> Array:
    """The closed form for four degrees of freedom, arranged not to cancel in the lower tail."""
    root = jnp.sqrt(4 + t**2)
    tail = 4 / (root * (root + jnp.abs(t)))
    rise = jnp.where(t < 0, tail, 1 + t / root)
    return jnp.log(rise**2 * (3 - rise) / 4)
