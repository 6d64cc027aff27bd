"""The fit, from a light curve to its result."""

import dataclasses
import warnings
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np

from knjax.bayes.assembly import assemble, own_emulators
from knjax.bayes.checks import find_warnings
from knjax.bayes.gravitational import hubble_constant
from knjax.bayes.nuts import Draws, sample_nuts
from knjax.bayes.prior_draws import draw_prior, with_derived
from knjax.bayes.problem import Problem
from knjax.bayes.result import FORMAT_VERSION, FitResult, make_tree
from knjax.bayes.settings import Settings
from knjax.bayes.smc import sample_smc
from knjax.bayes.summary import describe, predictive_check
from knjax.bayes.transported import check_transportable
from knjax.bayes.verification import verification_warnings, verify
from knjax.errors import KnjaxWarning
from knjax.files import versions
from knjax.observations import read_light_curve

PRIOR_DRAWS = 20_000
Progress = Callable[[float], None]


def fit(light_curve: Any, *, progress: Progress | None = None, **settings: Any) -> FitResult:
    """Fit a bolometric light curve: a LightCurve, or anything that `read_light_curve` takes.

    The most used settings are `geometry`, `profile`, `model`, `seed`, `fix={"beta": 0.1}` and
    `priors={"inclination_deg": "normal(22, 3)"}`, where a prior may also be any numpyro distribution.
    docs/fitting.md lists them all. `progress` is called with the fraction done.
    """
    chosen = Settings.of(settings)
    chosen = dataclasses.replace(chosen, emulator=own_emulators(chosen) or None)
    curve = read_light_curve(light_curve)
    problem, notices = assemble(curve, chosen)
    if chosen.verify:
        check_transportable(problem)
    tell = progress or (lambda fraction: None)
    share = 0.4 if chosen.verify else 1.0

    rng = np.random.default_rng(chosen.seed)
    draws = sample([problem], chosen, rng, lambda fraction: tell(share * fraction))[0]
    posterior = with_derived(problem, draws.evaluation.values)
    prior = with_derived(problem, draw_prior(problem, PRIOR_DRAWS, rng))
    if chosen.host_velocity_kms:
        for values in (posterior, prior):
            values["h0_kms_mpc"] = hubble_constant(values["distance_mpc"], chosen.host_velocity_kms, rng)
    model, scatter = draws.evaluation.model, draws.evaluation.values["scatter_dex"]
    replicas = problem.points.replicate(model, scatter, rng)

    provenance = {
        "format_version": FORMAT_VERSION,
        "seed": chosen.seed,
        **versions(),
        "numpyro_version": version("numpyro"),
    }
    summary: dict[str, Any] = provenance | {
        "data": {"name": curve.name, "points": len(curve), "upper_limits": int(curve.upper_limit.sum())},
        "model": describe_model(problem, chosen),
        "parameters": {name: describe(posterior[name], prior[name]) for name in posterior},
        "fixed": problem.fixed,
        "priors": problem.describe_priors(),
        "sampling": draws.details | {"chains": model.shape[0], "draws": model.shape[1]},
        "divergences": int(np.sum(draws.stats.get("diverging", 0))),
        "predictive_check": predictive_check(problem.points, model, scatter, replicas),
    }
    found = [*find_warnings(problem, posterior, prior, summary), *notices]
    if chosen.verify:
        summary["verification"] = verify(
            problem,
            draws.evaluation,
            posterior,
            chosen.verify_packets,
            rng,
            lambda x: tell(share + (1 - share) * x),
        )
        found += verification_warnings(summary["verification"])
    summary |= {"notes": _notes(problem, chosen), "warnings": [*found, *curve.warnings]}
    for message in found:
        warnings.warn(message, KnjaxWarning, stacklevel=2)
    return FitResult(
        curve,
        chosen,
        problem,
        make_tree(curve, problem, draws, posterior, prior, replicas, provenance),
        summary,
    )


def sample(
    problems: list[Problem], settings: Settings, rng: np.random.Generator, progress: Progress
) -> list[Draws]:
    """Sample problems that differ only in their data, as the settings say."""
    if settings.sampler == "smc":
        return [
            sample_smc(problem, particles=settings.draws, rng=rng, progress=progress) for problem in problems
        ]
    return sample_nuts(problems, warmup=settings.warmup, draws=settings.draws, rng=rng, progress=progress)


def describe_model(problem: Problem, settings: Settings) -> dict[str, str]:
    """The model by the names that the settings use, with the defaults filled in."""
    parts = problem.kilonova.components
    profiles = [part.emulator.profile for part in parts]
    return {
        "geometry": "cone" if problem.kilonova.cone else "+".join(part.geometry for part in parts),
        "profile": "+".join(profiles if len(set(profiles)) > 1 else profiles[:1]),
        "model": settings.model,
        "likelihood": settings.likelihood,
    }


def _notes(problem: Problem, settings: Settings) -> list[str]:
    """The assumptions of this model that a paper should state."""
    notes = []
    if problem.kilonova.cone:
        notes.append(
            "The cone is a prescription, not transport: the light of two spheres is shared among directions "
            "by the projected areas of the polar caps (blue) and of the rest (red)."
        )
    elif len(problem.kilonova.components) > 1:
        notes.append(
            "The components add as if neither hid the other. They are numbered by rising kappa_over_beta."
        )
    if settings.model == "prescription":
        notes.append("The dependence on shape and angle is the projected-area prescription, not transport.")
    if "distance_mpc" in problem.free:
        notes.append(
            f"The curve's luminosities are taken to assume {problem.curve_distance_mpc:g} Mpc. Distance "
            "trades against mass, so what the light curve adds on it comes through the inclination and the "
            "priors."
        )
    return notes
