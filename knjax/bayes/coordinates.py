"""The unconstrained coordinates in which the samplers move, and the posterior density in them.

Each parameter's coordinate is the standard normal deviate of its prior, with one exception. The data pin the
brightness far better than any one parameter, which makes a thin curved ridge through mass, opacity, τ_e,
shape and inclination. At a fixed diffusion time the luminosity is proportional to the mass, so the ridge is
known in closed form. The two coordinates are then the diffusion time, and the distance from the ridge in its
own widths. This is for bolometric curves: in a band, the mass also sets the temperature.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import ndtr

from knjax.bayes.devices import LANES, as_floats, compiled, compiled_to_run
from knjax.bayes.kilonova import LN10, add_dex
from knjax.bayes.likelihood import Places
from knjax.bayes.priors import LogUniform
from knjax.bayes.problem import Problem

_PAIR = ("mass_msun", "kappa_over_beta")
_TRIAL_MASS = 0.01
BATCH = 512
SMOOTH_TIMES = 48


class Evaluation(NamedTuple):
    values: dict[str, Any]
    model: Any
    """At each point, as `Points` takes it."""
    log_likelihood: Any
    """For each point."""
    log_ratio: Any
    """ln of prior × likelihood over the standard normal density of the coordinates."""


def evaluate(problem: Problem, z: Array) -> Evaluation:
    """The parameters, the model and its probability at the coordinates z."""
    return _evaluate_with(problem, z, problem.points.places)[0]


def _evaluate_with(problem: Problem, z: Array, places: Places) -> tuple[Evaluation, Array]:
    """The places are the data's and then any others, at which each component is returned."""
    deviates, count = dict(zip(problem.free, z, strict=True)), len(problem.points.time_days)
    if _has_ridge(problem):
        values, parts, log_weight = _along_ridge(problem, deviates, places)
    else:
        values, log_weight = problem.from_deviates(deviates, {})
        parts = problem.by_component(values, places)
    model = add_dex(parts[:, :count])
    log_likelihood = problem.points.log_likelihood(model, problem.scatter(values, jnp))
    return Evaluation(values, model, log_likelihood, log_weight + log_likelihood.sum()), parts[:, count:]


def _has_ridge(problem: Problem) -> bool:
    return not problem.photometer and all(isinstance(problem.priors.get(name), LogUniform) for name in _PAIR)


def evaluate_to_climb(problem: Problem, z: np.ndarray) -> Evaluation:
    """`evaluate_many` with a `log_ratio` that has a top.

    The distance from the ridge has no normal prior, so dividing by one makes it grow without end.
    """
    found = evaluate_many(problem, z)
    if not _has_ridge(problem):
        return found
    return found._replace(log_ratio=found.log_ratio - z[..., problem.free.index(_PAIR[0])] ** 2 / 2)


def potential(problem: Problem, z: Array) -> Array:
    """-ln of the posterior density in the coordinates, up to a constant."""
    return z @ z / 2 - evaluate(problem, z).log_ratio


def evaluate_many(problem: Problem, z: np.ndarray) -> Evaluation:
    """`evaluate` for any array of coordinates."""
    return _in_batches(problem, z, np.full(SMOOTH_TIMES, problem.points.time_days[0]), 0)[0]


def smooth_curves(problem: Problem, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Days in the source's frame that span the data, and the model there as [draw, component, band, day]."""
    first, last = problem.points.time_days[[0, -1]]
    days = np.geomspace(first / 1.3, last * 1.2, SMOOTH_TIMES)
    bands = range(len(problem.photometer.names) if problem.photometer else 1)
    return days, np.stack([_in_batches(problem, z, days, band)[1] for band in bands], axis=-2)


def _in_batches(problem: Problem, z: np.ndarray, days: np.ndarray, band: int) -> tuple[Evaluation, Any]:
    """One compiled program serves every caller, since compiling costs more than the curves thrown away."""
    points, rows = problem.points, as_floats(z.reshape(-1, z.shape[-1]))
    places = Places(np.append(points.places.time_days, days))
    if points.band is not None:
        epochs = np.append(points.places.epoch, len(points.places.time_days) + np.arange(len(days)))
        places = places._replace(band=np.append(points.band, np.full(len(days), band)), epoch=epochs)
    program = _in_lanes if problem.photometer else _one_by_one
    padded = np.resize(rows, (-(-len(rows) // BATCH), BATCH, rows.shape[1]))
    batches = jax.device_get([program(problem, batch, places) for batch in padded])

    def join(*parts: np.ndarray) -> np.ndarray:
        return np.concatenate(parts)[: len(rows)].reshape(*z.shape[:-1], *parts[0].shape[1:])

    return jax.tree.map(join, *batches)


def _evaluate_batch(problem: Problem, z: Array, places: Places, lanes: int | None) -> Any:
    return jax.lax.map(lambda row: _evaluate_with(problem, row, places), z, batch_size=lanes)


# A bolometric fit is mostly compile time, and photometry's is mostly run time.
_one_by_one = compiled(partial(_evaluate_batch, lanes=None))
_in_lanes = compiled_to_run(partial(_evaluate_batch, lanes=LANES))


def _along_ridge(
    problem: Problem, deviates: dict[str, Array], places: Places
) -> tuple[dict[str, Any], Array, Array]:
    mass, opacity = (problem.priors[name] for name in _PAIR)
    z_mass, z_time = (deviates[name] for name in _PAIR)
    mass_span, opacity_span = jnp.log(mass.high / mass.low), jnp.log(opacity.high / opacity.low)

    # ln(M κ/β) fixes the diffusion time, and with it the window that the two priors leave to ln M.
    span = mass_span + opacity_span
    rise, room = span * ndtr(z_time), span * ndtr(-z_time)
    product = mass.low * opacity.low * jnp.exp(rise)
    floor = jnp.log(mass.low / _TRIAL_MASS) + jnp.maximum(rise - opacity_span, 0)
    window = jnp.minimum(jnp.minimum(rise, room), jnp.minimum(mass_span, opacity_span))

    values, log_weight = problem.from_deviates(
        deviates, dict(zip(_PAIR, (_TRIAL_MASS, product / _TRIAL_MASS), strict=True))
    )
    trial = problem.by_component(values, places)
    at_points = trial[0, : len(problem.points.time_days)]
    ridge, width = (LN10 * dex for dex in problem.points.best_offset(at_points, values["scatter_dex"]))
    log_mass, log_slope = _squeeze(ridge + width * z_mass, floor, window, width)

    values["mass_msun"] = _TRIAL_MASS * jnp.exp(log_mass)
    values["kappa_over_beta"] = product / values["mass_msun"]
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
