"""A fit's probability model: the joint prior, the kilonova and the data."""

import math
from collections.abc import Sequence
from types import ModuleType
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from jax import Array
from jax.typing import ArrayLike

from knjax.bayes.gravitational import GwPrior
from knjax.bayes.kilonova import Kilonova, Values, add_dex
from knjax.bayes.likelihood import MAG_PER_DEX, Places, Points
from knjax.bayes.parameters import span
from knjax.bayes.photometer import Photometer
from knjax.bayes.priors import Prior
from knjax.errors import InputError
from knjax.observations.photometry import AB_ZERO_MJY


class Problem(eqx.Module):
    """What `knjax.make_problem` returns. Calling it runs it as a numpyro model.

    Methods take parameters by name, and supply those that are fixed.
    """

    kilonova: Kilonova
    points: Points
    priors: dict[str, Prior]
    fixed: dict[str, float]
    """The values of the parameters that are held."""
    gw: GwPrior | None
    photometer: Photometer | None
    """None for a bolometric curve."""
    curve_distance_mpc: float | None
    scatters: tuple[str, ...] = eqx.field(static=True)
    """The parameters that add to the errors: one for all points, or one for each band."""
    free: tuple[str, ...] = eqx.field(static=True)
    """The sampled parameters. Each comes after any that its range depends on."""

    def __hash__(self) -> int:
        """By identity, as arrays have no hash and `jax.jit(problem.log_likelihood)` needs one."""
        return id(self)

    def __call__(self, **given: ArrayLike) -> dict[str, Any]:
        """Sample the priors, observe the data, and return the parameters by name.

        Parameters in `given` are the caller's own, and are neither sampled nor checked against their range.
        """
        own = [name for name in self.free if name not in given]
        deviates = {name: numpyro.sample(f"{name}_deviate", dist.Normal()) for name in own}
        values, log_weight = self.from_deviates(deviates, given)
        for name in own:
            numpyro.deterministic(name, values[name])
        numpyro.factor("order", log_weight)
        numpyro.factor("light_curve", self.log_likelihood(values))
        return values

    def log10_luminosity(self, values: Values, time_days: ArrayLike | None = None) -> Array:
        """log10 of the luminosity in erg/s at days in the source's frame, by default the data's.

        For a bolometric curve it is as the data would show it, with their calibration and assumed distance.
        """
        values, days = self.complete(values), self.points.time_days if time_days is None else time_days
        light = add_dex(self.kilonova.by_component(values, jnp.asarray(days)))
        return light if self.photometer else light + self.offset_dex(values)

    def magnitudes(
        self, values: Values, time_days: ArrayLike | None = None, band: str | Sequence[str] | None = None
    ) -> Array:
        """The apparent AB magnitudes of a model of photometry, by default at the data's points.

        `time_days` are the observer's, and `band` is one of the data's bands, or one for each time.
        """
        if not self.photometer:
            raise InputError("This model is of a bolometric curve. For magnitudes use predict_magnitudes.")
        if (time_days is None) != (band is None):
            raise InputError("Give both time_days and band, or neither.")
        places = self.points.places
        if time_days is not None and band is not None:
            days = jnp.asarray(time_days) / (1 + self.redshift)
            places = Places(*jnp.broadcast_arrays(days, self.photometer.index(band)))
        return AB_ZERO_MJY - MAG_PER_DEX * add_dex(self.by_component(values, places))

    def log_likelihood(self, values: Values) -> Array:
        """ln of the likelihood of all the data."""
        model = add_dex(self.by_component(values, self.points.places))
        return self.points.log_likelihood(model, self.scatter(values, jnp)).sum()

    def by_component(self, values: Values, places: Places) -> Array:
        """The model that `Points` takes, with a row for each component."""
        values, days = self.complete(values), jnp.asarray(places.time_days)
        if not self.photometer:
            return self.kilonova.by_component(values, days) + self.offset_dex(values)
        spectra = self.kilonova.spectra(values, days)
        if places.epoch is not None:
            spectra = jax.tree.map(lambda x: x[places.epoch], spectra)
        pairs = zip(self.kilonova.components, spectra, strict=True)
        rows = [self.photometer.log10_flux(part, values, spectrum, places.band) for part, spectrum in pairs]
        return jnp.stack(rows) + self.offset_dex(values)

    @property
    def redshift(self) -> float:
        """That between the data's clock and the source's. A bolometric curve is in the source's frame."""
        return self.photometer.redshift if self.photometer else 0.0

    def scatter(self, values: Values, xp: ModuleType = np) -> Any:
        """What adds to the errors, with a last axis that broadcasts against the points."""
        values = self.complete(values)
        each = xp.stack(xp.broadcast_arrays(*(values[name] for name in self.scatters)), axis=-1)
        return each if len(self.scatters) == 1 else each[..., self.points.band]

    def describe_priors(self) -> dict[str, str]:
        return {name: str(self.priors.get(name, "gravitational-wave samples")) for name in self.free}

    def offset_dex(self, values: Values) -> Array:
        """By how much the data overstate the brightness."""
        offset = values.get("calibration_dex", 0.0)
        if "distance_mpc" in values and not self.photometer:
            offset = offset + 2 * jnp.log10(self.curve_distance_mpc / values["distance_mpc"])
        return offset

    def from_deviates(self, deviates: Values, given: Values) -> tuple[dict[str, Any], Array]:
        """Map independent standard normals to the prior, with ln of the weight that ordering needs."""
        values, log_weight = self.complete(given), jnp.zeros(())
        parts = {"beta" + part.suffix: part for part in self.kilonova.components}
        ordered = ["kappa_over_beta" + part.suffix for part in self.kilonova.components]
        for name in self.free:
            if name in given:
                continue
            z = deviates[name]
            if self.gw and name == "inclination_deg":
                values[name] = self.gw.inclination_deg(z)
            elif self.gw and name == "distance_mpc":
                values[name] = self.gw.distance_mpc(z, values["inclination_deg"])
            elif name in parts:
                # Normalised for each shape, so that the prior on the shape stays as stated.
                fastest = parts[name].emulator.max_beta(parts[name].own(values, "shape"))
                values[name], _ = self.priors[name].draw(z, high=fastest)
            elif name in ordered and len(ordered) > 1:
                values[name], kept = self._in_order(z, values, ordered, ordered.index(name))
                log_weight += jnp.log(kept)
            else:
                values[name], _ = self.priors[name].draw(z)
        return values, log_weight

    def _in_order(self, z: Array, values: Values, names: list[str], index: int) -> tuple[Array, Array]:
        """The weight makes the joint prior the product of the stated ones, wherever they are in order."""
        highest = [
            values[name] if name in values else span(self.priors[name])[1] for name in names[index + 1 :]
        ]
        low = values[names[index - 1]] if index else None
        return self.priors[names[index]].draw(
            z, low, jnp.min(jnp.array([*highest, math.inf])) if highest else None
        )

    def complete(self, values: Values) -> dict[str, Any]:
        """These values with the fixed ones."""
        # Spheres alone have no inclination among their parameters, and any will do.
        spheres = {} if "inclination_deg" in self.free else {"inclination_deg": 60.0}
        return {**spheres, **self.fixed, **values}
