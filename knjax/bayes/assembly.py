"""From data and settings to the probability model."""

import os
import warnings
from typing import Any

import numpy as np

from knjax.bayes.gravitational import GwPrior
from knjax.bayes.kilonova import Component, Kilonova
from knjax.bayes.likelihood import Points
from knjax.bayes.parameters import Chosen, choose
from knjax.bayes.photometer import make_photometer, scatter_names
from knjax.bayes.priors import Prior
from knjax.bayes.problem import Problem
from knjax.bayes.settings import Data, Settings, check_suited, prepare, states_distance
from knjax.ejecta import GEOMETRIES
from knjax.emulator import Emulator, load_emulator, prescription_model, shipped_emulator
from knjax.errors import InputError, KnjaxWarning
from knjax.observations import Photometry

MOST_COMPONENTS = 5
_FROM_GW = ("inclination_deg", "distance_mpc")


def make_problem(data: Any, **settings: Any) -> Problem:
    """The numpyro model that `knjax.fit` would sample with these arguments."""
    problem, notices = assemble(*prepare(data, settings))
    for notice in notices:
        warnings.warn(notice, KnjaxWarning, stacklevel=2)
    return problem


def assemble(data: Data, settings: Settings) -> tuple[Problem, list[str]]:
    """The problem, and notices of where it departs from what was asked."""
    check_suited(data, settings)
    kilonova, scatters = make_kilonova(settings), scatter_names(data, settings)
    chosen, notices = choose(kilonova, scatters, *_stated(data, settings))

    from_gw = _FROM_GW if settings.gw_samples else ()
    _refuse_if_set(settings, from_gw, "A gravitational-wave posterior")
    chosen = {name: choice for name, choice in chosen.items() if name not in from_gw}
    fixed = {name: choice for name, choice in chosen.items() if not isinstance(choice, Prior)}
    sampled = {name: choice for name, choice in chosen.items() if isinstance(choice, Prior)}
    free = (*sampled, *from_gw)
    if not free:
        raise InputError(
            "Every parameter is fixed, so there is nothing to fit. Free one, or use `knjax predict`."
        )
    if settings.host_velocity_kms and "distance_mpc" not in free:
        raise InputError("H0 needs a distance. Give gravitational-wave samples, or a prior on distance_mpc.")

    photometer, assumed = None, settings.curve_distance_mpc or data.distance_mpc
    if isinstance(data, Photometry):
        photometer, doubts = make_photometer(data, settings, _typical_distance(settings, chosen))
        notices += doubts
    if (
        settings.gw_samples
        and assumed
        and not 1 / 3 < (near := _typical_distance(settings, chosen)) / assumed < 3
    ):
        notices.append(
            f"The gravitational-wave samples lie near {near:.3g} Mpc, and the data are for {assumed:g} Mpc. "
            "Check that they are of the same event, and in Mpc."
        )
    problem = Problem(
        kilonova,
        Points.of(data, settings.likelihood, photometer.redshift if photometer else 0.0),
        sampled,
        fixed,
        GwPrior.of(settings.gw_samples) if settings.gw_samples else None,
        photometer,
        float(assumed) if assumed and states_distance(settings) and not photometer else None,
        scatters,
        free,
    )
    _check_errors(problem, data)
    return problem, notices


def _stated(data: Data, settings: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values and the priors that the settings give, or else the data."""
    fix: dict[str, Any] = dict(settings.fix)
    priors = dict(settings.priors)
    if settings.calibration_error_dex is not None:
        _refuse_if_set(settings, ["calibration_dex"], "The calibration error")
        priors["calibration_dex"] = f"normal(0, {settings.calibration_error_dex!r})"
    if isinstance(data, Photometry) and not states_distance(settings):
        if data.distance_error_mpc:
            priors["distance_mpc"] = f"normal({data.distance_mpc}, {data.distance_error_mpc})"
        else:
            fix["distance_mpc"] = data.distance_mpc
    return fix, priors


def _typical_distance(settings: Settings, chosen: Chosen) -> float:
    if samples := settings.gw_samples:
        return float(np.quantile(samples.distance_mpc, 0.5, weights=samples.weight, method="inverted_cdf"))
    choice = chosen["distance_mpc"]
    return float(choice.draw(np.zeros(()))[0]) if isinstance(choice, Prior) else choice


def _check_errors(problem: Problem, data: Data) -> None:
    scatter = problem.scatter(dict.fromkeys(problem.free, 1.0))
    exact = (problem.points.err_minus * problem.points.err_plus == 0) & (scatter == 0)
    if exact.any():
        raise InputError(
            f"scatter_{problem.points.unit} cannot be fixed at 0: the point at {data.time_days[exact][0]:g} "
            "days has no error. Leave the scatter free, or fix it above 0."
        )


def _refuse_if_set(settings: Settings, names: Any, source: str) -> None:
    for name in names:
        if name in settings.fix or name in settings.priors:
            raise InputError(
                f"{source} is the prior on {name}, which is also fixed or given one. Choose one."
            )


def make_kilonova(settings: Settings) -> Kilonova:
    emulators = own_emulators(settings)
    cone = settings.geometry == "cone"
    if settings.geometry is None:
        geometries = [emulator.geometry for emulator in emulators] or ["ellipsoid"]
    else:
        geometries = ["sphere"] * 2 if cone else [name.strip() for name in settings.geometry.split("+")]
    if len(geometries) > MOST_COMPONENTS:
        raise InputError(f"{len(geometries)} components are too many. Give at most {MOST_COMPONENTS}.")
    profiles = _for_each("profile", (settings.profile or "").split("+"), len(geometries))
    suffixes = ["_blue", "_red"] if cone else [f"_{n + 1}" for n in range(len(geometries))]
    parts = zip(
        geometries,
        profiles,
        _for_each("emulator", emulators or [None], len(geometries)),
        suffixes if len(geometries) > 1 else [""],
        strict=True,
    )
    return Kilonova(tuple(_component(*part, settings.model) for part in parts), cone)


def own_emulators(settings: Settings) -> list[Emulator]:
    """The user's emulators, loaded."""
    given = settings.emulator
    listed = [] if given is None else given if isinstance(given, list | tuple) else [given]
    for entry in listed:
        if not isinstance(entry, Emulator | str | os.PathLike):
            raise InputError(f"emulator must be an Emulator or the path of one, not {entry!r:.60}.")
    return [entry if isinstance(entry, Emulator) else load_emulator(entry) for entry in listed]


def _for_each(kind: str, given: list[Any], count: int) -> list[Any]:
    if len(given) not in (1, count):
        raise InputError(
            f"{len(given)} {kind}s were given for {count} component(s). Give one, or one for each."
        )
    return given * (count // len(given))


def _component(geometry: str, profile: str, own: Emulator | None, suffix: str, model: str) -> Component:
    if geometry not in (*GEOMETRIES, own and own.geometry):
        raise InputError(
            f"Unknown geometry {geometry!r}. Choose from {', '.join(GEOMETRIES)}, joined by + for several "
            "components, or cone alone."
        )
    profile = profile.strip() or (own.profile if own else "broken-power-law")
    if model == "prescription":
        return Component(prescription_model(geometry, profile, own), geometry, suffix)
    if own and (own.geometry, own.profile) != (geometry.replace("sphere", "ellipsoid"), profile):
        raise InputError(
            f"The emulator is for the {own.profile} {own.geometry}, not the {profile} {geometry}. "
            "Leave out the geometry and the profile, or give another emulator."
        )
    if own and geometry == "sphere":
        own.check(shape=1.0)
    return Component(own or shipped_emulator(geometry, profile), geometry, suffix)
