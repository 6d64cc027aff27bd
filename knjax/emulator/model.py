"""The emulator: Λ(τ, μ) and the spectrum for any model of a family, as smooth functions for JAX."""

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
from knjax.emulator.basis import ANGLE_TERMS, angle_basis, baseline, time_basis
from knjax.emulator.colours.mixture import TERMS, mixture_at
from knjax.emulator.family import TAU_RANGE, Family, Range
from knjax.emulator.late import Shells
from knjax.emulator.network import Layer, features, outputs, product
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
        return _log10_luminosity(self, *self._arguments(tau, mu, values))

    def spectrum(self, tau: ArrayLike, mu: ArrayLike, **values: ArrayLike) -> tuple[Array, Array, Array]:
        """log10 Λ, then θ = T / T_n of the three Planck curves that make up the light, and their shares.

        The last two have a last axis of three, from cool to hot. Arguments are those of `log10_luminosity`.
        """
        return _spectrum(self, *self._arguments(tau, mu, values))

    def _arguments(self, tau: ArrayLike, mu: ArrayLike, values: dict[str, ArrayLike]) -> list[ArrayLike]:
        names = self.family.ranges.keys()
        if values.keys() != names:
            raise InputError(f"Give exactly these parameters: {', '.join(names)}. Got: {', '.join(values)}.")
        require("tau", tau, 0)
        self.check(mu=mu, **values)
        return [_real(value) for value in (tau, mu, *(values[name] for name in names))]

    def log_point(self, tau: Array, mu: Array, values: dict[str, Array]) -> Array:
        """ln Λ for single numbers, unchecked."""
        raise NotImplementedError

    def spectrum_point(self, tau: Array, mu: Array, values: dict[str, Array]) -> tuple[Array, Array, Array]:
        """ln Λ, θ and the shares for single numbers, unchecked."""
        raise NotImplementedError


def _real(value: ArrayLike) -> ArrayLike:
    return jnp.asarray(value, float) if is_traced(value) else np.asarray(value, float)


def _named(model: FastModel, mu: Array, numbers: tuple[Array, ...]) -> tuple[dict[str, Array], Array]:
    """The values by name, and a factor that is 1, or NaN if they are out of range."""
    values = dict(zip(model.family.ranges, numbers, strict=True))
    return values, jnp.where(model.family.contains(values) & (jnp.abs(mu) <= 1), 1, jnp.nan)


@jax.jit
def _log10_luminosity(model: FastModel, *arguments: Array) -> Array:
    def point(tau: Array, mu: Array, *numbers: Array) -> Array:
        values, valid = _named(model, mu, numbers)
        return model.log_point(tau, mu, values) * (valid / math.log(10))

    return jnp.vectorize(point)(*arguments)


@jax.jit
def _spectrum(model: FastModel, *arguments: Array) -> tuple[Array, Array, Array]:
    def point(tau: Array, mu: Array, *numbers: Array) -> tuple[Array, Array, Array]:
        values, valid = _named(model, mu, numbers)
        light, temperatures, shares = model.spectrum_point(tau, mu, values)
        return light * (valid / math.log(10)), temperatures * valid, shares * valid

    return jnp.vectorize(point, signature=",".join(["()"] * len(arguments)) + "->(),(n),(n)")(*arguments)


class Emulator(FastModel):
    """A trained emulator. Get one from `train` or `load_emulator`."""

    shells: Shells
    layers: list[Layer]
    colour_layers: list[Layer]
    """Empty if the emulator was trained without spectra."""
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
        terms = outputs(self.layers, features(ejecta, heating)).reshape(-1, ANGLE_TERMS)
        correction = product(time_basis(tau), product(terms, angle_basis(ejecta, mu)))
        return jnp.log(baseline(ejecta, self.shells, heating, tau, mu)) + correction

    def spectrum_point(self, tau: Array, mu: Array, values: dict[str, Array]) -> tuple[Array, Array, Array]:
        if not self.colour_layers:
            raise InputError(
                "This emulator was trained without spectra, so it gives no magnitudes. Train it again with "
                "--colour-runs above 0; the simulations in its work folder are used again."
            )
        ejecta, heating = self.family.model_at(values)
        terms = outputs(self.colour_layers, features(ejecta, heating)).reshape(TERMS)
        light = self.log_point(tau, mu, values)
        return light, *mixture_at(terms, ejecta, tau, mu, light)
