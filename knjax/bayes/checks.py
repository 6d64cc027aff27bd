"""What a reader should know before using a posterior, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from knjax.bayes.diagnostics import FEWEST_EFFECTIVE, GOOD_R_HAT
from knjax.bayes.kilonova import LN10
from knjax.bayes.parameters import catalogue, stem
from knjax.bayes.priors import Normal
from knjax.bayes.problem import Problem
from knjax.bayes.summary import prior_shares

LEAST_BITS = 0.1
"""A posterior that gained less than this is called its prior."""
EDGE, CROWDING = 0.05, 2.5
"""A posterior leans on a bound if the outer EDGE of the prior holds CROWDING times its share."""
STRAY_SHARE = 0.05
_MISFITS = {
    "chi_squared": "the residuals are too large",
    "correlation": "the residuals run in streaks",
    "worst_point": "one point lies too far off",
}
Draws = Mapping[str, np.ndarray]


def find_warnings(problem: Problem, posterior: Draws, prior: Draws, summary: Mapping[str, Any]) -> list[str]:
    values = {**problem.fixed, **posterior}
    return [
        *convergence_warnings(problem, summary),
        *_misfit(problem, summary),
        *_only_prior(problem, summary),
        *_bounds(problem, posterior, prior),
        *_times(problem, values),
        *_model_error(problem, values),
    ]


def convergence_warnings(problem: Problem, summary: Mapping[str, Any]) -> Iterator[str]:
    rows = {name: summary["parameters"][name] for name in problem.free}
    nuts = summary["sampling"]["sampler"] == "nuts"
    apart = [f"{name} ({row['r_hat']:.3f})" for name, row in rows.items() if row["r_hat"] > GOOD_R_HAT]
    if apart:
        way_out = "They may sit in different modes: use --sampler smc." if nuts else "Raise --draws."
        yield (
            f"The chains have not converged: R-hat is above {GOOD_R_HAT} for {', '.join(apart)}. "
            f"Do not quote these numbers. {way_out}"
        )
    few = [
        f"{name} ({row['ess_bulk']:.0f})" for name, row in rows.items() if row["ess_bulk"] < FEWEST_EFFECTIVE
    ]
    if few:
        yield f"Too few effective draws for steady intervals: {', '.join(few)}. Raise --draws."
    if summary["divergences"]:
        yield (
            f"The sampler diverged {summary['divergences']} time(s), so it may have missed part of the "
            "posterior. Check the result with --sampler smc."
        )


def _misfit(problem: Problem, summary: Mapping[str, Any]) -> Iterator[str]:
    failed = [
        f"{_MISFITS[name]} (p = {p:.3f})" for name, p in summary["predictive_check"].items() if p < 0.01
    ]
    if failed:
        yield (
            f"The model does not describe the data: {' and '.join(failed)}. Look at the residuals, then try "
            "another geometry, a second component, free heating exponents or --likelihood student-t."
        )
    scatter = summary["parameters"].get("scatter_dex")
    typical = np.median((problem.points.err_minus_dex + problem.points.err_plus_dex) / 2)
    if scatter and typical > 0 and scatter["q05"] > typical:
        yield (
            f"The fit needs a scatter of {scatter['median']:.2g} dex, more than the typical error of "
            f"{typical:.2g} dex. Either the errors are too small or the model misses something."
        )


def _only_prior(problem: Problem, summary: Mapping[str, Any]) -> Iterator[str]:
    rows = summary["parameters"]
    idle = [name for name in problem.free if rows[name]["information_bits"] < LEAST_BITS]
    if idle:
        rests = " kappa rests on the prior on beta." if any(stem(name) == "beta" for name in idle) else ""
        yield f"The data do not measure {', '.join(idle)}: the posterior is only the prior.{rests}"


def _bounds(problem: Problem, posterior: Draws, prior: Draws) -> Iterator[str]:
    known = catalogue(problem.kilonova)
    for name in problem.free:
        if name not in problem.priors:
            continue
        stated, shares = problem.priors[name], prior_shares(posterior[name], prior[name])
        for side, bound, limit, held in (
            ("lower", stated.low, known[name].low, np.mean(shares < EDGE)),
            ("upper", stated.high, known[name].high, np.mean(shares > 1 - EDGE)),
        ):
            # Pole-on, edge-on and no scatter are ends of the quantity itself, not of the prior.
            natural = bound == limit and name in ("inclination_deg", "scatter_dex")
            cut = not isinstance(stated, Normal) or (stated.under if side == "lower" else stated.over) > 1e-3
            if not cut and held > 0.5:
                yield f"The data pull {name} into the {side} tail of its prior, {stated}: the two disagree."
            elif cut and not natural and held > CROWDING * EDGE:
                way_out = (
                    "The model goes no further." if bound == limit else "Widen the prior to see by how much."
                )
                yield (
                    f"{name} leans on the {side} bound of its prior, {stated}, whose last {EDGE:.0%} holds "
                    f"{held:.0%} of the posterior, so its interval depends on that bound. {way_out}"
                )


def _times(problem: Problem, values: Mapping[str, Any]) -> Iterator[str]:
    first, last = problem.points.time_days[[0, -1]]
    for part in problem.kilonova.components:
        low, high = part.emulator.ranges["tau"]
        t_d = part.diffusion_time_days(values)
        which = f" of component {part.suffix[1:]}" if part.suffix else ""
        for day, side, share, way_out in (
            (
                first,
                "before",
                np.mean(first / t_d < low),
                "Leave out the earliest points to see their effect.",
            ),
            (last, "after", np.mean(last / t_d > high), "--verify checks it against the transport."),
        ):
            if share > STRAY_SHARE:
                yield (
                    f"In {share:.0%} of the posterior, the point at {day:.3g} days falls {side} the "
                    f"emulator's range of {low:g} to {high:g} diffusion times{which}, where the curve is "
                    f"extrapolated. {way_out}"
                )


def _model_error(problem: Problem, values: Mapping[str, Any]) -> Iterator[str]:
    # The model's error is smooth and does not average down, so it is set against the error of the mean.
    points = problem.points
    errors = np.hypot((points.err_minus_dex + points.err_plus_dex) / 2, np.median(values["scatter_dex"]))
    precision = (
        np.sum((errors if points.upper_limit is None else errors[~points.upper_limit]) ** -2.0) ** -0.5
    )
    own = max(part.emulator.validation["rms"] for part in problem.kilonova.components) / LN10
    if own > precision / 2:
        yield (
            f"The data fix the brightness to {precision:.2g} dex, so the fast model's own error, {own:.2g} "
            "dex rms, matters. --verify measures its effect, and --calibration-error allows for its common "
            "part."
        )
