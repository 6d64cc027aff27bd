"""A cut through the ejecta in velocity, with the line of sight."""

from typing import Any

import jax
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Wedge

from knjax.bayes.devices import compiled
from knjax.bayes.result import FitResult
from knjax.report.style import COMPONENTS, INK

_OUTLINES = 12


def sketch_figure(result: FitResult) -> Figure:
    """The median ejecta filled, and some draws of the posterior as outlines."""
    problem = result.problem
    draws = {name: result.posterior[name].values.ravel() for name in problem.free}
    picked = np.linspace(0, len(draws[problem.free[0]]) - 1, _OUTLINES).astype(int)
    values = problem.complete({name: np.append(np.median(x), x[picked]) for name, x in draws.items()})
    figure = Figure((4.6, 4.6))
    axes = figure.add_axes((0.16, 0.12, 0.8, 0.8), aspect="equal")

    if problem.kilonova.cone:
        opening, reach = np.ravel(values["half_angle_deg"])[0], 1.0
        axes.add_patch(Wedge((0, 0), 1, 0, 360, color=COMPONENTS[1], alpha=0.6, lw=0))
        for pole in (90, 270):
            axes.add_patch(Wedge((0, 0), 1, pole - opening, pole + opening, color=COMPONENTS[0], lw=0))
        axes.set(xticks=[], yticks=[], xlabel="blue caps and red belt (not to scale)")
    else:
        pairs = zip(problem.kilonova.components, COMPONENTS, strict=False)
        reach = max(_draw_component(axes, part, values, colour) for part, colour in pairs)
        axes.set(xlabel="equatorial velocity (c)", ylabel="polar velocity (c)")
        if len(parts := problem.kilonova.components) > 1:
            keys = [
                Patch(color=colour, alpha=0.45, lw=0, label=f"{part.suffix[1:]}: {part.geometry}")
                for part, colour in zip(parts, COMPONENTS, strict=False)
            ]
            axes.legend(handles=keys, loc="lower left", frameon=False, fontsize=9)

    if "inclination_deg" in (*problem.free, *problem.fixed):
        low, median, high = np.quantile(
            draws.get("inclination_deg", values["inclination_deg"]), [0.05, 0.5, 0.95]
        )
        axes.add_patch(
            Wedge((0, 0), 1.2 * reach, 90 - high, 90 - low, width=0.12 * reach, color=INK, alpha=0.25, lw=0)
        )
        tip = 1.3 * reach * np.array([np.sin(np.radians(median)), np.cos(np.radians(median))])
        axes.annotate("", tuple(tip), (0, 0), arrowprops={"arrowstyle": "-|>", "color": INK})
        spread = f" ({low:.0f}° to {high:.0f}°)" if high > low else ""
        axes.set_title(f"line of sight: {median:.0f}°{spread}", size=11)
    axes.axvline(0, color=INK, lw=0.5, ls=":")
    axes.set(xlim=(-1.45 * reach, 1.45 * reach), ylim=(-1.45 * reach, 1.45 * reach))
    return figure


def _draw_component(axes: Any, part: Any, values: dict[str, Any], colour: str) -> float:
    def outline(family: Any, shape: Any, beta: Any) -> Any:
        latitude = np.sin(np.linspace(0, np.pi / 2, 81))
        return family.ejecta_at(shape, beta).place(np.ones(81), latitude)[:2]

    shape, beta = (np.broadcast_to(part.own(values, name), 1 + _OUTLINES) for name in ("shape", "beta"))
    radius, height = jax.device_get(
        compiled(jax.vmap(outline, (None, 0, 0)))(part.emulator.family, shape, beta)
    )
    # The surface is given above the equator and to one side; the rest is its mirror image.
    x, y = np.hstack([radius[:, ::-1], radius]), np.hstack([height[:, ::-1], -height])
    for side in (1, -1):
        axes.fill(side * x[0], y[0], color=colour, alpha=0.45, lw=0)
        axes.plot(side * x[1:].T, y[1:].T, color=colour, alpha=0.35, lw=0.6)
    return float(np.hypot(radius, height).max())
