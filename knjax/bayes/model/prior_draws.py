"""Draws from the joint prior."""

import dataclasses
from typing import Any

import jax
import numpy as np

from knjax.bayes.datasets.points import Points
from knjax.bayes.model.problem import Problem
from knjax.parameters.priors import each_deviate
from knjax.programs import Program, as_floats

BATCH = 2**15


def draw_prior(problem: Problem, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Independent draws of the free parameters."""
    batches: list[dict[str, np.ndarray]] = []
    while sum(len(batch[problem.free[0]]) for batch in batches) < count:
        _, values, weight = weighted_draws(problem, rng)
        kept = rng.random(BATCH) * weight.max() < weight
        batches.append({name: values[name][kept].astype(float) for name in problem.free})
    return {name: np.concatenate([batch[name] for batch in batches])[:count] for name in problem.free}


def log_ordered_share(problem: Problem, rng: np.random.Generator) -> float:
    """ln of the share of the stated priors in which the components are in order, to about 0.002."""
    return float(np.log(np.mean([weighted_draws(problem, rng)[2] for _ in range(4)])))


def weighted_draws(
    problem: Problem, rng: np.random.Generator
) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray]:
    """Normal deviates, the parameters that they stand for, and the weights that make those the prior."""
    bare = dataclasses.replace(
        problem, datasets=tuple(x for x in problem.datasets if not isinstance(x, Points))
    )
    z = as_floats(rng.normal(size=(len(problem.free), BATCH)).T)
    values, log_weight = _from_deviates(bare, z)
    return z, values, np.exp(log_weight)


@Program
def _from_deviates(problem: Problem, z: jax.Array) -> Any:
    return jax.vmap(lambda row: problem.from_deviates(each_deviate(row), {}))(z)
