"""The transport's check of a fit: the fast model's error at some draws, and how far it moves the result."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy.special import ndtri

from knjax.bayes.coordinates import Evaluation
from knjax.bayes.likelihood import Points
from knjax.bayes.problem import Problem
from knjax.bayes.transported import transport_curves

DRAWS = 6
NOTABLE_SHIFT = 0.3
"""In posterior standard deviations. A shift this large costs a 90% interval about 1.5% of its coverage."""
FEWEST_WEIGHTED = 50


def verify(
    problem: Problem,
    evaluation: Evaluation,
    posterior: Mapping[str, np.ndarray],
    packets: int,
    rng: np.random.Generator,
    progress: Callable[[float], None],
) -> dict[str, Any]:
    """Run the transport at draws that span the posterior's diffusion times, and weigh the differences.

    Each draw's difference is added to every model of the posterior, which is reweighted. The shift reported
    is the rms over the draws. The same done with the transport's noise alone shows what can be resolved.
    """
    flat = {name: np.ravel(x) for name, x in posterior.items()}
    model = evaluation.model.reshape(-1, evaluation.model.shape[-1])
    scatter = evaluation.values["scatter_dex"].reshape(-1, 1)
    by_time = np.argsort(
        flat.get("diffusion_time_days" + problem.kilonova.components[0].suffix, flat[problem.free[0]])
    )
    picked = by_time[((np.arange(DRAWS) + 0.5) / DRAWS * len(by_time)).astype(int)]
    draws = [{name: float(flat[name][index]) for name in problem.free} for index in picked]
    with tempfile.TemporaryDirectory() as folder:
        seed = int(rng.integers(2**31))
        curves, noise = transport_curves(
            problem, draws, Path(folder), packets=packets, per_decade=20, seed=seed, progress=progress
        )
    reached = np.isfinite(curves) & np.isfinite(noise).all(axis=1)
    miss, noise = np.where(reached, curves - model[picked], 0), np.where(reached[:, None], noise, 0)

    def shifts(corrections: np.ndarray) -> tuple[dict[str, float], float]:
        weights = np.array(
            [_weights(problem.points, model, scatter, correction) for correction in corrections], float
        )
        moves = {
            name: float(np.sqrt(np.mean((weights @ _normal_scores(x)) ** 2))) for name, x in flat.items()
        }
        return moves, float(1 / (weights**2).sum(axis=1).max())

    shift, effective = shifts(miss)
    count = max(1, reached.sum())
    return {
        "draws": draws,
        "packets": packets,
        "unreached_points": int((~reached).sum()),
        "rms_dex": float(np.sqrt((miss**2).sum() / count)),
        "worst_dex": float(np.abs(miss).max()),
        "noise_rms_dex": float(np.sqrt((noise**2).mean(axis=1).sum() / count)),
        "shift_in_sd": shift,
        "noise_shift_in_sd": max(shifts(np.concatenate(noise[:, :4]))[0].values()),
        "effective_draws": effective,
    }


@jax.jit
def _weights(points: Points, model: Any, scatter_dex: Any, correction: Any) -> Any:
    change = points.log_likelihood(model + correction, scatter_dex) - points.log_likelihood(
        model, scatter_dex
    )
    return jax.nn.softmax(change.sum(axis=1))


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    return ndtri((draws.argsort().argsort() + 0.5) / len(draws))


def verification_warnings(found: Mapping[str, Any]) -> Iterator[str]:
    name, shift = max(found["shift_in_sd"].items(), key=lambda item: item[1])
    if found["unreached_points"]:
        yield (
            f"The check by the transport left out {found['unreached_points']} point(s) over its draws, where "
            "the transport is dark or cannot go."
        )
    if shift > max(NOTABLE_SHIFT, 2 * found["noise_shift_in_sd"]):
        bound = "at least" if found["effective_draws"] < FEWEST_WEIGHTED else "about"
        yield (
            f"The transport differs from the fast model by {found['rms_dex']:.2g} dex rms, which could move "
            f"{name} by {bound} {shift:.1f} standard deviations. Allow for that, or train a closer emulator."
        )
    elif shift > NOTABLE_SHIFT:
        yield (
            f"The transport's noise, {found['noise_rms_dex']:.2g} dex, is too large to check data this "
            f"precise: {name} moved by {shift:.1f} standard deviations, and noise alone gives "
            f"{found['noise_shift_in_sd']:.1f}. Raise --verify-packets."
        )
