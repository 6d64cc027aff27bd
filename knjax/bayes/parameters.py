"""Which parameters a model has, what each may be, and what the user fixed or gave a prior."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import jax
import numpy as np

from knjax.bayes.kilonova import SHARED, Component, Kilonova
from knjax.bayes.priors import Normal, Prior, make_prior
from knjax.bayes.words import stem, unknown_parameter
from knjax.errors import InputError

Chosen = dict[str, Prior | float]
"""For each parameter, its prior or its fixed value."""


@dataclass(frozen=True)
class Parameter:
    """An allowed range, and a default that is a prior's spec, a fixed value, or None for left out."""

    low: float
    high: float
    default: str | float | None


def catalogue(kilonova: Kilonova, scatters: tuple[str, ...]) -> dict[str, Parameter]:
    """Every parameter of the model, in the order of the tables. `scatters` add to the errors."""
    photometric = "scatter_dex" not in scatters
    found: dict[str, Parameter] = {}
    for part in kilonova.components:
        own = {
            "mass_msun": Parameter(1e-6, 100.0, "loguniform(0.001, 0.3)"),
            "kappa_over_beta": Parameter(1e-3, 1e5, "loguniform(0.1, 1000)"),
        }
        for name, ends in part.emulator.family.ranges.items():
            if name not in SHARED:
                own[name] = _over(*ends, "loguniform" if name in ("shape", "tau_e") else "uniform")
        if part.geometry == "sphere":
            own["shape"] = Parameter(1.0, 1.0, None)
        if photometric:
            own["temperature_floor_k"] = Parameter(0.0, 2e4, "loguniform(100, 6000)")
        found |= {name + part.suffix: parameter for name, parameter in own.items()}
    isotropic = not kilonova.cone and all(part.geometry == "sphere" for part in kilonova.components)
    found["inclination_deg"] = Parameter(0.0, 90.0, None if isotropic else "isotropic")
    if kilonova.cone:
        found["half_angle_deg"] = Parameter(5.0, 85.0, "uniform(10, 80)")
    for name, paper in SHARED.items():
        if spans := [
            part.emulator.ranges[name] for part in kilonova.components if name in part.emulator.ranges
        ]:
            low, high = max(low for low, _ in spans), min(high for _, high in spans)
            found[name] = Parameter(low, high, low if low == high else paper)
    if photometric:
        found |= dict.fromkeys(scatters, Parameter(0.0, 25.0, "halfnormal(0.5)"))
        found["ebv_host"] = Parameter(0.0, 3.0, None)
    else:
        found["scatter_dex"] = Parameter(0.0, 10.0, "halfnormal(0.1)")
    return found | {
        "calibration_dex": Parameter(-5.0, 5.0, None),
        "distance_mpc": Parameter(0.1, 1e5, None),
    }


def _over(low: float, high: float, kind: str) -> Parameter:
    low, high = float(low), float(high)
    return Parameter(low, high, low if low == high else f"{kind}({low!r}, {high!r})")


def choose(
    kilonova: Kilonova, scatters: tuple[str, ...], fix: Mapping[str, Any], priors: Mapping[str, Any]
) -> tuple[Chosen, list[str]]:
    """The prior or value of each parameter, and notices of what had to be cut to the model's range.

    A name without a suffix stands for every component or band that is not named on its own.
    """
    known = catalogue(kilonova, scatters)
    for name in (*fix, *priors):
        if name not in known and all(stem(key) != name or known[key].default is None for key in known):
            raise unknown_parameter(name, known)
        if name in fix and name in priors:
            raise InputError(f"{name} is both fixed and given a prior. Choose one.")

    chosen: Chosen = {}
    notices, given = [], set()
    for name, parameter in known.items():
        key = next((key for key in (name, stem(name)) if key in fix or key in priors), None)
        if key is not None and key != name and parameter.default is None:
            continue  # the shape of all components does not mean a sphere's
        if key is not None:
            given.add(name)
        elif parameter.default is None:
            continue
        if key in fix or (key is None and not isinstance(parameter.default, str)):
            chosen[name] = _fixed(name, fix[key] if key else parameter.default, parameter)
            continue
        if parameter.low == parameter.high:
            raise InputError(f"{name} can only be {parameter.low:g} in this model, so it takes no prior.")
        prior = make_prior(name, priors[key] if key else parameter.default, parameter.low, parameter.high)
        if isinstance(prior, Normal) and prior.mean != prior.low and prior.under + prior.over > 0.01:
            notices.append(
                f"The prior {prior} on {name} was cut to the allowed range, {prior.low:g} to {prior.high:g}, "
                f"which removed {prior.under + prior.over:.0%} of it."
            )
        chosen[name] = prior
    for part in kilonova.components:
        notices += _keep_edge_below_light(part, chosen, "shape" + part.suffix in given)
    _check_order(kilonova, chosen)
    return chosen, notices


def span(choice: Prior | float) -> tuple[float, float]:
    """The least and the greatest value that a parameter can take."""
    return (choice.low, choice.high) if isinstance(choice, Prior) else (choice, choice)


def _fixed(name: str, value: Any, parameter: Parameter) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be fixed at a number, not {value!r}.")
    low, high, number = parameter.low, parameter.high, float(value)
    if not low <= number <= high:
        allowed = f"{low:g}" if low == high else f"from {low:g} to {high:g}"
        hint = " Fold an angle above 90 to 180 minus it." if name == "inclination_deg" else ""
        raise InputError(f"{name} = {number:g} is not allowed: in this model it must be {allowed}.{hint}")
    return number


def _keep_edge_below_light(part: Component, chosen: Chosen, shape_given: bool) -> list[str]:
    """Every shape of the prior must allow some of beta's values. A default prior on it is cut to those."""
    shape_name, beta_name = "shape" + part.suffix, "beta" + part.suffix
    beta = chosen[beta_name]
    slowest = span(beta)[0]
    if isinstance(beta, Normal):
        slowest = max(slowest, beta.mean - 4 * beta.sd)
    if slowest <= part.emulator.ranges["beta"][0]:
        return []
    shapes = np.geomspace(*span(chosen.get(shape_name, 1.0)), 2001)
    fastest = np.asarray(jax.jit(jax.vmap(part.emulator.max_beta))(shapes))
    allowed = shapes[fastest >= slowest - 1e-6]
    if len(allowed) == len(shapes):
        return []
    if shape_given or len(allowed) < 2:
        raise InputError(
            f"{beta_name} = {slowest:g} is too fast for {shape_name} = {shapes[fastest.argmin()]:.3g}, whose "
            f"edge would reach the speed of light. That shape allows {beta_name} up to "
            f"{math.floor(fastest.min() * 1e4) / 1e4:g}. Lower {beta_name}, or keep {shape_name} away from "
            "there."
        )
    prior = make_prior(shape_name, f"loguniform({allowed[0]},{allowed[-1]})", 0, math.inf)
    chosen[shape_name] = prior
    return [
        f"The prior on {shape_name} was cut to {prior}: other shapes do not allow {beta_name} = {slowest:g}."
    ]


def _check_order(kilonova: Kilonova, chosen: Chosen) -> None:
    names = ["kappa_over_beta" + part.suffix for part in kilonova.components]
    for index, first in enumerate(names):
        for later in names[index + 1 :]:
            if span(chosen[first])[0] >= span(chosen[later])[1]:
                raise InputError(
                    f"Components are ordered by opacity, so {first} must be able to lie below {later}. "
                    "Name the component of lower kappa_over_beta first."
                )
