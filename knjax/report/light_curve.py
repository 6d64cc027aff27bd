"""The data with the model's bands, and the residuals."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from knjax.bayes.result import FitResult
from knjax.observations import LightCurve
from knjax.report.style import COMPONENTS, INK, POSTERIOR, log_axis


def light_curve_figure(result: FitResult) -> Figure:
    curve, bands = result.curve, result.data["bands"].to_dataset()
    time_days, band = bands["time_days"].values, bands["log10_luminosity"].values
    figure = Figure((7, 5.2))
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1.2))
    figure.subplots_adjust(0.1, 0.1, 0.98, 0.98, hspace=0.06)

    for axes, base in ((top, 0), (bottom, band[2])):
        axes.fill_between(
            time_days, band[0] - base, band[4] - base, color=POSTERIOR, alpha=0.2, lw=0, label="model, 90%"
        )
        axes.fill_between(
            time_days, band[1] - base, band[3] - base, color=POSTERIOR, alpha=0.4, lw=0, label="model, 50%"
        )
        axes.plot(time_days, band[2] - base, color=POSTERIOR, lw=1)
    _draw_points(top, curve, curve.log10_luminosity)
    residuals = curve.log10_luminosity - bands["median_at_points"].values
    _draw_points(bottom, curve, residuals)
    if len(bands["component"]) > 1:
        for name, part, colour in zip(
            bands["component"].values, bands["components"].values, COMPONENTS, strict=False
        ):
            top.plot(time_days, part, "--", color=colour, lw=1.2, label=f"component {name}, median")

    # One huge error bar, or a faint component, must not flatten the rest.
    shown = np.concatenate([curve.log10_luminosity, band[2]])
    top.set_ylim(shown.min() - 0.3, shown.max() + 0.3)
    reach = 1.15 * max(np.abs(residuals).max() + np.median(curve.err_plus_dex), np.median(band[4] - band[0]))
    bottom.set(xscale="log", xlim=time_days[[0, -1]], ylim=(-reach, reach))
    log_axis(bottom.xaxis, *time_days[[0, -1]])
    top.set_ylabel("log₁₀ L (erg/s)")
    bottom.set(xlabel="days since the merger", ylabel="data − model (dex)")
    top.legend(frameon=False, loc="upper right" if band[2, 0] > band[2, -1] else "lower right")
    return figure


def _draw_points(axes: Any, curve: LightCurve, values: np.ndarray) -> None:
    limit, crowded = curve.upper_limit, len(curve) > 150
    errors = np.array([curve.err_minus_dex, curve.err_plus_dex])[:, ~limit]
    style = {"ms": 1.5, "lw": 0.3, "alpha": 0.4} if crowded else {"ms": 4, "lw": 1}
    axes.errorbar(curve.time_days[~limit], values[~limit], errors, fmt="o", color=INK, label="data", **style)
    if limit.any():
        axes.plot(curve.time_days[limit], values[limit], "v", color=INK, mfc="white", label="upper limits")
