"""Our counterpart of each figure of Darbha & Kasen (2020), under the paper's number."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from knjax.paper.figures import coefficients, light_curves, shapes, spectra
from knjax.paper.runs import CONSTANT
from knjax.paper.study import Study


class Plate(NamedTuple):
    """A figure that is yet to be drawn."""

    name: str
    caption: str
    draw: Callable[[], Figure]


def plates(study: Study, draws: Study, with_spectra: list[xr.Dataset]) -> list[Plate]:
    """The figures in the paper's order. `draws` is the study resampled, for error bars."""
    example, uniform = study.model(4), study.model(4, profile=CONSTANT)
    torus = study.model(3, "torus", CONSTANT)
    return [
        Plate("geometries", "The three geometries, cut through their axis.", shapes.geometries),
        Plate(
            "light-curves",
            "Light curves of the ellipsoid with R = 4 and the broken power law. The dashed coloured curves "
            "are the sphere's times the projection factor. The vertical line is the peak of L_av.",
            partial(light_curves.light_curves, example),
        ),
        Plate(
            "spectra",
            "Spectra of the same ellipsoid, for 0.01 solar masses and κ = 1 cm²/g.",
            partial(spectra.spectra_by_angle, *with_spectra),
        ),
        Plate(
            "angles",
            "The same ellipsoid's luminosity against the viewing angle, at several times.",
            partial(light_curves.angular_profiles, example),
        ),
        Plate(
            "pole-over-equator",
            "Pole over equator for broken power-law ellipsoids. The vertical line is the sphere's peak.",
            partial(light_curves.pole_over_equator, study),
        ),
        Plate(
            "light-curves-constant",
            "As figure 2, for the ellipsoid with R = 4 and constant density.",
            partial(light_curves.light_curves, uniform),
        ),
        Plate(
            "light-curves-torus",
            "As figure 2, for the torus with K = 3 and constant density.",
            partial(light_curves.light_curves, torus),
        ),
        Plate("angles-torus", "As figure 4, for that torus.", partial(light_curves.angular_profiles, torus)),
        Plate(
            "degeneracy",
            "From its bright side an ellipsoid fades faster, as does a sphere that thermalises less well.",
            partial(light_curves.degeneracy, study),
        ),
        Plate("areas", "Projected areas, with the corrected formula for the caps.", shapes.projected_areas),
        Plate(
            "k-ellipsoid",
            "k(τ) of ellipsoids, with its fit (dashed). The vertical line is the sphere's peak.",
            partial(coefficients.strength, study, draws, "ellipsoid"),
        ),
        Plate("k-torus", "As figure 11, for tori.", partial(coefficients.strength, study, draws, "torus")),
        Plate(
            "mean-ellipsoid",
            "The angle-averaged light of ellipsoids over the sphere's, with its fit (dashed). Coefficients "
            "with an error above 0.1 are left out.",
            partial(coefficients.excess, study, draws, "ellipsoid"),
        ),
        Plate("mean-torus", "As figure 13, for tori.", partial(coefficients.excess, study, draws, "torus")),
    ]
