"""What a reader should know before using a posterior, in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from knjax.bayes.diagnostics import FEWEST_EFFECTIVE, GOOD_R_HAT
from knjax.bayes.kilonova import LN10
from knjax.bayes.likelihood import MAG_PER_DEX
from knjax.bayes.parameters import catalogue
from knjax.bayes.priors import Normal
from knjax.bayes.problem import Problem
from knjax.bayes.summary import prior_shares
from knjax.bayes.words import stem
from knjax.emulator.colours.mixture import TRUSTED_TAU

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


def find_warnings(
    problem: Problem, posterior: Draws, prior: Draws, model: np.ndarray, summary: Mapping[str, Any]
) -> list[str]:
    """`model` is the posterior's median at each point."""
    values = {**problem.fixed, **posterior}
    return [
        *_convergence(problem, summary),
        *_misfit(summary),
        *_large_scatter(problem, model, summary),
        *_only_prior(problem, summary),
        *_bounds(problem, posterior, prior),
        *(_colour_times(problem, values) if problem.photometer else _times(problem, values)),
        *_model_error(problem, model, values),
    ]


def _convergence(problem: Problem, summary: Mapping[str, Any]) -> Iterator[str]:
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


def _misfit(summary: Mapping[str, Any]) -> Iterator[str]:
    failed = [
        f"{_MISFITS[name]} (p = {p:.3f})" for name, p in summary["predictive_check"].items() if p < 0.01
    ]
    if failed:
        yield (
            f"The model does not describe the data: {' and '.join(failed)}. Look at the residuals, then try "
            "another geometry, a second component, free heating exponents or --likelihood student-t."
        )


def _large_scatter(problem: Problem, model: np.ndarray, summary: Mapping[str, Any]) -> Iterator[str]:
    points, rows = problem.points, summary["parameters"]
    typical = np.median(points.errors_dex(model, 0.0)) * points.per_dex
    large = [name for name in problem.scatters if name in rows and 0 < typical < rows[name]["q05"]]
    if not large:
        return
    size, where = max(rows[name]["median"] for name in large), ""
    if problem.photometer and len(problem.scatters) > 1:
        bands = dict(zip(problem.scatters, problem.photometer.names, strict=True))
        where = f" in {', '.join(bands[name] for name in large)}"
    yield (
        f"The fit needs a scatter of {'up to ' * (len(large) > 1)}{size:.2g} {points.unit}{where}, more than "
        f"the typical error of {typical:.2g} {points.unit}. Either the errors are too small or the model "
        "misses something."
    )


def _only_prior(problem: Problem, summary: Mapping[str, Any]) -> Iterator[str]:
    rows = summary["parameters"]
    idle = [name for name in problem.free if rows[name]["information_bits"] < LEAST_BITS]
    if idle:
        rests = " kappa rests on the prior on beta." if any(stem(name) == "beta" for name in idle) else ""
        yield f"The data do not measure {', '.join(idle)}: the posterior is only the prior.{rests}"


def _bounds(problem: Problem, posterior: Draws, prior: Draws) -> Iterator[str]:
    known = catalogue(problem.kilonova, problem.scatters)
    for name in problem.free:
        if name not in problem.priors:
            continue
        stated, shares = problem.priors[name], prior_shares(posterior[name], prior[name])
        for side, bound, limit, held in (
            ("lower", stated.low, known[name].low, np.mean(shares < EDGE)),
            ("upper", stated.high, known[name].high, np.mean(shares > 1 - EDGE)),
        ):
            # Pole-on, edge-on and no scatter or dust are ends of the quantity itself, not of the prior.
            natural = bound == limit and name in ("inclination_deg", "ebv_host", *problem.scatters)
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


def trusted_days(problem: Problem, values: Mapping[str, Any]) -> np.ndarray:
    """For each component, the observer's first and last day on which the colours hold, at its median."""
    t_d = [np.median(part.diffusion_time_days(values)) for part in problem.kilonova.components]
    return (1 + problem.redshift) * np.outer(t_d, TRUSTED_TAU)


def _colour_times(problem: Problem, values: Mapping[str, Any]) -> Iterator[str]:
    days = problem.points.time_days * (1 + problem.redshift)
    for part, (first, last) in zip(problem.kilonova.components, trusted_days(problem, values), strict=True):
        which = f" of component {part.suffix[1:]}" if part.suffix else ""
        if early := np.sum(days < first):
            yield (
                f"{early} point(s) lie before {first:.3g} days, or {TRUSTED_TAU[0]:g} diffusion "
                f"times{which}, where the colours are extrapolated and should not be trusted. --verify "
                "checks them against the transport."
            )
        if late := np.sum(days > last):
            yield (
                f"{late} point(s) lie after {last:.3g} days, or {TRUSTED_TAU[1]:g} diffusion times{which}. "
                "The ejecta are then thin, and grey thermal light should not be trusted: the colours rest on "
                "the temperature floor. Leave those points out to see their effect."
            )


def _model_error(problem: Problem, model: np.ndarray, values: Mapping[str, Any]) -> Iterator[str]:
    # The model's error is smooth and does not average down, so it is set against the error of the mean.
    points = problem.points
    scatter = problem.scatter({name: np.median(x) for name, x in values.items()})
    precision = np.sum(points.errors_dex(model, scatter)[points.detected] ** -2.0) ** -0.5
    records = [part.emulator.validation for part in problem.kilonova.components]
    own = max(record["rms"] for record in records) / LN10
    if problem.photometer:
        own = np.hypot(
            own, max(record.get("colours", {}).get("rms_mag", 0) for record in records) / MAG_PER_DEX
        )
    if own > precision / 2:
        yield (
            f"The data fix the brightness to {precision * points.per_dex:.2g} {points.unit}, so the fast "
            f"model's own error, {own * points.per_dex:.2g} {points.unit} rms, matters. --verify "
            "measures its effect, and --calibration-error-dex allows for its common part."
        )
