"""The physical light curve of one or more components, from named parameters."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta import log10_luminosity_scale, temperature_scale_k
from knjax.ejecta.areas import caps_area
from knjax.ejecta.scales import DAY, LIGHT_SPEED, SOLAR_MASS
from knjax.emulator.model import FastModel
from knjax.prescription.formula import projection_factor

Values = Mapping[str, Any]
"""Parameters by name, each a scalar."""

LN10 = math.log(10)
SHARED = {"sigma1": -1.3, "sigma2": -1.2}
"""The heating exponents, which all components share, at the paper's values."""


class Spectrum(NamedTuple):
    """A luminosity in erg/s, shared among the Planck curves along the last axis of the other two."""

    log10_luminosity: Any
    temperature_k: Any
    share: Any


class Component(eqx.Module):
    """One body of ejecta. The names of its own parameters end in `suffix`."""

    emulator: FastModel
    geometry: str = eqx.field(static=True)
    suffix: str = eqx.field(static=True, default="")

    def own(self, values: Values, name: str) -> Any:
        if name == "shape" and self.geometry == "sphere":
            return 1.0
        return values[name if name in SHARED else name + self.suffix]

    def diffusion_time_days(self, values: Values) -> Any:
        """In plain arithmetic, so that numpy's draws stay numpy's and nothing is compiled for them."""
        product = self.own(values, "mass_msun") * self.own(values, "kappa_over_beta")
        return math.sqrt(SOLAR_MASS) / LIGHT_SPEED / DAY * product**0.5

    def inputs(self, values: Values) -> dict[str, Any]:
        """The emulator's parameters: the shape, beta and those of the heating."""
        return {name: self.own(values, name) for name in self.emulator.family.ranges}

    def log10_scale(self, values: Values) -> Array:
        """log10 L_n in erg/s."""
        return log10_luminosity_scale(*self._scaling(values))

    def temperature_scale_k(self, values: Values) -> Array:
        return temperature_scale_k(*self._scaling(values))

    def place(self, values: Values, time_days: ArrayLike) -> tuple[Array, Array]:
        """τ and μ."""
        return time_days / self.diffusion_time_days(values), jnp.cos(jnp.radians(values["inclination_deg"]))

    def log10_luminosity(self, values: Values, time_days: ArrayLike) -> Array:
        light = self.emulator.log10_luminosity(*self.place(values, time_days), **self.inputs(values))
        return light + self.log10_scale(values)

    def spectrum(self, values: Values, time_days: ArrayLike) -> Spectrum:
        light, theta, share = self.emulator.spectrum(*self.place(values, time_days), **self.inputs(values))
        return Spectrum(light + self.log10_scale(values), theta * self.temperature_scale_k(values), share)

    def _scaling(self, values: Values) -> tuple[Any, Any, Any]:
        # For a user's own heating law without sigma1, L_n is M q_0, as in the transport.
        sigma1 = self.inputs(values).get("sigma1", 0.0)
        return self.own(values, "mass_msun"), self.own(values, "kappa_over_beta"), sigma1


class Kilonova(eqx.Module):
    """Components seen at one inclination, which add as if neither hid the other.

    In the `cone` of Darbha & Kasen (2020) they are two spheres: the first shines through the polar caps and
    the second through the belt between them.
    """

    components: tuple[Component, ...]
    cone: bool = eqx.field(static=True, default=False)

    def by_component(self, values: Values, time_days: ArrayLike) -> Array:
        """log10 of each component's isotropic-equivalent luminosity in erg/s at rest-frame days, as rows."""
        curves = jnp.stack([part.log10_luminosity(values, time_days) for part in self.components])
        return curves + self._cone_factors(values, time_days) if self.cone else curves

    def spectra(self, values: Values, time_days: ArrayLike) -> list[Spectrum]:
        """The same light with its colours. The cone leaves those of its spheres as they are."""
        spectra = [part.spectrum(values, time_days) for part in self.components]
        if not self.cone:
            return spectra
        pairs = zip(spectra, self._cone_factors(values, time_days), strict=True)
        return [own._replace(log10_luminosity=own.log10_luminosity + factor) for own, factor in pairs]

    def _cone_factors(self, values: Values, time_days: ArrayLike) -> Array:
        # Each area is taken over its mean over directions, so that the cone only moves light between them.
        half_angle = values["half_angle_deg"]
        caps = caps_area(jnp.cos(jnp.radians(values["inclination_deg"])), half_angle) / jnp.pi
        mean_caps = 1 - jnp.cos(jnp.radians(half_angle))
        ratios = jnp.stack([caps / mean_caps, (1 - caps) / (1 - mean_caps)])
        tau = jnp.stack([time_days / part.diffusion_time_days(values) for part in self.components])
        return jnp.log10(projection_factor(ratios[:, None], tau))


def add_dex(rows: Array) -> Array:
    """log10 of the sum of rows given in log10."""
    return rows[0] if len(rows) == 1 else jax.nn.logsumexp(rows * LN10, axis=0) / LN10
