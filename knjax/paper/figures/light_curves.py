"""Light curves by time and by angle."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from knjax.ejecta import RProcessHeating
from knjax.paper.diagnostics import peak_luminosity, peak_tau
from knjax.paper.features import peak
from knjax.paper.figures.style import (
    colours,
    draw,
    legend,
    logarithmic,
    panels,
    residuals,
    shape_name,
    time_axis,
)
from knjax.paper.runs import POWER_LAW, TAU_E
from knjax.paper.study import Model, Study
from knjax.prescription.curves import angle_mean, luminosity
from knjax.prescription.fitting import anisotropy, area_ratios, outline


def light_curves(model: Model) -> Figure:
    """Λ with the prescription, and Λ over its mean."""
    figure, ((curves, misses), (ratios, reference)) = panels(2, lower=True)
    light, mean, miss = luminosity(model.table), angle_mean(model.table), model.fitted_over_true - 1
    for index, colour in enumerate(colours(light["mu"].size)):
        draw(curves, light[:, index], color=colour, label=f"μ = {light['mu'].values[index]:.2f}")
        draw(curves, model.fitted.isel(mu=index), "--", color=colour, linewidth=0.8)
        draw(misses, miss.isel(mu=index), color=colour, linewidth=0.8)
        draw(ratios, light[:, index] / mean, color=colour)
    draw(curves, mean, color="k", label="mean", linewidth=1.8)
    draw(curves, angle_mean(model.sphere), "--", color="k", label="sphere", linewidth=1.8)
    heating = mean.copy(data=np.asarray(RProcessHeating(TAU_E)(mean["tau"].values)))
    draw(curves, heating, ":", color="k", label="heating")
    logarithmic(curves, "y")
    curves.set(
        ylabel="Λ = L / L_n", ylim=(0.02, 2 * float(light.max())), title="Transport and prescription (dashed)"
    )
    legend(curves, 2, "lower left")
    residuals(misses, "fit / true − 1")

    ratios.axhline(1, color="k")
    if model.table.attrs["profile"] == POWER_LAW:
        ratios.axvline(float(model.peak_tau), color="k", linewidth=0.8)
    ratios.set(ylabel="L / L_av", ylim=(0, None), title="Over the mean of all directions")
    draw(reference, model.reference_over_mean - 1, color="k")
    residuals(reference, "L_ref / L_av − 1")
    for axes in (misses, reference):
        time_axis(axes)
    return figure


def angular_profiles(model: Model) -> Figure:
    """L(μ) / L(μ_ref) at several times, with the projected area scaled by k(τ)."""
    figure, ((profiles, misses),) = panels(1, lower=True)
    times, mu = [0.05, 0.1, 0.3, 0.65, 1, 2, 3.5], model.table["mu"].values
    found = anisotropy(model.table).sel(tau=times, method="nearest")
    fitted = 1 + model.k.sel(tau=found["tau"]) * (area_ratios(model.table) - 1)
    for true, fit, colour in zip(found, fitted, colours(len(times)), strict=True):
        profiles.plot(
            mu, true, "o-", color=colour, markersize=3, linewidth=1, label=f"τ = {float(true['tau']):.2g}"
        )
        profiles.plot(mu, fit, "--", color=colour, linewidth=0.8)
        misses.plot(mu, fit / true - 1, color=colour, linewidth=0.8)
    profiles.set(ylabel=f"L(μ) / L({outline(model.table).mu_ref:g})", title="Transport and fit of k (dashed)")
    legend(profiles, 1, "upper left")
    residuals(misses, "fit / true − 1")
    misses.set(xlabel="μ", xlim=(0, 1))
    return figure


def pole_over_equator(study: Study) -> Figure:
    """L(μ = 0.95) / L(μ = 0.05) for each axial ratio."""
    figure, ((ratios, misses),) = panels(1, lower=True)
    models = study.family("ellipsoid", POWER_LAW)
    for model, colour in zip(models, colours(len(models)), strict=True):
        true, fit = model.pole_over_equator, model.fitted_pole_over_equator
        draw(ratios, true, color=colour, label=shape_name(model.shape))
        draw(ratios, fit, "--", color=colour, linewidth=0.8)
        draw(misses, fit / true - 1, color=colour, linewidth=0.8)
    ratios.axvline(float(peak_tau(study.sphere())), color="k", linestyle="--", linewidth=0.8)
    logarithmic(ratios, "y", (1, 3))
    ratios.set(ylabel="L(0.95) / L(0.05)", title="Transport and prescription (dashed)")
    legend(ratios, 2, title="R")
    residuals(misses, "fit / true − 1")
    time_axis(misses)
    return figure


def degeneracy(study: Study) -> Figure:
    """Light curves over their peaks: one ellipsoid from every side, and spheres of several τ_e."""

    def scaled(table: xr.Dataset) -> xr.DataArray:
        return angle_mean(table) / peak_luminosity(table)

    figure, (angles, heatings) = panels(2)
    table, spheres = study.model(2).table, study.spheres()
    light = luminosity(table) / peak(luminosity(table))[1]
    for curve, colour in zip(light.T, colours(light["mu"].size), strict=True):
        draw(angles, curve, color=colour, label=f"μ = {float(curve['mu']):.2f}")
    draw(angles, scaled(table), color="k", label="mean", linewidth=1.8)
    draw(angles, scaled(study.sphere()), "--", color="k", label="sphere", linewidth=1.8)
    for sphere, colour in zip(spheres, colours(len(spheres)), strict=True):
        draw(heatings, scaled(sphere), color=colour, label=f"τ_e = {sphere.attrs['tau_e']:g}")
    for axes, title in ((angles, f"R = 2, τ_e = {TAU_E:g}"), (heatings, "Sphere")):
        time_axis(axes)
        logarithmic(axes, "y")
        axes.set(title=title, ylabel="L / L_p", ylim=(1e-3, 1.5))
        legend(axes, 2, "lower left")
    return figure
