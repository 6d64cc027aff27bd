"""Simulation-based calibration (Talts et al. 2018): do the intervals hold the truth as often as they say?"""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import jax
import numpy as np

from knjax.bayes.diagnostics.mocks import draw_truths, make_mock
from knjax.bayes.diagnostics.summary import interval
from knjax.bayes.diagnostics.transported import check_transportable, reachable, transport_curves
from knjax.bayes.fitting import sample, with_sampler
from knjax.bayes.model.assembly import assemble, describe_model
from knjax.bayes.model.posterior import Posterior
from knjax.bayes.model.problem import Problem
from knjax.bayes.samplers.convergence import GOOD_R_HAT, ess_bulk, r_hat
from knjax.bayes.samplers.density import Draws
from knjax.bayes.settings import FORMAT_VERSION, Settings, fitted, listing_settings, prepare, require_count
from knjax.errors import InputError, warn_of
from knjax.files import PathLike, atomic, check_writable, versions

LEVELS = (0.5, 0.9)
BATCH = 10
"""Mocks fitted at a time by the one compiled sampler, and saved together."""
PER_DECADE = 10
"""Bins in time. A band fades faster than the luminosity, and gets twice as many."""
SHORT_CHAINS = {"warmup": 300, "draws": 200}
"""A rank needs far fewer draws than a published interval."""


@listing_settings(**SHORT_CHAINS)
def calibrate(
    data: Any,
    folder: PathLike,
    *,
    mocks: int = 200,
    packets: int = 500_000,
    progress: Callable[[float], None] | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Draw mocks from the prior, make each with the transport, fit them, and count the coverage.

    A mock point that is fainter than its upper limit, or than the data's faintest magnitude, becomes a limit.

    :param data: Gives the mocks their times, errors and bands. `fit` describes it and the other settings.
    :param folder: Keeps the work: a second call does only what is missing, and a new sampler only refits.
    :param mocks: How many draws of the prior.
    :param packets: For each run of the transport.
    :param progress: Is called with the fraction done.
    :returns: The study, whose "coverage" has for each parameter the share of truths in its intervals.

    ::

        study = knjax.calibrate("at2017gfo", "calibration", mocks=50, geometry="sphere")
        study["coverage"]["mass_msun"]["90%"]
    """
    mocks, folder = require_count("mocks", mocks, 2, 10_000), Path(folder)
    check_writable(folder, folder=True)
    data, chosen = prepare(data, SHORT_CHAINS | settings)
    if chosen.verify:
        raise InputError("A calibration already runs the transport for every mock. Leave out verify.")
    problem, notices = assemble(data, chosen)
    chosen = with_sampler(chosen, problem)
    check_transportable(problem)
    tell = progress or (lambda fraction: None)

    truths, prior_share = draw_truths(problem, mocks, np.random.default_rng([chosen.seed, 0]))
    curves, noise = transport_curves(
        problem,
        truths,
        folder / "transport",
        packets=packets,
        per_decade=PER_DECADE * (2 if problem.points[0].bands else 1),
        seed=chosen.seed,
        progress=lambda fraction: tell(fraction / 3),
    )
    if not (np.isfinite(curves).all() and np.isfinite(noise).all()):
        raise InputError(
            f"With {packets} packets some mocks are dark at some times. Give more, and a new folder."
        )
    rng = np.random.default_rng([chosen.seed, 1])
    points, pairs = problem.points[0], zip(curves, map(problem.complete, truths), strict=True)
    share = noise.std(axis=1) / [points.errors_dex(curve, points.scatter(truth)) for curve, truth in pairs]
    made = [make_mock(problem, *each, rng) for each in zip(truths, curves, share, strict=True)]
    detected = np.array([mock.points[0].detected for mock in made])

    rows: list[dict[str, Any]] = []
    for start in range(0, mocks, BATCH):
        batch = slice(start, start + BATCH)
        rows += fit_mocks(made[batch], truths[batch], chosen, folder / "fits", start)
        tell((1 + 2 * len(rows) / mocks) / 3)
    study = {
        "format": "knjax-calibration",
        "format_version": FORMAT_VERSION,
        **versions(),
        "seed": chosen.seed,
        "packets": packets,
        "model": describe_model(problem, chosen),
        "priors": problem.describe_priors(),
        "fixed": problem.fixed,
        "time_days": fitted(data, chosen)[0].time_days.tolist(),
        "detected_share": float(detected.mean()),
        "prior_share": prior_share,
        "noise_over_error": float(np.sqrt(np.sum(share[detected] ** 2) / max(detected.sum(), 1))),
        "unconverged": sum(row["r_hat"] > GOOD_R_HAT for row in rows),
        "diverged": sum(row["divergences"] > 0 for row in rows),
        "coverage": {name: coverage(np.array([row["ranks"][name] for row in rows])) for name in problem.free},
        "mocks": rows,
    }
    study["warnings"] = warn_of(notices + _doubts(study))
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


def fit_mocks(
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
        with atomic(path, own=True) as scratch:
            scratch.write_text(
                json.dumps([_score(*each) for each in zip(problems, found, truths, strict=True)])
            )
    return json.loads(path.read_text())


def _score(problem: Problem, draws: Draws, truth: Mapping[str, float]) -> dict[str, Any]:
    found = Posterior.of(problem).evaluate(draws.z, terms=False).values
    values = {name: found[name] for name in truth}
    kept = reachable(problem, found)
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
            f"{study['unconverged']} of {len(study['mocks'])} fits did not converge. The coverage includes "
            "them. Raise --draws, or use --sampler smc."
        )
    return doubts
