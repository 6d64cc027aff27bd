"""Looks for every mode of a posterior, by climbing from many draws of the prior."""

import numpy as np

from knjax.bayes.coordinates import evaluate_to_climb
from knjax.bayes.mixture import COMPONENTS, Mixture
from knjax.bayes.problem import Problem
from knjax.errors import InputError

CLIMBERS_PER_DIMENSION = 10
STAGES = ((1.0, 7), (0.5, 12))
"""The share of the climbers that go on, the highest, and for how many steps."""
NEGLIGIBLE = 25
"""A climber this far below the highest in ln of the posterior is in a mode of no weight."""
_NUDGE = 0.005
# Each step tries these lengths and dampings, and takes the best.
_TRIALS = ((8, 10), (2.5, 5), (1, 1), (1, 8), (1, 60), (0.3, 3), (0.3, 500))


def find_modes(problem: Problem, rng: np.random.Generator) -> Mixture:
    """A Gaussian of equal weight about each climber that came near the highest.

    Each climber has the prior centred on its own start, so that they end spread along a ridge and not all at
    its top (randomised maximum likelihood).
    """
    dimension = len(problem.free)
    start = rng.normal(size=(4 * CLIMBERS_PER_DIMENSION * dimension, dimension))
    log_ratio = _log_ratio(problem, start)
    if not np.isfinite(log_ratio).any():
        raise InputError(
            "The data have no finite likelihood anywhere in the prior. Check their units and errors."
        )
    kept = np.argsort(-log_ratio)[: len(start) // 4]
    start, z, log_ratio = start[kept], start[kept], log_ratio[kept]
    for share, steps in STAGES:
        kept = np.argsort(-log_ratio)[: round(share * len(z))]
        start, z = start[kept], z[kept]
        for _ in range(steps):
            z, log_ratio, information = _climb(problem, z, start)

    # Narrower than the prior even where the data say nothing, since a ridge bends away from a straight line.
    covariance = np.linalg.inv(information + 3 * np.eye(dimension))
    log_mass = log_ratio + np.linalg.slogdet(covariance)[1] / 2
    kept = np.argsort(-log_mass)[:COMPONENTS]
    kept = kept[log_mass[kept] > log_mass.max() - NEGLIGIBLE]
    return Mixture.of(np.ones(len(kept)), z[kept], covariance[kept])


def _climb(problem: Problem, z: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One damped Newton step, with the outer product of the points' scores as the curvature.

    Finite differences use the model that is compiled anyway; its gradient would take longer to compile than
    all of them do to run.
    """
    identity = np.eye(z.shape[1])
    around = evaluate_to_climb(problem, z[:, None] + _NUDGE * np.stack([identity, -identity])[:, None])
    with np.errstate(invalid="ignore"):
        slope, scores = (
            np.nan_to_num(np.subtract(*x, dtype=float) / (2 * _NUDGE), posinf=0, neginf=0)
            for x in (around.log_ratio, around.log_likelihood)
        )
    information = scores @ scores.mT
    information += 1e-10 * information * identity  # or rounding leaves a huge one singular
    force = (slope - (z - start))[..., None]
    steps = [length * np.linalg.solve(information + damping * identity, force) for length, damping in _TRIALS]
    trials = z + np.stack([np.zeros_like(force), *steps])[..., 0]
    log_ratio = _log_ratio(problem, trials)
    best = np.argmax(log_ratio - ((trials - start) ** 2).sum(-1) / 2, axis=0), np.arange(len(z))
    return trials[best], log_ratio[best], information


def _log_ratio(problem: Problem, z: np.ndarray) -> np.ndarray:
    log_ratio = evaluate_to_climb(problem, z).log_ratio.astype(float)
    return np.where(np.isfinite(log_ratio), log_ratio, -np.inf)
