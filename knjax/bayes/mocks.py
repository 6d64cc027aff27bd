"""The truths and the mock data of a calibration."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from knjax.bayes.likelihood import Points
from knjax.bayes.prior_draws import draw_prior
from knjax.bayes.problem import Problem
from knjax.bayes.transported import EARLIEST_TAU, LATEST_TAU, reachable
from knjax.errors import InputError


def draw_truths(
    problem: Problem, mocks: int, rng: np.random.Generator
) -> tuple[list[dict[str, float]], float]:
    """Draws from the part of the prior that the transport can reach, and that part's share.

    Each posterior must be cut to the same part, so that the fits have the prior that the mocks come from.
    """
    # Rounded, so that stored runs are still recognised where the last digits of a draw differ.
    drawn = draw_prior(problem, 10 * mocks + 1000, rng)
    drawn = {name: np.char.mod("%.5g", x).astype(float) for name, x in drawn.items()}
    kept = reachable(problem, drawn)
    if kept.mean() < 0.2:
        raise InputError(
            f"At these times the transport, which runs from {EARLIEST_TAU:g} to {LATEST_TAU:g} diffusion "
            f"times, reaches only {kept.mean():.0%} of the prior. Narrow the priors on mass_msun and "
            "kappa_over_beta, or leave out the outlying times."
        )
    picked = np.flatnonzero(kept)[:mocks]
    return [{name: float(x[index]) for name, x in drawn.items()} for index in picked], float(kept.mean())


def make_mock(
    problem: Problem,
    truth: Mapping[str, float],
    curve: np.ndarray,
    noise: np.ndarray,
    rng: np.random.Generator,
) -> Problem:
    """The problem with measurements of `curve` as its data.

    The transport's own `noise`, given as a share of each error, is part of it, so only the rest is added.
    """
    points = problem.points
    clean = points.expected(curve)
    error = points.replicate(curve, problem.scatter(truth), rng) - clean
    measured = clean + error * np.sqrt(np.maximum(1 - noise**2, 0))
    return dataclasses.replace(problem, points=_censored(points, measured))


def _censored(points: Points, measured: np.ndarray) -> Points:
    """Points fainter than their own limit become that limit. Other magnitudes end at the data's faintest."""
    if points.band is None and points.upper_limit is None:
        return dataclasses.replace(points, measured=measured)
    in_mag = np.full(len(measured), points.band is not None) if points.as_flux is None else ~points.as_flux
    depth = np.where(in_mag, points.measured[in_mag].max(initial=-np.inf), -np.inf)
    depth = np.where(points.detected, depth, points.measured)
    missed = np.where(in_mag, measured > depth, measured < depth)
    return dataclasses.replace(points, measured=np.where(missed, depth, measured), upper_limit=missed)
