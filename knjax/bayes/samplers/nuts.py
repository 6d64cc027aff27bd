"""BlackJAX's NUTS, as one compiled program that advances every chain of every data set by some steps."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from knjax.bayes.samplers.convergence import GOOD_R_HAT, ess_bulk, ess_tail, r_hat
from knjax.bayes.samplers.density import NOWHERE_FINITE, Chores, Density, Draws, Progress
from knjax.bayes.samplers.keys import hashed_key
from knjax.errors import InputError
from knjax.programs import Program, as_floats, is_number, random_keys

CHAINS = 4
WINDOW, CHUNK = 50, 250
"""Steps in one call of the compiled program, in the warm-up and after it. The metric is learnt, and the
chains are judged, between calls."""
TARGET_ACCEPTANCE = 0.9
TREE_DEPTH = 8
ROUNDS = 4
"""A fit draws at most this many times `draws`, the discarded included."""
SEPARATE_MODES_R_HAT = 1.2
"""Chains this far apart are in separate modes, and more draws will not join them."""
TAIL_GRADIENTS = 120
"""Chains go on for the sake of the intervals' ends only while they have cost under this many × `draws`."""
STUCK_LOG_DENSITY = 30
"""A chain whose log density lies this far below another's, early in the warm-up, is in a negligible mode."""


def sample_nuts(
    densities: Sequence[Density],
    *,
    warmup: int,
    draws: int,
    rng: np.random.Generator,
    progress: Progress,
    chores: Chores = (),
) -> list[Draws]:
    """Sample densities that differ only in their data.

    Chains go on past `draws` until they agree and have that many effective draws in all. After a divergence
    the draws so far are discarded and the step is halved. Both end with ROUNDS, and the details record them.
    """
    chains = _Chains(densities, rng, chores)
    history = []
    for done in range(0, warmup, WINDOW):
        history.append(chains.advance(np.full(len(densities), min(WINDOW, warmup - done)), adapt=True)["z"])
        if done + 2 * WINDOW <= warmup:
            chains.learn_metric(np.concatenate(history, axis=2)[:, :, (done + WINDOW) // 3 :])
        if done < warmup / 3:
            chains.move_stuck_chains()
        progress(done / (warmup + draws))
    chains.fix_step()

    kept: list[list[dict[str, np.ndarray]]] = [[] for _ in densities]
    results: dict[int, Draws] = {}
    wanted, spent, halvings = (np.full(len(densities), start) for start in (draws, 0, 0))
    while wanted.any():
        steps = np.minimum(wanted, CHUNK)
        chunk = chains.advance(steps)
        wanted, spent = wanted - steps, spent + steps
        progress(min(1, (warmup + (spent * draws / (spent + wanted)).mean()) / (warmup + draws)))
        for index in np.flatnonzero(steps).tolist():
            kept[index].append({name: array[index, :, : steps[index]] for name, array in chunk.items()})
            if (
                kept[index][-1]["diverging"].any()
                and spent[index] <= (ROUNDS - 1) * draws
                and halvings[index] < 2
            ):
                chains.halve_step(index)
                kept[index], wanted[index], halvings[index] = [], draws, halvings[index] + 1
            elif not wanted[index]:
                stats = {name: np.concatenate([part[name] for part in kept[index]], 1) for name in chunk}
                z = stats.pop("z")
                details = {"sampler": "nuts", "warmup": warmup, "step_halvings": int(halvings[index])}
                results[index] = Draws(z, stats, details)
                if _more_would_help(densities[index], results[index], draws):
                    wanted[index] = min(draws // 2, ROUNDS * draws - spent[index])
    return [results[index] for index in range(len(densities))]


def _more_would_help(density: Density, found: Draws, draws: int) -> bool:
    series = density.evaluate(found.z, terms=False).values.values()
    worst = max(map(r_hat, series))
    if worst > SEPARATE_MODES_R_HAT:
        return False
    cheap = found.stats["n_steps"].sum() < TAIL_GRADIENTS * draws
    return (
        worst > GOOD_R_HAT
        or min(map(ess_bulk, series)) < draws
        or (cheap and min(map(ess_tail, series)) < draws)
    )


class _Chains:
    """The chains' state, kept on the host between chunks. Its leading axis is chain × data set.

    Each chain moves in coordinates that `root`, a Cholesky factor of the covariance, makes round.
    """

    def __init__(self, densities: Sequence[Density], rng: np.random.Generator, chores: Chores) -> None:
        self.count, self.rng = len(densities), rng
        self.densities = jax.tree.map(_stacked, *densities)
        runs, dimension = CHAINS * self.count, densities[0].dimension
        self.state: dict[str, Any] = {
            "z": as_floats(np.zeros((runs, dimension))),
            "log_density": as_floats(np.zeros(runs)),
            # A gradient left at zero mars one half-step of the warm-up, and saves compiling the model again.
            "gradient": as_floats(np.zeros((runs, dimension))),
            "root": as_floats(np.tile(np.eye(dimension), (runs, 1, 1))),
            "step_size": as_floats(np.full(runs, 0.1)),
            "averaging": as_floats(np.zeros((runs, 5))),
        }
        with ThreadPoolExecutor(1) as pool:
            # A chunk of no steps compiles the sampler on one core while the other finds where to start.
            compiling = pool.submit(_advance, self.densities, self._runs(np.zeros(self.count, int), False))
            starts = zip(*[_starting_points(density, rng) for density in densities], strict=True)
            for chore in chores:
                chore()
            compiling.result()
        self.state["z"], self.state["log_density"] = (
            as_floats(np.concatenate(np.stack(x, 1))) for x in starts
        )

    def _runs(self, steps: np.ndarray, adapt: bool) -> dict[str, Any]:
        index = np.tile(np.arange(self.count), CHAINS)
        keys = random_keys(self.rng, len(index))
        return self.state | {
            "index": index,
            "steps": steps[index],
            "adapt": np.full(len(index), adapt),
            "key": keys,
        }

    def advance(self, steps: np.ndarray, adapt: bool = False) -> dict[str, np.ndarray]:
        """Take steps[i] steps for data set i, and return arrays that lead with (data set, chain, step)."""
        state, records = _advance(self.densities, self._runs(steps, adapt))
        self.state |= jax.tree.map(np.array, state)
        taken = {name: x[:, : steps.max()] for name, x in records.items()}
        return {name: x.reshape(CHAINS, self.count, *x.shape[1:]).swapaxes(0, 1) for name, x in taken.items()}

    def learn_metric(self, z: np.ndarray) -> None:
        """Set a dense metric from z[data set, chain, step], pooling the chains, and adapt the step anew.

        On the host, since LAPACK's calls can deadlock under shard_map.
        """
        centred = (z - z.mean(axis=2, keepdims=True)).reshape(self.count, -1, z.shape[-1]).astype(float)
        covariance = centred.mT @ centred / centred.shape[1]
        covariance += np.eye(z.shape[-1]) * (1e-3 * covariance + 1e-10)
        root, state = np.tile(np.linalg.cholesky(covariance), (CHAINS, 1, 1)), self.state
        state["gradient"][:] = (root.mT @ np.linalg.solve(state["root"].mT, state["gradient"][..., None]))[
            ..., 0
        ]
        state["root"][:], state["averaging"][:] = root, 0

    def fix_step(self) -> None:
        """Cap each chain's step size at the median of the chains, since some have met no steep place."""
        step = self.state["step_size"].reshape(CHAINS, self.count)
        step[:] = np.minimum(step, np.median(step, axis=0))

    def move_stuck_chains(self) -> None:
        log_density = self.state["log_density"].reshape(CHAINS, self.count)
        own = np.arange(log_density.size).reshape(log_density.shape)
        best = own[log_density.argmax(axis=0), np.arange(self.count)]
        source = np.where(log_density < log_density.max(axis=0) - STUCK_LOG_DENSITY, best, own).ravel()
        self.state = {name: x[source] for name, x in self.state.items()}

    def halve_step(self, index: int) -> None:
        self.state["step_size"][index :: self.count] /= 2


def _stacked(*leaves: Any) -> Any:
    return np.stack(leaves) if is_number(leaves[0]) else leaves[0]


def _starting_points(density: Density, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Distinct points drawn by importance, so that modes get chains roughly by their weight."""
    z = as_floats(rng.normal(size=(2048, density.dimension)))
    log_ratio = np.nan_to_num(density.evaluate(z, terms=False).log_ratio, nan=-np.inf, neginf=-np.inf)
    picked = np.argsort(-log_ratio - rng.gumbel(size=len(z)))[:CHAINS]
    if not np.isfinite(log_ratio[picked]).all():
        raise InputError(NOWHERE_FINITE)
    return z[picked], log_ratio[picked] - (z[picked] ** 2).sum(axis=1) / 2


@partial(Program, over_runs=True)
def _advance(densities: Density, run: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    from blackjax.adaptation.step_size import dual_averaging_adaptation
    from blackjax.mcmc import hmc, nuts

    density = jax.tree.map(lambda x: x[run["index"]] if is_number(x) else x, densities)
    transition, origin = nuts.build_kernel(), jnp.zeros_like(run["z"])
    start, update, final = dual_averaging_adaptation(TARGET_ACCEPTANCE)
    fresh = start(run["step_size"])

    def place(position: Any) -> Any:
        return run["z"] + (run["root"] * position).sum(1)

    def step(index: Any, carry: Any) -> Any:
        state, averaging, records = carry
        size = jnp.where(run["adapt"], jnp.exp(fresh._make(averaging).log_step_size), run["step_size"])
        key = jax.random.fold_in(hashed_key(run["key"]), index)
        state, info = transition(
            key, state, lambda x: density.log_density(place(x)), size, origin + 1, TREE_DEPTH
        )
        stats = jnp.array(
            [info.is_divergent, info.num_integration_steps, info.acceptance_rate, info.energy, size]
        )
        averaging = jnp.array(update(fresh._make(averaging), info.acceptance_rate))
        return state, averaging, records.at[index].set(jnp.append(stats, place(state.position)))

    averaging = jnp.where(run["averaging"].any(), run["averaging"], jnp.array(fresh))
    first = hmc.HMCState(origin, run["log_density"], run["gradient"]), averaging
    state, averaging, records = jax.lax.fori_loop(
        0, run["steps"], step, (*first, jnp.zeros((CHUNK, 5 + len(origin))))
    )
    diverging, count, acceptance, energy, size = records.T[:5]
    after = {
        "z": place(state.position),
        "log_density": state.logdensity,
        "gradient": state.logdensity_grad,
        "averaging": averaging,
        "step_size": jnp.where(run["adapt"], final(fresh._make(averaging)), run["step_size"]),
    }
    stats = {"diverging": diverging > 0, "n_steps": count.astype(int), "acceptance_rate": acceptance}
    return after, stats | {"energy": energy, "step_size": size, "z": records[:, 5:]}
