"""The fits of the paper's appendix B: a panel for each profile, and one of the coefficients."""

from collections.abc import Callable

import xarray as xr
from matplotlib.figure import Figure

from knjax.paper.diagnostics import peak_tau
from knjax.paper.figures.style import (
    SYMBOL,
    colours,
    draw,
    legend,
    logarithmic,
    panels,
    residuals,
    shape_name,
    time_axis,
)
from knjax.paper.runs import CONSTANT, POWER_LAW
from knjax.paper.study import Model, Study
from knjax.prescription.resampling import Estimate

_PROFILES = {POWER_LAW: ("Broken power law", "o-"), CONSTANT: ("Constant density", "s--")}


def strength(study: Study, draws: Study, geometry: str) -> Figure:
    """k(τ), with k_0 and τ_b."""
    names = {"k_0": "k_0", "tau_b": "τ_b"}
    return _fits(study, draws, geometry, "k", lambda m: (m.k, m.fitted_k), names)


def excess(study: Study, draws: Study, geometry: str) -> Figure:
    """L_av / L_s, with α and τ_g."""
    names = {"alpha": "α", "tau_g": "τ_g"}
    return _fits(study, draws, geometry, "L_av / L_s", lambda m: (m.mean_over_sphere, m.fitted_mean), names)


def _fits(
    study: Study,
    draws: Study,
    geometry: str,
    quantity: str,
    curves: Callable[[Model], tuple[xr.DataArray, xr.DataArray]],
    names: dict[str, str],
) -> Figure:
    figure, (*columns, (amplitudes, scales)) = panels(3, lower=True)
    for (main, misses), (profile, (title, style)) in zip(columns, _PROFILES.items(), strict=True):
        models = study.family(geometry, profile)
        for model, colour in zip(models, colours(len(models)), strict=True):
            true, fit = curves(model)
            draw(main, true, color=colour, label=shape_name(model.shape), linewidth=1)
            draw(main, fit, "--", color=colour, linewidth=0.8)
            draw(misses, fit - true, color=colour, linewidth=0.8)
        if profile == POWER_LAW:
            main.axvline(float(peak_tau(study.sphere())), color="k", linestyle="--", linewidth=0.8)
        main.set(title=title, ylabel=quantity)
        legend(main, 2, title=SYMBOL[geometry])
        residuals(misses, "fit − true")
        time_axis(misses)

        shapes = [model.shape for model in models]
        for axes, (name, label) in zip((amplitudes, scales), names.items(), strict=True):
            fits = [Estimate.of(getattr(m.coefficients, name)) for m in draws.family(geometry, profile)]
            # A coefficient that the run leaves free, as τ_g is where α is nil, would only hide the others.
            known = [(x, *fit) for x, fit in zip(shapes, fits, strict=True) if fit.error < 0.1]
            if known:
                axes.errorbar(*zip(*known, strict=True), fmt=style, markersize=4, linewidth=1, label=title)
            axes.set_ylabel(label)
    amplitudes.set_title("Coefficients")
    legend(amplitudes, place="best")
    logarithmic(scales, "x")
    scales.set_xticks(shapes, [shape_name(shape) for shape in shapes])
    scales.set_xlabel(SYMBOL[geometry])
    return figure
