"""Every number that the text of Darbha & Kasen (2020) states, beside the way we measure it.

An error is the largest |approximation / truth - 1| over 0.03 < τ < 5, all μ, and the shapes named.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import Any

import numpy as np
import xarray as xr

from knjax.ejecta import RProcessHeating
from knjax.ejecta.areas import caps_area, caps_pole_to_equator
from knjax.paper import diagnostics as measure
from knjax.paper.features import time_of_fall, value_at
from knjax.paper.runs import CONSTANT, POWER_LAW, TAU_E
from knjax.paper.study import Model, Study
from knjax.paper.verdicts import ABOUT_UNITY, PLOTTED, Row, Statement, about, above, below, between, rising_to
from knjax.paper.verdicts import roughly_below as roughly
from knjax.prescription.curves import WINDOW, angle_mean, smoothed, worst_miss
from knjax.prescription.fitting import outline
from knjax.prescription.formula import SIMPLE_K_0, k_upper, projection_factor
from knjax.prescription.resampling import Estimate

Claims = Iterator[tuple[str, Statement, Any]]

_RATIOS = {
    "reference_over_mean": "error of L(μ_ref) as L_av",
    "mean_over_sphere": "largest |L_av / L_s − 1|",
    "fitted_over_true": "error of the fitted form",
    "simple_over_true": "error of the simple form",
}


def measure_claims(study: Study) -> list[Row]:
    """The table of numbers, from a resampled study."""
    topics: dict[str, Callable[[Study], Claims]] = {
        "The ellipsoid with R = 4 (section 3.1)": _example,
        "Ellipsoids with the broken power law (section 3.1)": _ellipsoids,
        "Ellipsoids of constant density (section 3.1)": _uniform_ellipsoids,
        "Tori (section 3.2)": _tori,
        "Conical caps, from their areas alone (section 4)": _caps,
        "GW170817 seen from 30°: true over spherical (abstract, section 4)": _gw170817,
        "Tidal tails with the broken power law (abstract, section 4)": _tidal_tails,
        "Ellipsoids with the broken power law (appendix B)": _appendix,
    }
    return [
        Row(topic, quantity, paper, Estimate.of(ours))
        for topic, claims in topics.items()
        for quantity, paper, ours in claims(study)
    ]


def _largest(values: Iterable[Any]) -> xr.DataArray:
    return reduce(np.maximum, values)


def _smallest(values: Iterable[Any]) -> xr.DataArray:
    return reduce(np.minimum, values)


def _errors(label: str, models: list[Model], **statements: Statement) -> Claims:
    for ratio, paper in statements.items():
        yield f"{label}: {_RATIOS[ratio]}", paper, _largest(worst_miss(getattr(m, ratio)) for m in models)


def _around_peak(model: Model, ratio: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """The error before and after the peak of L_av."""
    return worst_miss(ratio, before=model.peak_tau), worst_miss(ratio, after=model.peak_tau)


def _time_of_greatest_k(model: Model) -> xr.DataArray:
    return smoothed(model.k).sel(tau=WINDOW).idxmax("tau")


def _example(study: Study) -> Claims:
    model = study.model(4)
    table, heating = model.table, float(RProcessHeating(TAU_E)(5.0))
    yield "pole over equator at the peak", about("9"), measure.pole_to_equator_at_peak(table)
    yield "τ_p of L_av", about("0.1"), model.peak_tau
    yield "earliest τ_p over μ", between(0.05, 0.12), model.peak_taus.min("mu", skipna=False)
    yield "latest τ_p over μ", between(0.05, 0.12), model.peak_taus.max("mu", skipna=False)
    yield "pole over equator at τ = 5", ABOUT_UNITY, value_at(model.pole_over_equator, 5.0)
    yield "L_av over the heating at τ = 5", ABOUT_UNITY, value_at(angle_mean(table), 5.0) / heating
    mu_ref = measure.mu_ref(table)
    yield "μ_ref (in bins 0.1 wide)", Statement("0.55", 0.5, 0.6), mu_ref
    yield "θ_ref in degrees (likewise)", Statement("57", 53.1, 60), np.degrees(np.arccos(mu_ref))
    yield from _errors("R = 4", [model], reference_over_mean=below(0.1), mean_over_sphere=below(0.5))
    yield "τ at which k = 1", about("0.65"), time_of_fall(model.k, 1.0)
    yield "τ at which k is greatest", about("0.3"), _time_of_greatest_k(model)
    yield "k_0", about("1.4"), model.coefficients.k_0
    yield "τ_b", about("0.59"), model.coefficients.tau_b
    yield "largest residual of the fit to k", below(0.1), worst_miss(1 + model.k - model.fitted_k)
    before, after = _around_peak(model, model.fitted_over_true)
    yield "error of the fitted form before the peak", roughly(0.4), before
    yield "error of the fitted form after the peak", roughly(0.3), after
    yield "τ_cr", between(0.3, 0.37), measure.crossing_tau(table, model.sphere)


def _ellipsoids(study: Study) -> Claims:
    every, mild = study.family("ellipsoid", POWER_LAW), study.family("ellipsoid", POWER_LAW, high=2)
    yield "sphere: τ_p", about("0.1"), measure.peak_tau(study.sphere())
    yield "sphere: Λ_p", PLOTTED, measure.peak_luminosity(study.sphere())
    for name, shape in (("2", 2), ("1/2", 0.5)):
        yield f"R = {name}: k_0", PLOTTED, study.model(shape).coefficients.k_0
        yield f"R = {name}: τ_b", PLOTTED, study.model(shape).coefficients.tau_b
    times = xr.concat([m.peak_taus for m in every], "mu")
    yield "all R: earliest τ_p over μ", between(0.05, 0.12), times.min("mu", skipna=False)
    yield "all R: latest τ_p over μ", between(0.05, 0.12), times.max("mu", skipna=False)
    yield from _errors("R = 1/2", [study.model(0.5)], reference_over_mean=roughly(0.1))
    yield from _errors("all R", every, reference_over_mean=roughly(0.1))
    for label, models, mean, form in (
        ("R ≤ 2", mild, below(0.1), below(0.2)),
        ("R = 6", [study.model(6)], rising_to(below(0.9)), rising_to(below(0.6))),
    ):
        yield from _errors(label, models, mean_over_sphere=mean, fitted_over_true=form, simple_over_true=form)
    gains = (measure.pole_to_equator_at_peak(m.table) / m.shape for m in every if m.shape > 1)
    yield "R > 1: least pole over equator at the peak, over R", above(1), _smallest(gains)
    misses = [_around_peak(m, m.fitted_pole_over_equator / m.pole_over_equator) for m in every]
    before, after = map(_largest, zip(*misses, strict=True))
    yield "all R: error of the fitted pole over equator before the peak", below(0.3), before
    yield "all R: error of the fitted pole over equator after the peak", below(0.2), after


def _uniform_ellipsoids(study: Study) -> Claims:
    every, mild = study.family("ellipsoid", CONSTANT), study.family("ellipsoid", CONSTANT, high=2)
    yield from _errors("all R", every, reference_over_mean=roughly(0.1))
    yield from _errors("R ≤ 2", mild, mean_over_sphere=below(0.1), fitted_over_true=roughly(0.3))
    mean, form = rising_to(below(0.4)), rising_to(roughly(0.8))
    yield from _errors(
        "R = 6", [study.model(6, profile=CONSTANT)], mean_over_sphere=mean, fitted_over_true=form
    )


def _tori(study: Study) -> Claims:
    mu_ref = measure.mu_ref(study.model(3, "torus", CONSTANT).table)
    yield "constant density, K = 3: μ_ref (in bins 0.1 wide)", Statement("0.45", 0.4, 0.5), mu_ref
    for name, profile, means, forms in (
        ("broken power law", POWER_LAW, (0.3, 3.7), (0.4, 0.8)),
        ("constant density", CONSTANT, (0.2, 2.2), (0.55, 0.75)),
    ):
        yield from _errors(f"{name}, all K", study.family("torus", profile), reference_over_mean=roughly(0.1))
        for label, low, high, mean, form in (
            ("K ≤ 2", 1, 2, roughly(means[0]), below(forms[0])),
            ("K = 5", 5, 5, rising_to(roughly(means[1])), rising_to(below(forms[1]))),
        ):
            models = study.family("torus", profile, low, high)
            yield from _errors(f"{name}, {label}", models, mean_over_sphere=mean, fitted_over_true=form)


def _caps(study: Study) -> Claims:
    for angle, mu_c, areas, light in ((45, "0.71", about("2.8"), (3, 5)), (20, "0.94", PLOTTED, (5, 10))):
        cosine = math.cos(math.radians(angle))
        # The paper gives the caps no μ_ref. We refer to their mean area, a quarter of their surface.
        ratios = caps_area(np.array([1.0, 0.0]), angle) / (math.pi * (1 - cosine))
        pole, equator = np.asarray(projection_factor(ratios, 0.1))
        yield f"θ_c = {angle}°: μ_c", about(mu_c), cosine
        yield f"θ_c = {angle}°: pole over equator in area", areas, caps_pole_to_equator(angle)
        yield f"θ_c = {angle}°: in light at τ = 0.1, by the simple form", between(*light), pole / equator


def _gw170817(study: Study) -> Claims:
    mu, sphere, masses = math.cos(math.radians(30)), study.sphere(), []
    yield "μ", about("0.87"), mu
    for name, shape, stated in (("1/2", 0.5, ("1.4", "0.7", "0.8")), ("2", 2, ("0.6", "1.7", "1.5"))):
        table = study.model(shape).table
        bias = measure.sphere_bias(table, sphere, mu)
        masses.append(bias.mass)
        for quantity, figure, ours in zip(("mass", "κ/β", "τ_e"), stated, bias, strict=True):
            yield f"R = {name}: {quantity}", about(figure), ours
        in_bin = measure.sphere_bias(table, sphere, 0.85).mass
        yield f"R = {name}: mass, from the bin 0.8 < μ < 0.9", about(stated[0]), in_bin
    yield "larger factor in mass, up or down", roughly(2), _largest([*masses, *(1 / m for m in masses)])
    mimic = measure.equivalent_tau_e(study.model(2).table, *study.spheres(), mu=mu)
    yield "R = 2 with τ_e = 10: τ_e of the sphere with its L(τ = 5) / L_p", PLOTTED, mimic


def _tidal_tails(study: Study) -> Claims:
    for name, model in (("R = 5", study.model(5)), ("K = 5", study.model(5, "torus"))):
        at_peak, late = measure.pole_to_equator_at_peak(model.table), model.pole_over_equator
        yield f"{name}: pole over equator at the peak", between(5, 10), at_peak
        yield f"{name}: pole over equator at τ = 5", ABOUT_UNITY, value_at(late, 5.0)


def _appendix(study: Study) -> Claims:
    every, oblate = study.family("ellipsoid", POWER_LAW), study.family("ellipsoid", POWER_LAW, low=2)
    greatest = (smoothed(m.k).sel(tau=WINDOW).max("tau") for m in every)
    yield "all R: lowest maximum of k", above(1), _smallest(greatest)
    yield "all R: latest maximum of k, in τ", roughly(1), _largest(map(_time_of_greatest_k, every))
    bounds = [float(k_upper(outline(m.table))) for m in every]
    yield "all R: largest 1.2 / k_upper", below(1), SIMPLE_K_0 / min(bounds)
    shares = (m.coefficients.k_0 / bound for m, bound in zip(every, bounds, strict=True))
    yield "all R: largest k_0 / k_upper", below(1), _largest(shares)
    crossings = [(m, measure.crossing_tau(m.table, m.sphere)) for m in oblate]
    yield "R ≥ 2: earliest τ_cr", between(0.3, 0.37), _smallest(time for _, time in crossings)
    yield "R ≥ 2: latest τ_cr", between(0.3, 0.37), _largest(time for _, time in crossings)
    late = (worst_miss(m.mean_over_sphere, after=time) for m, time in crossings)
    yield "R ≥ 2: largest |L_av / L_s − 1| after τ_cr", below(0.2), _largest(late)
    yield from _errors("R ≤ 3", study.family("ellipsoid", POWER_LAW, high=3), mean_over_sphere=below(0.2))
    yield "R ≥ 2: largest τ_g / τ_cr", roughly(1), _largest(m.coefficients.tau_g / t for m, t in crossings)
