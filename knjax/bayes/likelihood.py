"""The probability of the data, given log10 of a model's luminosity or flux at each point."""

import math
from types import ModuleType
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import log_ndtr

from knjax.bayes.settings import Data
from knjax.errors import InputError
from knjax.observations import LightCurve, Photometry
from knjax.observations.photometry import AB_ZERO_MJY

DEGREES_OF_FREEDOM = 4
MAG_PER_DEX = 2.5
LIMIT_ERROR_DEX = 0.1
"""The softness of a limit that has no error of its own. A 3σ to 5σ limit is uncertain by about this much."""


class Places(NamedTuple):
    """Where a model is wanted: at days in the source's frame, and for photometry in bands."""

    time_days: Any
    band: Any = None
    """For each point, an index into the filters."""
    epoch: Any = None
    """For each point, an index into the times. None if each has its own."""


class Points(eqx.Module):
    """The data, and the form of their noise: normal or Student-t, of variance error² + scatter².

    Each point stays in the unit that it was measured in: log10 L, an AB magnitude, or mJy. With unequal
    errors the density is two halves joined at the peak. An upper limit counts as the probability that a
    measurement would have been fainter.

    A model is log10 of erg/s, or of mJy for photometry. The scatter is in dex, or in magnitudes.
    """

    time_days: Any
    """In the source's frame."""
    measured: Any
    err_minus: Any
    err_plus: Any
    upper_limit: Any
    """This and `as_flux` are None if they would mark nothing, which spares the sampler a branch."""
    student: bool = eqx.field(static=True)
    places: Places
    """Bands that were seen at one time share it, so that the ejecta are worked out once."""
    as_flux: Any = None

    @classmethod
    def of(cls, curve: Data, likelihood: str = "normal", redshift: float = 0.0) -> Self:
        days = curve.time_days / (1 + redshift)
        if isinstance(curve, LightCurve):
            columns, places = _bolometric(curve), Places(days)
        else:
            epochs, epoch = np.unique(days, return_inverse=True)
            index = {name: number for number, name in enumerate(curve.filters)}
            columns = _photometric(curve)
            places = Places(epochs, np.array([index[name] for name in curve.band]), epoch)
        limits = curve.upper_limit if curve.upper_limit.any() else None
        return cls(days, **columns, places=places, upper_limit=limits, student=likelihood == "student-t")

    @property
    def band(self) -> Any:
        return self.places.band

    @property
    def unit(self) -> str:
        """That of the scatter."""
        return "dex" if self.band is None else "mag"

    @property
    def per_dex(self) -> float:
        return 1.0 if self.band is None else MAG_PER_DEX

    @property
    def detected(self) -> np.ndarray:
        return np.ones(len(self.time_days), bool) if self.upper_limit is None else ~self.upper_limit

    def expected(self, model: Any, xp: ModuleType = np) -> Any:
        """The model in the unit of each point."""
        if self.band is None:
            return model
        magnitude = AB_ZERO_MJY - MAG_PER_DEX * model
        return magnitude if self.as_flux is None else xp.where(self.as_flux, 10**model, magnitude)

    def widths(self, model: Any, scatter: Any, xp: ModuleType = np) -> tuple[Any, Any]:
        """The errors below and above each point, with the scatter."""
        if self.as_flux is not None:
            scatter = scatter * xp.where(self.as_flux, math.log(10) / MAG_PER_DEX * 10**model, 1)
        return xp.sqrt(self.err_minus**2 + scatter**2), xp.sqrt(self.err_plus**2 + scatter**2)

    def pulls(self, measured: Any, model: Any, scatter: Any, xp: ModuleType = np) -> Any:
        """Residuals in units of their errors, positive where the point is the brighter."""
        minus, plus = self.widths(model, scatter, xp)
        excess = measured - self.expected(model, xp)
        # A model above the point is reached by the point's upper error bar.
        pulls = excess / xp.where(excess < 0, plus, minus)
        if self.band is None:
            return pulls
        return -pulls if self.as_flux is None else xp.where(self.as_flux, pulls, -pulls)

    def log_likelihood(self, model: Array, scatter: Array) -> Array:
        """ln of the likelihood of each point."""
        pull = self.pulls(self.measured, model, scatter, jnp)
        if self.student:
            density = math.log(3 / 8) - 2.5 * jnp.log1p(pull**2 / DEGREES_OF_FREEDOM)
        else:
            density = -0.5 * (pull**2 + math.log(2 * math.pi))
        detected = density - jnp.log(sum(self.widths(model, scatter, jnp)) / 2)
        if self.upper_limit is None:
            return detected
        return jnp.where(
            self.upper_limit, _student_log_cdf(pull) if self.student else log_ndtr(pull), detected
        )

    def best_offset(self, model: Array, scatter: Array) -> tuple[Array, Array]:
        """Roughly the shift in dex that brings a bolometric model onto the detections, and its error."""
        weight = 1 / (((self.err_minus + self.err_plus) / 2) ** 2 + scatter**2)
        if self.upper_limit is not None:
            weight = jnp.where(self.upper_limit, 0, weight)
        total = weight.sum()
        return (weight * (self.measured - model)).sum() / total, total**-0.5

    def replicate(self, model: np.ndarray, scatter: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """New measurements of the model's rows, each with its own scatter. Limits are not censored."""
        minus, plus = self.widths(model, scatter)
        size = np.abs(
            rng.standard_t(DEGREES_OF_FREEDOM, model.shape) if self.student else rng.normal(size=model.shape)
        )
        side = np.where(rng.random(model.shape) * (minus + plus) < minus, minus, -plus)
        return self.expected(model) + size * side

    def errors_dex(self, model: np.ndarray, scatter: Any) -> np.ndarray:
        """About how well each point, with this scatter, gives log10 of the model's brightness."""
        width = sum(self.widths(model, scatter)) / 2
        if self.as_flux is None:
            return width / self.per_dex * np.ones_like(model)
        return width / np.where(self.as_flux, math.log(10) * 10 ** np.maximum(model, -20), MAG_PER_DEX)


def _bolometric(curve: LightCurve) -> dict[str, np.ndarray]:
    softness = np.where(curve.err_plus_dex > 0, curve.err_plus_dex, LIMIT_ERROR_DEX)
    return {
        "measured": curve.log10_luminosity,
        "err_minus": np.where(curve.upper_limit, softness, curve.err_minus_dex),
        "err_plus": np.where(curve.upper_limit, softness, curve.err_plus_dex),
    }


def _photometric(curve: Photometry) -> dict[str, Any]:
    if np.any(bare := (curve.error_mjy == 0) & (curve.flux_mjy <= 0)):
        raise InputError(
            f"The flux at {curve.time_days[bare][0]:g} days is not positive and has no error, so it says "
            "nothing that can be fitted. Give its error, or leave it out."
        )
    # A limit at a known number of sigmas states the noise in flux.
    stated = curve.upper_limit & (curve.limit_sigma > 0)
    flux = np.where(stated, 10 ** ((AB_ZERO_MJY - curve.magnitude) / MAG_PER_DEX), curve.flux_mjy)
    as_flux = stated | (curve.error_mjy > 0)
    error = np.where(
        curve.upper_limit & (curve.error_mag == 0), MAG_PER_DEX * LIMIT_ERROR_DEX, curve.error_mag
    )
    error = np.where(
        as_flux, np.where(stated, flux / np.where(stated, curve.limit_sigma, 1), curve.error_mjy), error
    )
    return {
        "measured": np.where(as_flux, flux, curve.magnitude),
        "err_minus": error,
        "err_plus": error,
        "as_flux": as_flux if as_flux.any() else None,
    }


def _student_log_cdf(t: Array) -> Array:
    """The closed form for four degrees of freedom, arranged not to cancel in the lower tail."""
    root = jnp.sqrt(4 + t**2)
    tail = 4 / (root * (root + jnp.abs(t)))
    rise = jnp.where(t < 0, tail, 1 + t / root)
    return jnp.log(rise**2 * (3 - rise) / 4)
