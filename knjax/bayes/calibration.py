"""Simulation-based calibration (Talts et al. 2018): do the intervals hold the truth as often as they say?"""

import dataclasses
import hashlib
import json
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from knjax.bayes.assembly import assemble
from knjax.bayes.diagnostics import GOOD_R_HAT, ess_bulk, r_hat
from knjax.bayes.fitting import describe_model, sample
from knjax.bayes.nuts import Draws
from knjax.bayes.prior_draws import draw_prior
from knjax.bayes.problem import Problem
from knjax.bayes.result import FORMAT_VERSION
from knjax.bayes.settings import Settings
from knjax.bayes.summary import interval
from knjax.bayes.transported import EARLIEST_TAU, LATEST_TAU, check_transportable, reachable, transport_curves
from knjax.ejecta.parameters import require_count
from knjax.errors import InputError, KnjaxWarning
from knjax.files import PathLike, atomic, check_writable, versions
from knjax.observations import read_light_curve

LEVELS = (0.5, 0.9)
BATCH = 10
"""Mocks fitted at a time by the one compiled sampler, and saved together."""
PER_DECADE = 10
SHORT_CHAINS = {"warmup": 300, "draws": 200}
"""A rank needs far fewer draws than a published interval."""


def calibrate(
    light_curve: Any,
    folder: PathLike,
    *,
    mocks: int = 200,
    packets: int = 500_000,
    progress: Callable[[float], None] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Draw mocks from the prior, make each with the transport, fit them, and count the coverage.

    The mocks take their times and errors from `light_curve`, and `settings` are those of `fit`. Work is kept
    in `folder`: a second call does only what is missing, and a new emulator or sampler only refits.
    """
    mocks, folder = require_count("mocks", mocks, 2, 10_000), Path(folder)
    check_writable(folder, folder=True)
    chosen, curve = Settings.of(SHORT_CHAINS | settings), read_light_curve(light_curve)
    if curve.upper_limit.any():
        raise InputError("A calibration makes detections, and this curve has upper limits. Leave them out.")
    if chosen.verify:
        raise InputError("A calibration already runs the transport for every mock. Leave out verify.")
    problem, notices = assemble(curve, chosen)
    check_transportable(problem)
    tell = progress or (lambda fraction: None)

    truths, prior_share = _truths(problem, mocks, np.random.default_rng([chosen.seed, 0]))
    curves, noise = transport_curves(
        problem,
        truths,
        folder / "transport",
        packets=packets,
        per_decade=PER_DECADE,
        seed=chosen.seed,
        progress=lambda fraction: tell(fraction / 3),
    )
    if not (np.isfinite(curves).all() and np.isfinite(noise).all()):
        raise InputError(
            f"With {packets} packets some mocks are dark at some times. Give more, and a new folder."
        )
    rng = np.random.default_rng([chosen.seed, 1])
    made = [_mock(problem, *each, rng) for each in zip(truths, curves, noise.std(axis=1), strict=True)]

    rows: list[dict[str, Any]] = []
    for start in range(0, mocks, BATCH):
        batch = slice(start, start + BATCH)
        rows += _fit_batch(made[batch], truths[batch], chosen, folder / "fits", start)
        tell((1 + 2 * len(rows) / mocks) / 3)
    share = noise.std(axis=1) / np.hypot(
        (curve.err_minus_dex + curve.err_plus_dex) / 2, [[problem.complete(t)["scatter_dex"]] for t in truths]
    )
    study = {
        "format_version": FORMAT_VERSION,
        **versions(),
        "seed": chosen.seed,
        "packets": packets,
        "model": describe_model(problem, chosen),
        "priors": problem.describe_priors(),
        "fixed": problem.fixed,
        "time_days": curve.time_days.tolist(),
        "prior_share": prior_share,
        "noise_over_error": float(np.sqrt(np.mean(share**2))),
        "unconverged": sum(row["r_hat"] > GOOD_R_HAT for row in rows),
        "diverged": sum(row["divergences"] > 0 for row in rows),
        "coverage": {name: coverage(np.array([row["ranks"][name] for row in rows])) for name in problem.free},
        "mocks": rows,
    }
    study["warnings"] = notices + _doubts(study)
    for notice in study["warnings"]:
        warnings.warn(notice, KnjaxWarning, stacklevel=2)
    return study


def coverage(ranks: np.ndarray) -> dict[str, Any]:
    """The share of truths in each central interval, its binomial error, and a test for uniform ranks."""
    from scipy.stats import kstest

    found: dict[str, Any] = {"uniformity_p": float(kstest(ranks, "uniform").pvalue)}
    for level in LEVELS:
        inside, error = np.mean(np.abs(ranks - 0.5) < level / 2), np.sqrt(level * (1 - level) / len(ranks))
        found[f"{level:.0%}"] = {
            "covered": float(inside),
            "error": float(error),
            "sigmas": float((inside - level) / error),
        }
    return found


def _truths(problem: Problem, mocks: int, rng: np.random.Generator) -> tuple[list[dict[str, float]], float]:
    """Draws from the part of the prior that the transport can reach, and that part's share.

    `_score` cuts each posterior to the same part, so that the fits have the prior that the mocks come from.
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


def _mock(
    problem: Problem,
    truth: Mapping[str, float],
    curve: np.ndarray,
    noise: np.ndarray,
    rng: np.random.Generator,
) -> Problem:
    """The transport's own noise is part of the stated error, so only the rest is added."""
    points, scatter = problem.points, problem.complete(truth)["scatter_dex"]
    error = points.replicate(curve, np.array(scatter), rng) - curve
    variance = ((points.err_minus_dex + points.err_plus_dex) / 2) ** 2 + scatter**2
    measured = curve + error * np.sqrt(np.maximum(1 - noise**2 / variance, 0))
    return dataclasses.replace(problem, points=dataclasses.replace(points, log10_luminosity=measured))


def _fit_batch(
    problems: list[Problem], truths: list[dict[str, float]], settings: Settings, folder: Path, start: int
) -> list[dict[str, Any]]:
    # The name holds all that the fits depend on, so that stale ones are never taken up.
    recipe = (
        settings.sampler,
        settings.likelihood,
        settings.warmup,
        settings.draws,
        settings.seed,
        truths,
        versions(),
    )
    digest = hashlib.sha256(repr(recipe).encode())
    for leaf in jax.tree.leaves(problems):
        digest.update(np.asarray(leaf).tobytes())
    path = folder / f"{start:05d}-{digest.hexdigest()[:16]}.json"
    if not path.exists():
        found = sample(
            problems, settings, np.random.default_rng([settings.seed, 2, start]), lambda fraction: None
        )
        with atomic(path) as scratch:
            scratch.write_text(
                json.dumps([_score(*each) for each in zip(problems, found, truths, strict=True)])
            )
    return json.loads(path.read_text())


def _score(problem: Problem, draws: Draws, truth: Mapping[str, float]) -> dict[str, Any]:
    values = {name: draws.evaluation.values[name] for name in truth}
    kept = reachable(problem, values)
    # A posterior wholly beyond the selection has missed its truth, and its ranks will show that.
    cut = {name: x[kept] if kept.any() else x for name, x in values.items()}
    return {
        "truth": truth,
        "ranks": {name: float(np.mean(x < truth[name])) for name, x in cut.items()},
        "intervals": {name: interval(x) for name, x in cut.items()},
        "r_hat": max(map(r_hat, values.values())),
        "ess_bulk": min(map(ess_bulk, values.values())),
        "divergences": int(np.sum(draws.stats.get("diverging", 0))),
    }


def _doubts(study: Mapping[str, Any]) -> list[str]:
    doubts = [
        f"The {level} interval of {name} holds {row[level]['covered']:.0%} of the truths, which is "
        f"{abs(row[level]['sigmas']):.1f} binomial errors off."
        for name, row in study["coverage"].items()
        for level in (f"{level:.0%}" for level in LEVELS)
        if abs(row[level]["sigmas"]) > 3
    ]
    if study["noise_over_error"] > 0.5:
        doubts.append(
            f"The transport's noise is {study['noise_over_error']:.0%} of the mocks' errors, and is "
            "correlated between close points. Give more packets, and a new folder."
        )
    if study["unconverged"] > len(study["mocks"]) / 10:
        doubts.append(
            f"{study['unconverged']} fits did not converge, and are counted. Raise --draws, or use --sampler "
            "smc."
        )
    return doubts
