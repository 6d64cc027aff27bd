"""numpyro's NUTS, as one compiled program that advances every chain of every data set by a stretch."""

import dataclasses
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc import HMCState, hmc
from numpyro.infer.util import ParamInfo

from knjax.bayes.coordinates import Evaluation, evaluate_many, potential
from knjax.bayes.devices import as_floats, as_key, compiled, over_runs, random_keys
from knjax.bayes.diagnostics import GOOD_R_HAT, ess_bulk, ess_tail, r_hat
from knjax.bayes.prior_draws import with_derived
from knjax.bayes.problem import Problem
from knjax.errors import InputError

CHAINS = 4
STRETCH = 50
TARGET_ACCEPTANCE = 0.9
TREE_DEPTH = 8
ROUNDS = 4
"""A fit draws at most this many times `draws`, the discarded included."""
HOPELESS_R_HAT = 1.2
"""Chains this far apart are in separate modes, and more draws will not join them."""
TAIL_GRADIENTS = 120
"""Chains go on for the sake of the intervals' ends only while they have cost under this many × `draws`."""
LAG = 30
"""A chain whose potential lies this far above another's, early in the warm-up, is in a negligible mode."""
_STATS = {
    "diverging": "diverging",
    "n_steps": "num_steps",
    "acceptance_rate": "accept_prob",
    "energy": "energy",
}


@dataclasses.dataclass
class Draws:
    """A sampler's output. Arrays lead with (chain, draw)."""

    z: np.ndarray
    """The coordinates."""
    evaluation: Evaluation
    stats: dict[str, np.ndarray]
    details: dict[str, Any]


def sample_nuts(
    problems: Sequence[Problem],
    *,
    warmup: int,
    draws: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> list[Draws]:
    """Sample problems that differ only in their data.

    Chains go on past `draws` until they agree and have that many effective draws in all. After a divergence
    the draws so far are discarded and the step is halved. Both end with ROUNDS, and the details record them.
    """
    chains = _Chains(problems, warmup, rng)
    history = []
    for done in range(0, warmup, STRETCH):
        history.append(chains.advance(np.full(len(problems), min(STRETCH, warmup - done)))["z"])
        if done + 2 * STRETCH <= warmup:
            chains.learn_metric(np.concatenate(history, axis=2)[:, :, (done + STRETCH) // 3 :])
        if done < warmup / 3:
            chains.rescue_laggards()
        progress(done / (warmup + draws))
    chains.share_step()

    kept: list[list[dict[str, np.ndarray]]] = [[] for _ in problems]
    results: dict[int, Draws] = {}
    wanted, spent, halvings = (np.full(len(problems), start) for start in (draws, 0, 0))
    while wanted.any():
        steps = np.minimum(wanted, STRETCH)
        stretch = chains.advance(steps)
        wanted, spent = wanted - steps, spent + steps
        progress(min(1, (warmup + (spent * draws / (spent + wanted)).mean()) / (warmup + draws)))
        for index in np.flatnonzero(steps).tolist():
            kept[index].append({name: array[index, :, : steps[index]] for name, array in stretch.items()})
            if (
                kept[index][-1]["diverging"].any()
                and spent[index] <= (ROUNDS - 1) * draws
                and halvings[index] < 2
            ):
                chains.halve_step(index)
                kept[index], wanted[index], halvings[index] = [], draws, halvings[index] + 1
            elif not wanted[index]:
                stats = {name: np.concatenate([part[name] for part in kept[index]], 1) for name in stretch}
                z = stats.pop("z")
                details = {"sampler": "nuts", "warmup": warmup, "step_halvings": int(halvings[index])}
                results[index] = Draws(z, evaluate_many(problems[index], z), stats, details)
                if _more_would_help(problems[index], results[index], draws):
                    wanted[index] = min(draws // 2, ROUNDS * draws - spent[index])
    return [results[index] for index in range(len(problems))]


def _more_would_help(problem: Problem, found: Draws, draws: int) -> bool:
    series = with_derived(problem, found.evaluation.values).values()
    worst = max(map(r_hat, series))
    if worst > HOPELESS_R_HAT:
        return False
    cheap = found.stats["n_steps"].sum() < TAIL_GRADIENTS * draws
    return (
        worst > GOOD_R_HAT
        or min(map(ess_bulk, series)) < draws
        or (cheap and min(map(ess_tail, series)) < draws)
    )


class _Chains:
    """The chains' state, kept on the host between stretches. Its leading axis is chain × data set."""

    def __init__(self, problems: Sequence[Problem], warmup: int, rng: np.random.Generator) -> None:
        self.problem, self.count, self.warmup = problems[0], len(problems), warmup
        self.points = jax.tree.map(lambda *x: np.stack(x * CHAINS), *(problem.points for problem in problems))
        self.state = blank = _blank_state(CHAINS * self.count, len(self.problem.free), warmup)
        with ThreadPoolExecutor(1) as pool:
            # A stretch of no steps compiles the sampler on one core while the other finds where to start.
            compiling = pool.submit(self.advance, np.zeros(self.count, int))
            starts = zip(*[_starting_points(problem, rng) for problem in problems], strict=True)
            compiling.result()
        z, energy = (np.concatenate(np.stack(x, axis=1)) for x in starts)
        # A gradient left at zero mars one half-step of the warm-up, and saves compiling the model once more.
        self.state = blank._replace(z=z, potential_energy=energy, rng_key=random_keys(rng, len(z)))

    def advance(self, steps: np.ndarray) -> dict[str, np.ndarray]:
        """Take steps[i] steps for data set i, and return arrays that lead with (data set, chain, step)."""
        runs = (self.points, self.state, np.tile(steps, CHAINS).astype(np.int32))
        self.state, records = jax.tree.map(np.array, _advance(self.problem, runs, warmup=self.warmup))
        return {
            name: x.reshape(CHAINS, self.count, *x.shape[1:]).swapaxes(0, 1) for name, x in records.items()
        }

    def learn_metric(self, z: np.ndarray) -> None:
        """Set a dense metric from z[data set, chain, step], pooling the chains.

        numpyro would learn one from each chain alone, with LAPACK calls that can deadlock under shard_map.
        """
        centred = (z - z.mean(axis=2, keepdims=True)).reshape(self.count, -1, z.shape[-1]).astype(float)
        covariance = centred.mT @ centred / centred.shape[1]
        covariance += np.eye(z.shape[-1]) * (1e-3 * covariance + 1e-10)
        root = np.linalg.cholesky(np.linalg.inv(covariance))
        self.state.adapt_state.inverse_mass_matrix[:] = np.tile(covariance, (CHAINS, 1, 1))
        self.state.adapt_state.mass_matrix_sqrt[:] = np.tile(root, (CHAINS, 1, 1))

    def share_step(self) -> None:
        """Cut steps to their median: a long one comes from not having met a steep place."""
        step = self.state.adapt_state.step_size.reshape(CHAINS, self.count)
        step[:] = np.minimum(step, np.median(step, axis=0))

    def rescue_laggards(self) -> None:
        energy = self.state.potential_energy.reshape(CHAINS, self.count)
        own = np.arange(energy.size).reshape(energy.shape)
        best = own[energy.argmin(axis=0), np.arange(self.count)]
        source = np.where(energy > energy.min(axis=0) + LAG, best, own).ravel()
        self.state = jax.tree.map(lambda x: x[source], self.state)._replace(rng_key=self.state.rng_key)

    def halve_step(self, index: int) -> None:
        self.state.adapt_state.step_size[index :: self.count] /= 2


def _starting_points(problem: Problem, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Distinct points drawn by importance, so that modes get chains roughly by their weight."""
    z = as_floats(rng.normal(size=(2048, len(problem.free))))
    log_ratio = np.nan_to_num(evaluate_many(problem, z).log_ratio, nan=-np.inf, neginf=-np.inf)
    picked = np.argsort(-log_ratio - rng.gumbel(size=len(z)))[:CHAINS]
    if not np.isfinite(log_ratio[picked]).all():
        raise InputError(
            "The data have no finite likelihood anywhere in the prior. Check their units and errors."
        )
    return z[picked], (z[picked] ** 2).sum(axis=1) / 2 - log_ratio[picked]


def _blank_state(chains: int, dimension: int, warmup: int) -> HMCState:
    z = as_floats(np.zeros(dimension))
    form = jax.eval_shape(partial(_initial_state, hmc(jnp.sum)[0], warmup=warmup), z, z[0])
    blank = jax.tree.map(lambda x: np.zeros((chains, *x.shape), x.dtype), form)
    return blank._replace(rng_key=np.zeros((chains, 2), np.uint32))


def _initial_state(initialise: Callable[..., HMCState], z: Any, energy: Any, warmup: int) -> HMCState:
    options = {"dense_mass": True, "target_accept_prob": TARGET_ACCEPTANCE, "max_tree_depth": TREE_DEPTH}
    state = initialise(
        ParamInfo(z, energy, z),
        warmup,
        step_size=0.1,
        adapt_mass_matrix=False,
        trajectory_length=None,
        **options,
    )
    return _with_keys(state, None, None)


def _with_keys(state: HMCState, sampler: Any, adapter: Any) -> HMCState:
    return state._replace(rng_key=sampler, adapt_state=state.adapt_state._replace(rng_key=adapter))


def _advance_chains(problem: Problem, runs: Any, warmup: int) -> tuple[HMCState, dict[str, Any]]:
    def advance_chain(problem: Problem, run: Any) -> tuple[HMCState, dict[str, Any]]:
        points, state, steps = run
        initialise, transition = hmc(partial(potential, dataclasses.replace(problem, points=points)))
        fresh = _initial_state(initialise, state.z, state.potential_energy, warmup).adapt_state
        adaptation = jax.tree.map(partial(jnp.where, state.i == 0), fresh, state.adapt_state)
        key = as_key(state.rng_key)  # the adapter has a key too, and draws nothing from it
        state = _with_keys(state._replace(adapt_state=adaptation), key, key)

        def record(state: HMCState) -> dict[str, Any]:
            stats = {name: getattr(state, field) for name, field in _STATS.items()}
            return stats | {"z": state.z, "step_size": state.adapt_state.step_size}

        def step(index: Any, carry: Any) -> Any:
            state = transition(carry[0])
            return state, jax.tree.map(lambda all, new: all.at[index].set(new), carry[1], record(state))

        empty = jax.tree.map(lambda x: jnp.zeros((STRETCH, *x.shape), x.dtype), record(state))
        state, records = jax.lax.fori_loop(0, steps, step, (state, empty))
        return _with_keys(state, jax.random.key_data(state.rng_key), None), records

    return over_runs(advance_chain, problem, runs)


_advance = compiled(_advance_chains, "warmup")
