"""The geometries and their projected areas."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Ellipse, Wedge

from knjax.ejecta.areas import caps_area, ellipsoid_area, torus_area
from knjax.paper.figures.style import colours, legend, panels

_BODY: dict[str, Any] = {"facecolor": "#cfe0ee", "edgecolor": "#1f4e79"}


def geometries() -> Figure:
    """Sections through the axis of symmetry."""
    figure, (ellipsoid, torus, cone) = panels(3)
    ellipsoid.add_patch(Ellipse((0, 0), 2, 1, **_BODY))
    for side in (-1, 1):
        torus.add_patch(Circle((0.75 * side, 0), 0.25, **_BODY))
    cone.add_patch(Circle((0, 0), 0.7, facecolor="#f0cdb8", edgecolor="#8c3b0c"))
    for middle in (90, 270):
        cone.add_patch(Wedge((0, 0), 0.7, middle - 35, middle + 35, **_BODY))
    cone.text(0.03, 0.25, "θ_c")
    for axes, name, start, end in (
        (ellipsoid, "a_x", (0, 0), (1, 0)),
        (ellipsoid, "a_z", (0, 0), (0, 0.5)),
        (torus, "a_c", (0, 0), (0.75, 0)),
        (torus, "a_t", (0.75, 0), (0.75, 0.25)),
        (cone, "a", (0, 0), (0.7, 0)),
    ):
        axes.annotate("", end, start, arrowprops={"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0})
        axes.annotate(name, np.add(start, end) / 2, (4, 4), textcoords="offset points")
    titles = ("Ellipsoid, R = a_x / a_z", "Torus, K = a_c / a_t", "Cones in a sphere")
    for axes, title in zip((ellipsoid, torus, cone), titles, strict=True):
        axes.axvline(0, color="0.4", linestyle=":", linewidth=1)
        axes.set(title=title, xlim=(-1.1, 1.1), ylim=(-0.8, 0.8), aspect=1, xticks=[], yticks=[])
        axes.set(xlabel="v_x", ylabel="v_z")
    return figure


def projected_areas() -> Figure:
    """Each area against μ, over its value at the pole."""
    figure, row = panels(3)
    mu = np.linspace(-1, 1, 401)
    kinds = (
        ("Ellipsoid", "R", ellipsoid_area, (1.5, 2.0, 3.0, 4.0, 5.0, 6.0)),
        ("Torus", "K", torus_area, (1.0, 1.5, 2.0, 3.0, 4.0, 5.0)),
        ("Conical caps", "θ_c (°)", caps_area, (10.0, 20.0, 30.0, 45.0, 60.0, 75.0)),
    )
    for axes, (title, symbol, area, shapes) in zip(row, kinds, strict=True):
        for shape, colour in zip(shapes, colours(len(shapes)), strict=True):
            values = np.asarray(area(mu, shape))
            axes.plot(mu, values / values[-1], color=colour, label=f"{shape:g}")
        axes.set(title=title, xlabel="μ", ylabel="A(μ) / A(1)", xlim=(-1, 1), ylim=(0, 1.05))
        legend(axes, 1, "lower right", symbol)
    return figure
