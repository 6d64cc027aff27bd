"""blackjax's adaptive tempered SMC: the evidence, and the posterior's modes in their right proportions."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from knjax.bayes.coordinates import evaluate, evaluate_many
from knjax.bayes.devices import as_floats, as_key, compiled, over_runs, random_keys
from knjax.bayes.nuts import Draws
from knjax.bayes.prior_draws import log_ordered_share
from knjax.bayes.problem import Problem
from knjax.errors import InputError

RUNS = 8
"""Independent populations: the chains of the diagnostics. Their scatter gives the evidence's error."""
KEPT_SHARE = 0.5
"""Each rise in temperature keeps this share of the effective sample size."""
ACCEPTED_MOVES = 1.5
"""At each temperature a particle moves about this often for each dimension, counting at least seven."""
MOST_MOVES = 200
MOST_TEMPERATURES = 100


def sample_smc(
    problem: Problem, *, particles: int, rng: np.random.Generator, progress: Callable[[float], None]
) -> Draws:
    """Temper from the coordinates' standard normal to the posterior. The details hold ln of the evidence."""
    from blackjax.smc.tempered import TemperedSMCState

    dimension = len(problem.free)
    start = (
        rng.normal(size=(RUNS, particles, dimension)),
        np.full((RUNS, particles), 1 / particles),
        np.zeros(RUNS),
    )
    state = TemperedSMCState(*map(as_floats, start))
    log_evidence, moves = np.zeros(RUNS), np.full(RUNS, 10)

    # blackjax moves particles before it reweights them, so one more step leaves them unweighted at the end.
    finished = np.zeros(RUNS, bool)
    for _ in range(MOST_TEMPERATURES):
        last = state.tempering_param >= 1 - 1e-6
        steps = np.where(finished, 0, np.where(last, 2 * moves, moves)).astype(np.int32)
        new, gain, acceptance = jax.device_get(_temper(problem, (random_keys(rng, RUNS), state, steps)))
        state = TemperedSMCState(
            *(np.where(finished, old.T, x.T).T for old, x in zip(state, new, strict=True))
        )
        log_evidence += np.where(last, 0, gain)
        moves = np.ceil(
            np.minimum(ACCEPTED_MOVES * max(dimension, 7) / np.fmax(acceptance, 1e-3), MOST_MOVES)
        )
        finished = last
        progress(float(np.mean(state.tempering_param**0.25)))
        if finished.all():
            break
    if not (finished.all() and np.isfinite(log_evidence).all()):
        raise InputError(
            "SMC could not reach the posterior: no model of the prior is near the data. Check their errors."
        )

    # Each run is unbiased in the evidence itself, not in its logarithm.
    relative = np.exp(log_evidence - log_evidence.max())
    details = {
        "sampler": "smc",
        "log_evidence": float(log_evidence.max() + np.log(relative.mean()) - log_ordered_share(problem, rng)),
        "log_evidence_error": float(log_evidence.std(ddof=1) / math.sqrt(RUNS)),
    }
    return Draws(state.particles, evaluate_many(problem, state.particles), {}, details)


_temper = compiled(lambda problem, runs: over_runs(_temper_run, problem, runs))


def _temper_run(problem: Problem, run: Any) -> Any:
    from blackjax.mcmc import random_walk
    from blackjax.smc import adaptive_tempered, resampling

    raw_key, state, moves = run
    count = len(state.particles)

    def log_ratio(z: Array) -> Array:
        return jnp.nan_to_num(evaluate(problem, z).log_ratio, nan=-1e30, neginf=-1e30)

    def propose(key: Array, z: Array) -> Array:
        # Differential evolution: the gap between two particles has the posterior's shape, and at full length
        # it leads from one mode to another.
        first, second, length = jax.random.uniform(key, (3,))
        gap = jnp.subtract(*(state.particles[(count * u).astype(int)] for u in (first, second)))
        return gap * jnp.minimum(1, 1.3 * 0.08**length)

    def move(key: Array, walker: Any, log_density: Callable[[Array], Array]) -> Any:
        """All of a temperature's moves as one step, so that their number can change without compiling."""

        def once(index: Array, carry: Any) -> Any:
            walker, info = random_walk.build_additive_step()(
                jax.random.fold_in(key, index), carry[0], log_density, propose
            )
            return walker, carry[1] + info.is_accepted / moves

        return jax.lax.fori_loop(0, moves, once, (walker, 0.0))

    batch = 1 if jax.default_backend() == "cpu" else 0  # one by one compiles fastest, and bounds the memory
    kernel = adaptive_tempered.build_kernel(
        lambda z: -z @ z / 2,
        log_ratio,
        move,
        random_walk.init,
        resampling.systematic,
        KEPT_SHARE,
        batch_size=batch,
    )
    new, info = kernel(as_key(raw_key), state, 1, {})
    return new, info.log_likelihood_increment, info.update_info.mean()
