"""From draws of sources' parameters to the magnitudes that a telescope would measure. It knows no fit."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from knjax.bayes.datasets.layout import padded
from knjax.bayes.datasets.photometric import log_pivots
from knjax.bayes.datasets.points import DEGREES_OF_FREEDOM
from knjax.bayes.datasets.systematic import Systematic, amplitude_mag
from knjax.magnitudes import Observer
from knjax.magnitudes.planck import ab_magnitude
from knjax.observations.photometry import MAG_PER_DEX
from knjax.programs import LANES, QUICK_TO_COMPILE, Program, as_floats
from knjax.sources.base import Places, Source, add_dex, errors_of, fluxes_of, trusted_days

DARK_MAG = 50.0
"""No magnitude is given as fainter than this, which stands for no light."""
_BATCH = 512


class Magnitudes(NamedTuple):
    """What may be seen, by draw, day and band: a centre in AB magnitudes, and the model's error about it."""

    centre: np.ndarray
    width: np.ndarray
    student: bool = False

    def part(self, index: Any) -> "Magnitudes":
        return self._replace(centre=self.centre[index], width=self.width[index])

    def measured(self, error_mag: Any) -> "Magnitudes":
        """With the error of a measurement too."""
        return self._replace(width=np.hypot(self.width, error_mag))

    def brighter(self, magnitude: Any) -> np.ndarray:
        """The chance in each draw of being brighter than this."""
        pull = (magnitude - self.centre) / np.maximum(self.width, 1e-6)
        return stdtr(DEGREES_OF_FREEDOM, pull) if self.student else ndtr(pull)

    def quantiles(self, shares: Sequence[float]) -> np.ndarray:
        """By share, day and band. A draw keeps one deviate at all places, so that curves are smooth."""
        even = (np.random.default_rng(0).permutation(len(self.centre)) + 0.5) / len(self.centre)
        deviate = stdtrit(DEGREES_OF_FREEDOM, even) if self.student else ndtri(even)
        seen = np.minimum(self.centre + self.width * deviate[:, None, None], DARK_MAG)
        return np.quantile(np.where(self.centre < DARK_MAG, seen, DARK_MAG), shares, axis=0)


@dataclasses.dataclass(frozen=True)
class Outlook:
    """Equally likely draws of what shines, and who looks at it."""

    sources: Sequence[Source]
    values: Mapping[str, Any]
    """Each parameter as a number or an array of draws, `distance_mpc` and any `ebv_host` among them."""
    observer: Observer
    """Its filters, redshift and Galactic dust count."""
    scatter_mag: Any = 0.0
    """What the model misses beyond its sources' own error. It broadcasts against [draw, band]."""
    student: bool = False
    lit_share: float | None = None
    """The chance that there is any light at all, if that is in doubt. The draws are those that have some."""
    fitted: tuple[Sequence[Source], Systematic] | None = None
    """The sources of a fit and its points, if the forecast shares their systematic error."""

    @property
    def count(self) -> int:
        return max(np.size(x) for x in self.values.values())

    def at(self, time_days: np.ndarray) -> Magnitudes:
        """On these days of the observer's."""
        shape = (self.count, len(time_days), len(self.observer.filters))
        epoch, band = np.indices(shape[1:]).reshape(2, -1)
        wanted = Places(time_days / (1 + self.observer.redshift), band, epoch)
        places, stated = Places(*map(padded, wanted)), errors_of(self.sources, wanted, self.observer)
        own_error = np.zeros(shape[1:]) if stated is None else MAG_PER_DEX * stated.reshape(shape[1:])
        nameless = dataclasses.replace(self.observer, bands=())
        centre = self._each_draw(_light, (tuple(self.sources), nameless, places), shape)[0]
        shift: Any = 0.0
        shared: Any = 0.0
        if self.fitted:
            pivots = log_pivots(self.observer.filters.values())
            elsewhere = (np.log(places.time_days[places.epoch]), pivots[places.band])
            fixed = (tuple(self.fitted[0]), self.fitted[1].padded(), elsewhere)
            shift, shared = self._each_draw(_shared_error, fixed, shape)
        scatter = np.broadcast_to(self.scatter_mag, shape[::2])[:, None]
        centre = np.where(self.lit_share != 0, np.minimum(centre + shift, DARK_MAG), DARK_MAG)
        return Magnitudes(centre, np.sqrt(own_error**2 + scatter**2 + shared**2), self.student)

    def trusted_days(self) -> tuple[float, float]:
        """The first and the last of the observer's days on which the colours of every source hold."""
        first, last = trusted_days(self.sources, self.values, 1 + self.observer.redshift).T
        return first.max(), last.min()

    def _each_draw(self, program: Program, fixed: Any, shape: tuple[int, ...]) -> list[np.ndarray]:
        """In whole batches, so that one compiled program serves most forecasts."""
        rows = np.arange(self.count + -self.count % _BATCH).reshape(-1, _BATCH // LANES, LANES) % self.count
        draws = {name: as_floats(np.broadcast_to(x, self.count)) for name, x in self.values.items()}
        batches = [program(fixed, {name: x[own] for name, x in draws.items()}) for own in rows]
        whole = (np.concatenate(x).reshape(rows.size, -1) for x in zip(*batches, strict=True))
        return [x[: self.count, : math.prod(shape[1:])].reshape(shape).astype(float) for x in whole]


@partial(Program, options=QUICK_TO_COMPILE, over_runs=True)
def _light(fixed: Any, draws: dict[str, jax.Array]) -> Any:
    sources, observer, places = fixed

    def one(values: dict[str, jax.Array]) -> Any:
        way = {"distance_mpc": values["distance_mpc"], "ebv_host": values.get("ebv_host")}
        rows = fluxes_of(sources, values, dataclasses.replace(observer, **way), places)
        return (ab_magnitude(add_dex(rows) + values.get("calibration_dex", 0.0)),)

    return jax.vmap(one)(draws)


@partial(Program, options=QUICK_TO_COMPILE, over_runs=True)
def _shared_error(fixed: Any, draws: dict[str, jax.Array]) -> Any:
    """Its mean and width at other places, given the residuals of the data."""
    sources, points, elsewhere = fixed

    def one(values: dict[str, jax.Array]) -> Any:
        light = add_dex(points.light(sources, values, points.layout.places))
        model = points.layout.at_points(light, len(points.measured))
        mean, variance = points.given(values, jnp).filtered(model, points.scatter(values, jnp), elsewhere)[1]
        amplitude = amplitude_mag(values, jnp.exp(elsewhere[0]), jnp)
        return amplitude * mean, amplitude * jnp.sqrt(jnp.maximum(variance, 0))

    return jax.vmap(one)(draws)
