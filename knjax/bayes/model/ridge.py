"""Coordinates along the ridge of brightness of a bolometric fit.

The data pin the brightness far better than any one parameter, which makes a thin curved ridge through mass,
opacity, τ_e, shape and inclination. At a fixed diffusion time the luminosity is proportional to the mass, so
the ridge is known in closed form. The two coordinates are then the diffusion time, and the distance from the
ridge in its own widths. Photometry has no such form: in a band, the mass also sets the temperature.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.bayes.datasets.bolometric import Bolometric
from knjax.bayes.model.problem import Problem
from knjax.parameters.priors import Deviate, LogUniform
from knjax.sources.base import LN10, Places

_TRIAL_MASS = 0.01


def ridge_of(problem: Problem) -> tuple[str, str] | None:
    """The names of the mass and the opacity, if the problem has such a ridge."""
    pair = problem.sources[0].ridge
    if pair and len(problem.sources) == 1 and [type(points) for points in problem.points] == [Bolometric]:
        return pair if all(isinstance(problem.priors.get(name), LogUniform) for name in pair) else None
    return None


def along_ridge(
    problem: Problem, pair: tuple[str, str], z: list[Deviate], places: Places
) -> tuple[dict[str, Any], Array, Array]:
    """The parameters, the light at these places, and ln of the weight of the change of coordinates."""
    points: Any = problem.points[0]
    mass, opacity = (problem.priors[name] for name in pair)
    z_mass, time = z[problem.free.index(pair[0])].z, z[problem.free.index(pair[1])]
    mass_span, opacity_span = jnp.log(mass.high / mass.low), jnp.log(opacity.high / opacity.low)

    # ln(M κ/β) fixes the diffusion time, and with it the window that the two priors leave to ln M.
    span = mass_span + opacity_span
    rise, room = span * time.below, span * time.above
    product = mass.low * opacity.low * jnp.exp(rise)
    floor = jnp.log(mass.low / _TRIAL_MASS) + jnp.maximum(rise - opacity_span, 0)
    window = jnp.minimum(jnp.minimum(rise, room), jnp.minimum(mass_span, opacity_span))

    values, log_weight = problem.from_deviates(z, {pair[0]: _TRIAL_MASS, pair[1]: product / _TRIAL_MASS})
    trial = points.light(problem.sources, values, places)
    model = points.layout.at_points(trial[0], len(points.measured))
    ridge, width = (LN10 * dex for dex in points.best_offset(model, values["scatter_dex"]))
    log_mass, log_slope = _squeeze(ridge + width * z_mass, floor, window, width)

    values[pair[0]] = _TRIAL_MASS * jnp.exp(log_mass)
    values[pair[1]] = product / values[pair[0]]
    log_jacobian = log_slope + jnp.log(width * span / (mass_span * opacity_span))
    return values, trial + log_mass / LN10, log_weight + log_jacobian + (z_mass**2 + np.log(2 * np.pi)) / 2


def _squeeze(x: Array, floor: Array, window: Array, softness: Array) -> tuple[Array, Array]:
    """Map the line smoothly onto a window, leaving its inside nearly as it is; and ln of the slope."""
    past_floor, past_top = (x - floor) / softness, (x - floor - window) / softness
    inside = softness * (jax.nn.softplus(past_floor) - jax.nn.softplus(past_top))
    log_slope = (
        jnp.log(-jnp.expm1(-window / softness)) - jax.nn.softplus(-past_floor) - jax.nn.softplus(past_top)
    )
    return floor + inside, log_slope
