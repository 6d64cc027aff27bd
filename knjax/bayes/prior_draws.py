"""Draws from the joint prior, and the quantities derived from any draws."""

from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from knjax.bayes.devices import compiled
from knjax.bayes.problem import Problem

BATCH = 2**15


def draw_prior(problem: Problem, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Independent draws of the free parameters."""
    batches: list[dict[str, np.ndarray]] = []
    while sum(len(batch[problem.free[0]]) for batch in batches) < count:
        values, weight = _weighted(problem, rng)
        kept = rng.random(BATCH) * weight.max() < weight
        batches.append({name: values[name][kept].astype(float) for name in problem.free})
    return {name: np.concatenate([batch[name] for batch in batches])[:count] for name in problem.free}


def log_ordered_share(problem: Problem, rng: np.random.Generator) -> float:
    """ln of the share of the stated priors in which the components are in order, to about 0.002."""
    return float(np.log(np.mean([_weighted(problem, rng)[1] for _ in range(4)])))


def _weighted(problem: Problem, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], np.ndarray]:
    z = {name: rng.normal(size=BATCH).astype(np.float32) for name in problem.free}
    values, log_weight = jax.device_get(_from_deviates(problem, z))
    return values, np.exp(log_weight)


_from_deviates = compiled(jax.vmap(lambda problem, z: problem.from_deviates(z, {}), in_axes=(None, 0)))


def with_derived(problem: Problem, draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The free parameters, then those derived quantities that vary."""
    found = {name: np.asarray(draws[name], float) for name in problem.free}
    values: dict[str, Any] = problem.fixed | found
    parts = problem.kilonova.components
    derived = {}
    for part in parts:
        derived["kappa" + part.suffix] = part.own(values, "kappa_over_beta") * part.own(values, "beta")
        derived["diffusion_time_days" + part.suffix] = part.diffusion_time_days(values)
    if len(parts) > 1:
        derived["total_mass_msun"] = sum(part.own(values, "mass_msun") for part in parts)
    return found | {name: value for name, value in derived.items() if np.ndim(value)}
