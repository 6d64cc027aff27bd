"""The data with the model, and the residuals: one panel for a bolometric curve, or one for each band."""

from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from knjax.bayes.likelihood import MAG_PER_DEX
from knjax.bayes.result import FitResult
from knjax.observations import LightCurve, Photometry
from knjax.observations.photometry import AB_ZERO_MJY
from knjax.report.style import COMPONENTS, INK, POSTERIOR, PRIOR, drawable, log_axis

FAINT_SIGMA = 3
"""A flux under this many errors has no useful magnitude, and is drawn at this many errors above itself."""
_KEY_ORDER = ("data", "upper", "beyond", "model", "component", "±", "colours")


class _Shown(NamedTuple):
    """The points of one panel."""

    time_days: np.ndarray
    value: np.ndarray
    residual: np.ndarray
    minus: np.ndarray
    plus: np.ndarray
    limit: np.ndarray


def light_curve_figure(result: FitResult) -> Figure:
    model = result.tree["model"].to_dataset()
    medians = {name: row["median"] for name, row in result.summary["parameters"].items()}
    scatters = [(result.summary["fixed"] | medians)[name] for name in result.problem.scatters]
    if isinstance(result.data, LightCurve):
        return _bolometric(result.data, model, scatters[0])
    return _bands(result.data, model, np.broadcast_to(scatters, len(result.data.filters)))


def _bolometric(curve: LightCurve, model: xr.Dataset, scatter: float) -> Figure:
    figure = Figure((7, 5.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    figure.subplots_adjust(0.1, 0.1, 0.98, 0.98, hspace=0.06)
    light, quantiles = curve.log10_luminosity, model["log10_luminosity"].values
    residual = light - model["median_at_points"].values
    shown = _Shown(
        curve.time_days, light, residual, curve.err_minus_dex, curve.err_plus_dex, curve.upper_limit
    )

    # One huge error bar, or a faint component, must not flatten the rest.
    seen = np.concatenate([light, quantiles[2]])
    margin = max(0.3, 0.07 * np.ptp(seen))
    reach = np.abs(residual[~shown.limit]).max() + np.median(shown.plus)
    reach = 1.15 * max(reach, np.median(quantiles[4] - quantiles[0]), scatter)
    top.set(ylabel="log₁₀ L (erg/s)", ylim=(seen.min() - margin, seen.max() + margin))
    bottom.set(xlabel="days since the merger", ylabel="data − model (dex)", ylim=(-reach, reach))
    _draw_panel(top, bottom, shown, model, quantiles, scatter)
    corner = "lower left" if quantiles[2, 0] > quantiles[2, -1] else "lower right"
    top.legend(*_keys(figure), frameon=False, loc=corner, fontsize=9)
    return figure


def _bands(data: Photometry, model: xr.Dataset, scatters: np.ndarray) -> Figure:
    everything, count = _magnitudes(data, model["median_at_points"].values), len(data.filters)
    across = count if count <= 3 else 2 if count == 4 else 3 if count <= 12 else 4 if count <= 20 else 5
    down, side = -(-count // across), 2.6 if across <= 3 else 2.1
    width, height = max(1 + side * across, 6.5), 1.4 + side * down
    figure = Figure((width, height))
    margins = {
        "left": 0.85 / width,
        "right": 1 - 0.15 / width,
        "bottom": 0.5 / height,
        "top": 1 - 0.9 / height,
    }
    grid = figure.add_gridspec(down, across, wspace=0.07, hspace=0.16, **margins)

    # All panels have the same scales, so that colours can be read from them.
    seen = ~everything.limit if not everything.limit.all() else everything.limit
    faintest = everything.value[seen].max()
    brightest = min(everything.value[seen].min(), model["magnitude"][2].min().item())
    margin = max(1, 0.07 * (faintest - brightest))
    reach = np.quantile(np.abs(everything.residual[seen]) + np.nan_to_num(everything.plus[seen]), 0.99)
    reach = 1.25 * max(reach, scatters.max())
    first, last = model["first_trusted_days"].max().item(), model["last_trusted_days"].min().item()
    for number, (band, curve) in enumerate(data.filters.items()):
        pair: Any = grid[number].subgridspec(2, 1, height_ratios=(3, 1), hspace=0)
        top, bottom = pair.subplots(sharex=True)
        top.set_ylim(faintest + margin, brightest - margin)
        bottom.set_ylim(reach, -reach)
        own, shown = model.sel(band=band), _Shown(*(x[data.band == band] for x in everything))
        _draw_panel(top, bottom, shown, own, own["magnitude"].values, scatters[number], most_ticks=5)
        start, end = top.get_xlim()
        for low, high in ((start, min(first, end)), (max(last, first, start), end)):
            if low < high:
                top.axvspan(low, high, color="0.93", zorder=0, label="colours not to be trusted")
        plain = {"y": 1, "pad": 3, "parse_math": False}
        top.set_title(drawable(band, int(5.5 * side)), loc="left", size=10, **plain)
        top.set_title(drawable(PurePath(curve.name).name, 17), loc="right", size=7, color="0.35", **plain)
        for axes, name in ((top, "AB magnitude"), (bottom, "data −\nmodel")):
            axes.tick_params(labelsize=8, labelleft=number % across == 0)
            axes.set_ylabel(name if number % across == 0 else None, size=9)
        top.locator_params("y", integer=True, nbins=6)
        bottom.tick_params(labelbottom=number + across >= count)
    figure.supxlabel("days since the merger, as observed", size=10, y=0.08 / height)
    figure.legend(*_keys(figure), loc="upper center", ncols=4, frameon=False, fontsize=8)
    return figure


def _keys(figure: Figure) -> tuple[list[Any], list[str]]:
    """A legend's handles and labels: one for each thing that any panel shows."""
    found: dict[str, Any] = {}
    for axes in figure.axes:
        found |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    labels = [label for start in _KEY_ORDER for label in found if label.startswith(start)]
    return [found[label] for label in labels], labels


def _magnitudes(data: Photometry, model: np.ndarray) -> _Shown:
    faint = (data.flux_mjy < FAINT_SIGMA * data.error_mjy) & (data.error_mjy > 0)
    ceiling = np.where(faint, np.maximum(data.flux_mjy, 0) + FAINT_SIGMA * data.error_mjy, 1)
    value = np.where(faint, AB_ZERO_MJY - MAG_PER_DEX * np.log10(ceiling), data.magnitude)
    return _Shown(
        data.time_days, value, value - model, data.error_mag, data.error_mag, data.upper_limit | faint
    )


def _draw_points(axes: Any, shown: _Shown, values: np.ndarray) -> None:
    """A point beyond the panel is drawn at its edge in another colour: neither hidden nor misread."""
    style = {"ms": 1.5, "lw": 0.3, "alpha": 0.4} if len(values) > 150 else {"ms": 4, "lw": 1}
    low, high = sorted(axes.get_ylim())
    edge = np.clip(values, low + 0.05 * (high - low), high - 0.05 * (high - low))
    inside, days = edge == values, shown.time_days
    if (rows := inside & ~shown.limit).any():
        errors = [shown.minus[rows], shown.plus[rows]]
        axes.errorbar(days[rows], values[rows], errors, fmt="o", color=INK, label="data", **style)
    if (rows := inside & shown.limit).any():
        axes.plot(days[rows], values[rows], "v", color=INK, mfc="white", ms=5, label="upper limits")
    for rows, marker in ((~inside & shown.limit, "v"), (~inside & ~shown.limit, "o")):
        if rows.any():
            axes.plot(days[rows], edge[rows], marker, color=PRIOR, ms=4, label="beyond the panel")


def _draw_panel(
    top: Any,
    bottom: Any,
    shown: _Shown,
    model: xr.Dataset,
    quantiles: np.ndarray,
    scatter: float,
    most_ticks: int = 7,
) -> None:
    """Into axes whose vertical limits are set."""
    days = model["time_days"].values
    for axes, values, curves in (
        (top, shown.value, quantiles),
        (bottom, shown.residual, quantiles - quantiles[2]),
    ):
        axes.plot(days, curves[2], color=POSTERIOR, lw=1, label="model, median")
        axes.fill_between(days, curves[1], curves[3], color=POSTERIOR, alpha=0.4, lw=0, label="model, 50%")
        axes.fill_between(days, curves[0], curves[4], color=POSTERIOR, alpha=0.2, lw=0, label="model, 90%")
        _draw_points(axes, shown, values)
    if scatter:
        bottom.hlines([-scatter, scatter], *days[[0, -1]], colors="0.4", ls=":", lw=0.8, label="± scatter")
    if len(model["component"]) > 1:
        for name, part, colour in zip(
            model["component"].values, model["components"].values, COMPONENTS, strict=False
        ):
            top.plot(days, part, "--", color=colour, lw=1.2, label=f"component {name}, median")
    bottom.set(xscale="log", xlim=days[[0, -1]])
    log_axis(bottom.xaxis, days[0], days[-1], most=most_ticks)
