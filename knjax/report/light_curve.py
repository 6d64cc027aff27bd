"""The data with the model, and the residuals: one panel for a bolometric curve, or one for each band."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from knjax.bayes.likelihood import MAG_PER_DEX
from knjax.bayes.result import FitResult
from knjax.observations import LightCurve, Photometry
from knjax.observations.photometry import AB_ZERO_MJY
from knjax.report.labels import one_line
from knjax.report.style import COMPONENTS, INK, POSTERIOR, log_axis

FAINT_SIGMA = 3
"""A flux under this many errors has no useful magnitude, and is drawn at this many errors above itself."""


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
    return (
        _bolometric(result.data, model) if isinstance(result.data, LightCurve) else _bands(result.data, model)
    )


def _bolometric(curve: LightCurve, model: xr.Dataset) -> Figure:
    figure = Figure((7, 5.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    figure.subplots_adjust(0.1, 0.1, 0.98, 0.98, hspace=0.06)
    light, quantiles = curve.log10_luminosity, model["log10_luminosity"].values
    residual = light - model["median_at_points"].values
    shown = _Shown(
        curve.time_days, light, residual, curve.err_minus_dex, curve.err_plus_dex, curve.upper_limit
    )
    _draw_panel(top, bottom, shown, model, quantiles)

    # One huge error bar, or a faint component, must not flatten the rest.
    seen = np.concatenate([light, quantiles[2]])
    top.set_ylim(seen.min() - 0.3, seen.max() + 0.3)
    reach = max(np.abs(residual).max() + np.median(shown.plus), np.median(quantiles[4] - quantiles[0]))
    top.set_ylabel("log₁₀ L (erg/s)")
    bottom.set(
        xlabel="days since the merger", ylabel="data − model (dex)", ylim=(-1.15 * reach, 1.15 * reach)
    )
    top.legend(frameon=False, loc="upper right" if quantiles[2, 0] > quantiles[2, -1] else "lower right")
    return figure


def _bands(data: Photometry, model: xr.Dataset) -> Figure:
    everything, count = _magnitudes(data, model["median_at_points"].values), len(data.filters)
    across = count if count <= 3 else 2 if count == 4 else 3 if count <= 12 else 4
    down = -(-count // across)
    width, height = max(0.8 + 3.1 * across, 6), 1.1 + 2.9 * down
    figure = Figure((width, height))
    margins = {
        "left": 0.8 / width,
        "right": 1 - 0.1 / width,
        "bottom": 0.55 / height,
        "top": 1 - 0.6 / height,
    }
    grid = figure.add_gridspec(down, across, wspace=0.05, hspace=0.13, **margins)

    # All panels have the same scales, so that colours can be read from them.
    seen = ~everything.limit if not everything.limit.all() else everything.limit
    span = (
        everything.value[seen].max() + 1,
        min(everything.value[seen].min(), model["magnitude"][2].min()) - 1,
    )
    reach = 1.15 * np.quantile(np.abs(everything.residual[seen]) + np.nan_to_num(everything.plus[seen]), 0.99)
    first, last = model["first_trusted_days"].max().item(), model["last_trusted_days"].min().item()
    legend: dict[str, Any] = {}
    for number, band in enumerate(data.filters):
        top, bottom = grid[number].subgridspec(2, 1, height_ratios=(3, 1), hspace=0).subplots(sharex=True)
        own, shown = model.sel(band=band), _Shown(*(x[data.band == band] for x in everything))
        # A point beyond the panel is drawn at its edge, so that none is hidden.
        shown = shown._replace(
            value=np.where(shown.limit, np.clip(shown.value, span[1] + 0.2, span[0] - 0.2), shown.value),
            residual=np.where(shown.limit, shown.residual, np.clip(shown.residual, -reach, reach)),
        )
        _draw_panel(top, bottom, shown, own, own["magnitude"].values, most_ticks=5)
        start, end = top.get_xlim()
        for low, high in ((start, min(first, end)), (max(last, first, start), end)):
            if low < high:
                top.axvspan(low, high, color="0.93", zorder=0, label="colours not to be trusted")
        top.text(0.97, 0.95, one_line(band), ha="right", va="top", transform=top.transAxes, parse_math=False)
        top.set_ylim(span)
        bottom.set_ylim(1.08 * reach, -1.08 * reach)
        for axes, name in ((top, "AB magnitude"), (bottom, "data − model")):
            axes.tick_params(labelsize=8, labelleft=number % across == 0)
            axes.set_ylabel(name if number % across == 0 else None, size=9)
        legend |= dict(zip(*top.get_legend_handles_labels()[::-1], strict=True))
    figure.supxlabel("days since the merger, as observed", size=10, y=0.08 / height)
    figure.legend(legend.values(), legend.keys(), loc="upper center", ncols=4, frameon=False, fontsize=8)
    return figure


def _magnitudes(data: Photometry, model: np.ndarray) -> _Shown:
    faint = (data.flux_mjy < FAINT_SIGMA * data.error_mjy) & (data.error_mjy > 0)
    ceiling = np.where(faint, np.maximum(data.flux_mjy, 0) + FAINT_SIGMA * data.error_mjy, 1)
    value = np.where(faint, AB_ZERO_MJY - MAG_PER_DEX * np.log10(ceiling), data.magnitude)
    return _Shown(
        data.time_days, value, value - model, data.error_mag, data.error_mag, data.upper_limit | faint
    )


def _draw_panel(
    top: Any, bottom: Any, shown: _Shown, model: xr.Dataset, quantiles: np.ndarray, most_ticks: int = 7
) -> None:
    days, limit = model["time_days"].values, shown.limit
    style = {"ms": 1.5, "lw": 0.3, "alpha": 0.4} if len(limit) > 150 else {"ms": 4, "lw": 1}
    errors = np.array([shown.minus, shown.plus])[:, ~limit]
    for axes, values, curves in (
        (top, shown.value, quantiles),
        (bottom, shown.residual, quantiles - quantiles[2]),
    ):
        axes.fill_between(days, curves[0], curves[4], color=POSTERIOR, alpha=0.2, lw=0, label="model, 90%")
        axes.fill_between(days, curves[1], curves[3], color=POSTERIOR, alpha=0.4, lw=0, label="model, 50%")
        axes.plot(days, curves[2], color=POSTERIOR, lw=1)
        axes.errorbar(
            shown.time_days[~limit], values[~limit], errors, fmt="o", color=INK, label="data", **style
        )
        if limit.any():
            axes.plot(
                shown.time_days[limit], values[limit], "v", color=INK, mfc="white", label="upper limits"
            )
    if len(model["component"]) > 1:
        for name, part, colour in zip(
            model["component"].values, model["components"].values, COMPONENTS, strict=False
        ):
            top.plot(days, part, "--", color=colour, lw=1.2, label=f"component {name}, median")
    bottom.set(xscale="log", xlim=days[[0, -1]])
    log_axis(bottom.xaxis, *days[[0, -1]], most=most_ticks)
