"""Sequential Monte Carlo: the evidence, and the posterior's modes in their right proportions.

Tempering from the prior loses narrow modes on the way. So the modes are found first, a pilot learns a mixture
of Gaussians that covers them, and independent runs then temper from that mixture to the posterior.
"""

import math
from collections.abc import Callable

import numpy as np

from knjax.bayes.coordinates import evaluate_many
from knjax.bayes.devices import LANES
from knjax.bayes.diagnostics import GOOD_R_HAT, ess_bulk, r_hat
from knjax.bayes.mixture import Mixture, fit_mixture
from knjax.bayes.modes import find_modes
from knjax.bayes.nuts import Draws
from knjax.bayes.particles import Particles
from knjax.bayes.prior_draws import log_ordered_share, with_derived
from knjax.bayes.problem import Problem
from knjax.errors import InputError

RUNS = 8
"""Independent populations: the chains of the diagnostics. Their scatter gives the evidence's error."""
SNAPSHOTS = 8
"""Draws from each particle, and from each in a round of the pilot."""
FEWEST_PARTICLES = 64
LOCAL_ROUNDS, MOST_ROUNDS = 2, 12
"""The pilot's first rounds have no leaps, so that no mode is left before its particles have settled."""
GOOD_LEAPS, GOOD_GAIN = 0.2, 1.1
"""The pilot ends once this many leaps are accepted a move, or two rounds raise them by less than this."""
MOST_MOVES = 40
"""At each temperature. Twice as many lie between two draws, and up to eight times if the runs disagree."""
MOST_TEMPERATURES = 60


def sample_smc(
    problem: Problem, *, draws: int, rng: np.random.Generator, progress: Callable[[float], None]
) -> Draws:
    """At least this many draws from each run. The details hold ln of the evidence."""
    shape = (RUNS, max(FEWEST_PARTICLES, LANES * math.ceil(draws / SNAPSHOTS / LANES)))
    mixture, leaps = _pilot(problem, shape, rng, lambda fraction: progress(0.6 * fraction))
    # About one leap of each particle.
    moves = math.ceil(1 / max(leaps, 1 / MOST_MOVES))

    particles = Particles(problem, mixture.draw(shape, rng), 0.0, rng)
    for _ in range(MOST_TEMPERATURES):
        particles.step(mixture, moves if particles.state.tempering_param.any() else 0)
        if particles.arrived:
            break
    log_evidence = particles.log_evidence.copy()
    if not (particles.arrived and np.isfinite(log_evidence).all()):
        raise InputError(
            "SMC could not reach the posterior: no model of the prior is near the data. Check their errors."
        )

    particles.step(mixture, 2 * moves)
    for doubling in (1, 2, 3):
        progress(0.6 + doubling / 10)
        z, _ = _snapshots(particles, mixture, moves * 2**doubling)
        evaluation = evaluate_many(problem, z)
        series = with_derived(problem, evaluation.values).values()
        if max(map(r_hat, series)) <= GOOD_R_HAT and min(map(ess_bulk, series)) >= draws:
            break

    # Each run is unbiased in the evidence itself, not in its logarithm.
    relative = np.exp(log_evidence - log_evidence.max())
    details = {
        "sampler": "smc",
        "log_evidence": float(log_evidence.max() + np.log(relative.mean()) - log_ordered_share(problem, rng)),
        "log_evidence_error": float(log_evidence.std(ddof=1) / math.sqrt(RUNS)),
    }
    return Draws(z, evaluation, {}, details)


def _pilot(
    problem: Problem, shape: tuple[int, int], rng: np.random.Generator, progress: Callable[[float], None]
) -> tuple[Mixture, float]:
    """A mixture near the posterior, and the leaps that are accepted a move. Its draws are thrown away."""
    mixture = find_modes(problem, rng)
    particles = Particles(problem, mixture.draw(shape, rng), 1.0, rng)
    moves, seen, leaps = max(3, 2 * len(problem.free) // 3), [], []
    for number in range(MOST_ROUNDS):
        z, accepted = _snapshots(particles, mixture, moves, 0.5 * (number >= LOCAL_ROUNDS))
        seen.append(z[:, SNAPSHOTS - 1 :: SNAPSHOTS] if number == 0 else z)
        leaps.append(accepted)
        progress((number + 1) / MOST_ROUNDS)
        if number > LOCAL_ROUNDS and not GOOD_GAIN * leaps[-3] <= accepted <= GOOD_LEAPS:
            break
        mixture = fit_mixture(np.concatenate(seen[-2:], axis=1).reshape(-1, z.shape[-1]), rng)
    return mixture, leaps[-1]


def _snapshots(
    particles: Particles, mixture: Mixture, moves: int, leap_share: float = 0.5
) -> tuple[np.ndarray, float]:
    """z[run, draw], with each particle's draws side by side so that the ESS sees their correlation."""
    steps = [(particles.step(mixture, moves, leap_share), particles.z) for _ in range(SNAPSHOTS)]
    z = np.stack([z for _, z in steps], axis=2)
    return z.reshape(RUNS, -1, z.shape[-1]), float(np.mean([leaps for leaps, _ in steps]))
