"""A fit's probability model: the joint prior, the sources and the datasets."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from knjax.bayes.datasets.points import Points
from knjax.ejecta.parameters import is_traced, require
from knjax.errors import InputError
from knjax.parameters.choosing import Parameterised, Values
from knjax.parameters.names import Parameter
from knjax.parameters.priors import Deviate, Prior, each_deviate
from knjax.sources.base import Places, Source, add_dex, luminosities_of, start_days, trusted_days


class Problem(eqx.Module):
    """What `knjax.make_problem` returns. Calling it runs it as a numpyro model.

    Methods take parameters by name, and supply those that are fixed.
    """

    sources: tuple[Source, ...]
    datasets: tuple[Parameterised, ...]
    priors: dict[str, Prior]
    fixed: dict[str, float]
    """The values of the parameters that are held."""
    free: tuple[str, ...] = eqx.field(static=True)
    """The sampled parameters. Each comes after any that its range depends on."""

    def __hash__(self) -> int:
        """By identity, as arrays have no hash and `jax.jit(problem.log_likelihood)` needs one."""
        return id(self)

    def __call__(self, **given: ArrayLike) -> dict[str, Any]:
        """Sample the priors, observe the data, and return the parameters by name.

        Parameters in `given` are the caller's own, and are neither sampled nor checked against their range.
        """
        import numpyro

        own = [name for name in self.free if name not in given]
        z = [
            numpyro.sample(f"{x}_deviate", numpyro.distributions.Normal()) if x in own else 0.0
            for x in self.free
        ]
        values, log_weight = self.from_deviates(each_deviate(jnp.array(z)), given)
        for name in own:
            numpyro.deterministic(name, values[name])
        numpyro.factor("order", log_weight)
        numpyro.factor("light_curve", self.log_likelihood(values))
        return values

    def log10_luminosity(self, values: Values, time_days: ArrayLike | None = None) -> Array:
        """log10 of the luminosity in erg/s at days in the source's frame, by default the data's.

        For a bolometric curve it is as the data would show it, with their calibration and assumed distance.
        """
        points = min(self.points, key=lambda points: len(points.bands))
        if not (shining := [source for source in self.sources if source.bolometric]):
            raise InputError("No source of this model has a bolometric luminosity.")
        self._require_days(values, time_days, 1.0)

        def curve(values: Values, days: Array) -> Array:
            light = add_dex(luminosities_of(shining, values, days))
            return light if points.bands else light + points.offset_dex(values)

        return self._checked(curve, values, points.time_days if time_days is None else time_days)

    def magnitudes(
        self, values: Values, time_days: ArrayLike | None = None, band: str | Sequence[str] | None = None
    ) -> Array:
        """The apparent AB magnitudes of a model of photometry, by default at the data's points.

        `time_days` are the observer's, and `band` is one of the data's bands, or one for each time.
        """
        points = max(self.points, key=lambda points: len(points.bands))
        if points.redshift is None:
            raise InputError("This model is of a bolometric curve. For magnitudes use predict_magnitudes.")
        if (time_days is None) != (band is None):
            raise InputError("Give both time_days and band, or neither.")
        days, index = points.places[:2]
        if time_days is not None and band is not None:
            for name in set(np.ravel(band).tolist()) - set(points.bands):
                raise InputError(f"The data have no band {name!r}. They have {', '.join(points.bands)}.")
            self._require_days(values, time_days, 1 + points.redshift)
            days, index = (
                jnp.asarray(time_days) / (1 + points.redshift),
                np.vectorize(points.bands.index)(band),
            )

        def curve(values: Values, days: Array, index: Array) -> Array:
            return points.shown(
                add_dex(points.light(self.sources, values, Places(days, index, np.arange(len(days)))))
            )

        return self._checked(curve, values, days, index)

    def log_likelihood(self, values: Values) -> Array:
        """ln of the likelihood of all the data."""
        values, total = self.complete(values), jnp.zeros(())
        valid = self._valid(values)
        for points in self.points:
            light = add_dex(points.light(self.sources, values, points.layout.places))
            model = points.layout.at_points(light, len(points.measured))
            total += points.given(values, jnp).log_likelihood(model, points.scatter(values, jnp)).sum()
        return total * valid

    def _require_days(self, values: Values, time_days: Any, stretch: float) -> None:
        """As for the data's days, a source whose start can move is not asked."""
        if time_days is not None and not is_traced(time_days):
            require("time_days", time_days, 0)
            unmoved = [x for x in self.sources if x.start_parameter not in self.complete(values)]
            require_days(unmoved, values, np.ravel(time_days), stretch)

    def _checked(self, curve: Callable[..., Array], values: Values, days: Any, *others: Any) -> Array:
        """curve(values, days, *others), for arguments of any shapes that broadcast."""
        require("time_days", days, 0)
        values = self.complete(values)
        valid, varied = self._valid(values), {name: x for name, x in values.items() if np.ndim(x)}
        places = [jnp.asarray(x) for x in (days, *others)]
        shape = jnp.broadcast_shapes(*map(np.shape, (*places, *varied.values())))
        varied, places = jax.tree.map(lambda x: jnp.broadcast_to(x, shape).ravel(), (varied, places))
        if not varied:
            return curve(values, *places).reshape(shape) * valid
        each = jax.vmap(lambda own, *at: curve(values | own, *(x[None] for x in at)))
        return each(varied, *places).reshape(shape) * valid

    def _valid(self, values: Values) -> Array:
        return math.prod((jnp.where(x.check(values), 1, jnp.nan) for x in self.sources), start=jnp.ones(()))

    @property
    def points(self) -> list[Points]:
        """The datasets of light."""
        return [dataset for dataset in self.datasets if isinstance(dataset, Points)]

    def split(self, joined: np.ndarray) -> list[np.ndarray]:
        """An array over all points, cut into one for each dataset of light."""
        return np.split(joined, np.cumsum([len(points.measured) for points in self.points])[:-1], axis=-1)

    def parameters(self) -> dict[str, Parameter]:
        return parameters_of([*self.sources, *self.datasets])

    def describe_priors(self) -> dict[str, str]:
        return {name: str(self.priors.get(name, "gravitational-wave samples")) for name in self.free}

    def complete(self, values: Values) -> dict[str, Any]:
        """These values with the fixed ones."""
        return {**self.fixed, **values}

    def from_deviates(self, z: Sequence[Deviate], given: Values) -> tuple[dict[str, Any], Array]:
        """Map independent standard normals to the prior, with ln of the weight that ordering needs."""
        values, log_weight = self.complete(given), jnp.zeros(())
        for name, own in zip(self.free, z, strict=True):
            if name not in given:
                offers = (
                    part.draw(name, own, values, self.priors) for part in (*self.datasets, *self.sources)
                )
                values[name], weight = next(filter(None, offers), None) or (
                    self.priors[name].draw(own)[0],
                    0.0,
                )
                log_weight += weight
        return values, log_weight

    def with_derived(self, draws: Values) -> dict[str, np.ndarray]:
        """Draws of the free parameters, then of those derived quantities that vary."""
        found = {name: np.asarray(draws[name], float) for name in self.free}
        for source in self.sources:
            derived = source.derived(self.complete(found))
            found |= {name: np.asarray(x, float) for name, x in derived.items() if np.ndim(x)}
        return found


def require_days(sources: Sequence[Source], values: Values, time_days: np.ndarray, stretch: float) -> None:
    """Refuse days on which a source has no light to give. Its own message would speak of a fit's data."""
    for source in sources:
        try:
            source.check_days((time_days - np.median(start_days(source, values))) / stretch, stretch)
        except InputError:
            span = "{:.3g} to {:.3g}".format(*trusted_days([source], values, stretch)[0])
            raise InputError(
                f"The {source.title} model holds only from day {span}. Ask for those days."
            ) from None


def parameters_of(owners: Sequence[Parameterised]) -> dict[str, Parameter]:
    """Every parameter, in the order of the tables. One that several own keeps to the range of each."""
    found: dict[str, Parameter] = {}
    for owner in owners:
        for name, new in owner.parameters().items():
            old = found.get(name, new)
            default = new.default if old.default is None else old.default
            found[name] = Parameter(max(old.low, new.low), min(old.high, new.high), default)
    return found
