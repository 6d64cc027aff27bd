"""One step of blackjax's adaptive tempered SMC, on the way from a mixture to the posterior, for every run."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.bayes.coordinates import evaluate_many, potential
from knjax.bayes.devices import LANES, as_floats, as_key, compiled_to_run, over_runs, random_keys
from knjax.bayes.mixture import Mixture
from knjax.bayes.problem import Problem

KEPT_SHARE = 0.6
"""Each rise in temperature keeps this share of the effective sample size."""
SHORTEST_STRIDE = 0.1
_NOWHERE = -1e30


class _Particle(NamedTuple):
    z: Any
    log_posterior: Any
    """Carried along, so that the model is compiled once and not for each of its uses in the step."""


class _Walker(NamedTuple):
    position: _Particle


class Particles:
    """Independent runs of particles, kept on the host between steps. Arrays lead with the run."""

    def __init__(self, problem: Problem, z: np.ndarray, temperature: float, rng: np.random.Generator) -> None:
        """At temperature 0 the particles are draws of the mixture, and at 1 of the posterior."""
        from blackjax.smc.tempered import TemperedSMCState

        log_posterior = evaluate_many(problem, z).log_ratio - (z**2).sum(-1) / 2
        log_posterior = np.where(np.isfinite(log_posterior), log_posterior, _NOWHERE)
        start = (
            _Particle(z, log_posterior),
            np.full(z.shape[:2], 1 / z.shape[1]),
            np.full(len(z), temperature),
        )
        self.state = TemperedSMCState(*jax.tree.map(as_floats, start))
        self.problem, self.rng, self.log_evidence = jax.device_put(problem), rng, np.zeros(len(z))

    @property
    def z(self) -> np.ndarray:
        return self.state.particles.z

    @property
    def arrived(self) -> bool:
        return bool(np.all(self.state.tempering_param >= 1 - 1e-6))

    def step(self, mixture: Mixture, moves: int, leap_share: float = 0.5) -> float:
        """Resample, move, and raise the temperature if it is under 1. Return the leaps accepted a move.

        A leap is a fresh draw of the mixture, and is what carries particles from one mode to another.
        """
        shared = (self.problem, mixture, np.int32(moves), as_floats(leap_share))
        runs = (random_keys(self.rng, len(self.z)), self.state)
        self.state, gain, leaps = jax.device_get(_step(shared, runs))
        self.log_evidence += gain
        return float(leaps.mean() / max(moves, 1))


_step = compiled_to_run(lambda shared, runs: over_runs(_step_run, shared, runs))


def _step_run(shared: Any, run: Any) -> Any:
    from blackjax.smc import adaptive_tempered, resampling

    (problem, mixture, moves, leap_share), (raw_key, state) = shared, run

    def log_excess(particle: _Particle) -> Array:
        return particle.log_posterior - mixture.log_density(particle.z)

    def move(key: Array, walker: _Walker, log_target: Any) -> tuple[_Walker, Array]:
        """All of a temperature's moves as one step, so that their number can change without compiling."""

        def once(index: Array, carry: Any) -> Any:
            particle, level, leaps = carry
            uniform = jax.random.uniform(jax.random.fold_in(key, index), (len(particle.z) + 3,), minval=1e-7)
            stride = SHORTEST_STRIDE ** ((uniform[0] - leap_share) / (1 - leap_share))
            z = mixture.propose(particle.z, stride, uniform[1], jax.scipy.special.ndtri(uniform[3:]))
            tried = _Particle(z, jnp.nan_to_num(-potential(problem, z), nan=_NOWHERE, neginf=_NOWHERE))
            reached = log_target(tried)
            new = (tried, reached, leaps + (stride >= 1))
            return jax.tree.map(lambda *x: jnp.where(jnp.log(uniform[2]) < reached - level, *x), new, carry)

        particle, _, leaps = jax.lax.fori_loop(
            0, moves, once, (walker.position, log_target(walker.position), 0.0)
        )
        return _Walker(particle), leaps

    # The moves are reversible under the mixture, so densities count from it, and its own is flat.
    kernel = adaptive_tempered.build_kernel(
        lambda particle: 0.0,
        log_excess,
        move,
        lambda particle, _: _Walker(particle),
        resampling.systematic,
        KEPT_SHARE,
        batch_size=LANES if jax.default_backend() == "cpu" else 0,
    )
    new, info = kernel(as_key(raw_key), state, 1, {})
    return new, info.log_likelihood_increment, info.update_info.mean()
