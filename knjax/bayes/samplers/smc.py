"""Sequential Monte Carlo: the evidence, and the posterior's modes in their right proportions.

Tempering from the prior loses narrow modes on the way. So the modes are found first, a pilot learns a mixture
of Gaussians that covers them, and independent runs then temper from that mixture to the posterior.
"""

import math
from collections.abc import Sequence

import numpy as np

from knjax.bayes.samplers.convergence import GOOD_R_HAT, ess_bulk, r_hat
from knjax.bayes.samplers.density import Chores, Density, Draws, Progress
from knjax.bayes.samplers.mixture import Mixture, fit_mixture
from knjax.bayes.samplers.modes import find_modes
from knjax.bayes.samplers.particles import Particles
from knjax.errors import InputError
from knjax.programs import LANES

RUNS = 8
"""Independent populations: the chains of the diagnostics. Their scatter gives the evidence's error."""
SNAPSHOTS = 8
"""Draws from each particle, and from each in a round of the pilot."""
FEWEST_PARTICLES = 64
LOCAL_ROUNDS, MOST_ROUNDS = 2, 12
"""The pilot's first rounds make only local moves, so that no mode is left before it has settled."""
GOOD_ACCEPTANCE, GOOD_GAIN = 0.2, 1.1
"""The pilot ends once this share of moves take an independent draw, or two rounds raise it by less."""
MOST_MOVES = 40
"""At each temperature. Twice as many lie between two draws, and up to eight times if the runs disagree."""
MOST_TEMPERATURES = 60
MISSED_MODE_R_HAT = 1.05
"""Above this a run has found a place that the mixture missed. More moves will not free it."""


def sample_smc(
    densities: Sequence[Density],
    *,
    warmup: int,
    draws: int,
    rng: np.random.Generator,
    progress: Progress,
    chores: Chores = (),
) -> list[Draws]:
    """At least this many draws from each run, with ln of the evidence. It uses no `warmup` or `chores`."""
    return [_sample(density, draws, rng, progress) for density in densities]


def _sample(density: Density, draws: int, rng: np.random.Generator, progress: Progress) -> Draws:
    shape = (RUNS, max(FEWEST_PARTICLES, LANES * math.ceil(draws / SNAPSHOTS / LANES)))
    mixture, accepted = _pilot(density, shape, rng, lambda fraction: progress(0.6 * fraction))
    # About one accepted independent draw for each particle.
    moves = math.ceil(1 / max(accepted, 1 / MOST_MOVES))

    particles = None
    for doubling in (1, 2, 3):
        if particles is None:
            particles = _tempered(density, mixture, shape, moves, rng)
            log_evidence = particles.log_evidence.copy()
            particles.step(mixture, 2 * moves)
            spacing = moves
        progress(0.6 + doubling / 10)
        z, _ = _snapshots(particles, mixture, spacing := 2 * spacing)
        series = density.evaluate(z, terms=False).values.values()
        worst = max(map(r_hat, series))
        if worst <= GOOD_R_HAT and min(map(ess_bulk, series)) >= draws:
            break
        if worst > MISSED_MODE_R_HAT:
            mixture, particles = fit_mixture(z.reshape(-1, z.shape[-1]), rng), None

    # Each run is unbiased in the evidence itself, not in its logarithm.
    relative = np.exp(log_evidence - log_evidence.max())
    details = {
        "sampler": "smc",
        "log_evidence": float(log_evidence.max() + np.log(relative.mean())),
        "log_evidence_error": float(log_evidence.std(ddof=1) / math.sqrt(RUNS)),
    }
    return Draws(z, {}, details)


def _tempered(
    density: Density, mixture: Mixture, shape: tuple[int, int], moves: int, rng: np.random.Generator
) -> Particles:
    particles = Particles(density, mixture.draw(shape, rng), 0.0, rng)
    for _ in range(MOST_TEMPERATURES):
        particles.step(mixture, moves if particles.temperature.any() else 0)
        if particles.arrived and np.isfinite(particles.log_evidence).all():
            return particles
    raise InputError(
        "SMC could not reach the posterior: no model of the prior is near the data. Check their errors."
    )


def _pilot(
    density: Density, shape: tuple[int, int], rng: np.random.Generator, progress: Progress
) -> tuple[Mixture, float]:
    """A mixture near the posterior, and the share of moves that take one of its draws."""
    mixture = find_modes(density, rng)
    particles = Particles(density, mixture.draw(shape, rng), 1.0, rng)
    moves, seen, accepted = max(3, 2 * density.dimension // 3), [], []
    for number in range(MOST_ROUNDS):
        z, rate = _snapshots(particles, mixture, moves, 0.5 * (number >= LOCAL_ROUNDS))
        seen.append(z[:, SNAPSHOTS - 1 :: SNAPSHOTS] if number == 0 else z)
        accepted.append(rate)
        progress((number + 1) / MOST_ROUNDS)
        if number > LOCAL_ROUNDS and not GOOD_GAIN * accepted[-3] <= rate <= GOOD_ACCEPTANCE:
            break
        mixture = fit_mixture(np.concatenate(seen[-2:], axis=1).reshape(-1, z.shape[-1]), rng)
    return mixture, accepted[-1]


def _snapshots(
    particles: Particles, mixture: Mixture, moves: int, independent_share: float = 0.5
) -> tuple[np.ndarray, float]:
    """z[run, draw], with each particle's draws side by side so that the ESS sees their correlation."""
    steps = [(particles.step(mixture, moves, independent_share), particles.z) for _ in range(SNAPSHOTS)]
    z = np.stack([z for _, z in steps], axis=2)
    return z.reshape(RUNS, -1, z.shape[-1]), float(np.mean([accepted for accepted, _ in steps]))
