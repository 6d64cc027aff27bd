"""The emulator: Λ(τ, μ) for any model of a family, as a smooth function that JAX can differentiate."""

import json
import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from knjax.ejecta.parameters import is_traced, require
from knjax.emulator.basis import angle_basis, baseline, time_basis
from knjax.emulator.family import TAU_RANGE, Family, Range
from knjax.emulator.late import Shells
from knjax.emulator.network import Layer, coefficients, features, product
from knjax.errors import InputError


class FastModel(eqx.Module):
    """What a fit needs of a stand-in for the transport, with heating since the merger."""

    family: Family

    @property
    def geometry(self) -> str:
        return self.family.ejecta.name

    @property
    def profile(self) -> str:
        return self.family.ejecta.profile.name

    @property
    def ranges(self) -> dict[str, Range]:
        """The lowest and highest value of τ and of each parameter."""
        return {"tau": TAU_RANGE, **self.family.ranges}

    @property
    def validation(self) -> dict[str, Any]:
        """Relative errors over 0.03 < τ < 5: "rms", "worst" and more."""
        raise NotImplementedError

    def max_beta(self, shape: ArrayLike) -> Array:
        """The top of beta's range, or less for a shape whose edge would reach c."""
        return self.family.max_beta(shape)

    def check(self, **values: ArrayLike) -> None:
        """Refuse, by name, any of these values that is out of range."""
        self.family.check(values)

    def log10_luminosity(self, tau: ArrayLike, mu: ArrayLike, **values: ArrayLike) -> Array:
        """log10 Λ. `values` are `shape`, `beta` and the heating's parameters; all arguments broadcast.

        Any positive τ is taken: the curve goes on smoothly outside its range. A parameter out of range is
        refused, or gives NaN where it is traced.
        """
        names = self.family.ranges.keys()
        if values.keys() != names:
            raise InputError(f"Give exactly these parameters: {', '.join(names)}. Got: {', '.join(values)}.")
        require("tau", tau, 0)
        self.check(mu=mu, **values)
        return _log10_luminosity(self, *map(_real, (tau, mu, *map(values.__getitem__, names))))

    def log_point(self, tau: Array, mu: Array, values: dict[str, Array]) -> Array:
        """ln Λ for single numbers, unchecked."""
        raise NotImplementedError


def _real(value: ArrayLike) -> ArrayLike:
    return jnp.asarray(value, float) if is_traced(value) else np.asarray(value, float)


@jax.jit
def _log10_luminosity(model: FastModel, *arguments: Array) -> Array:
    def point(tau: Array, mu: Array, *numbers: Array) -> Array:
        values = dict(zip(model.family.ranges, numbers, strict=True))
        inside = model.family.contains(values) & (jnp.abs(mu) <= 1)
        return model.log_point(tau, mu, values) * jnp.where(inside, 1 / math.log(10), jnp.nan)

    return jnp.vectorize(point)(*arguments)


class Emulator(FastModel):
    """A trained emulator. Get one from `train` or `load_emulator`."""

    shells: Shells
    layers: list[Layer]
    history: str = eqx.field(static=True, repr=False)
    """JSON: the recipe, seed, versions and validation."""

    @property
    def record(self) -> dict[str, Any]:
        """How the emulator was made and how well it did."""
        return json.loads(self.history)

    @property
    def validation(self) -> dict[str, Any]:
        return self.record["validation"]

    def log_point(self, tau: Array, mu: Array, values: dict[str, Array]) -> Array:
        ejecta, heating = self.family.model_at(values)
        terms = coefficients(self.layers, features(ejecta, heating))
        correction = product(time_basis(tau), product(terms, angle_basis(ejecta, mu)))
        return jnp.log(baseline(ejecta, self.shells, heating, tau, mu)) + correction
