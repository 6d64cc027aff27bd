"""How the shipped coefficients are made: fit each simulation, smooth over the shape, measure what is left."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from knjax.prescription.curves import WINDOW, luminosity, smoothed
from knjax.prescription.fitting import fit_coefficients, prescribed
from knjax.prescription.formula import Coefficients
from knjax.prescription.resampling import Estimate, resampled
from knjax.prescription.shipped import FORMS, Family, evaluate

# No run counts as better than this, so that the best few do not leave the polynomial free elsewhere.
_ERROR_FLOOR = 0.005


def fit_family(tables: Sequence[xr.Dataset], sphere: xr.Dataset) -> Family:
    """The record for aspherical `tables` that differ only in shape, and their `sphere`."""
    random = np.random.default_rng(0)
    spheres = resampled(sphere, random)
    shapes = np.array([table.attrs["shape"] for table in tables], float)
    fits = np.array(
        [[Estimate.of(c) for c in fit_coefficients(resampled(t, random), spheres)] for t in tables]
    )
    k_0, tau_b, alpha, tau_g = fits.transpose(1, 2, 0)

    # A spheroid's excess is of second order in its distortion, and so exactly 0 for the sphere.
    alpha_powers = [2, 3, 4] if tables[0].attrs["geometry"] == "ellipsoid" else [0, 1, 2, 3]
    family: Family = {
        "shapes": [shapes.min(), shapes.max()],
        "polynomials": {
            "ln_k_0": _polynomial(shapes, _logarithm(k_0), [0, 1, 2, 3]),
            "ln_tau_b": _polynomial(shapes, _logarithm(tau_b), [0, 1, 2, 3]),
            "alpha": _polynomial(shapes, alpha, alpha_powers),
            "ln_tau_g": _polynomial(shapes, _logarithm(tau_g), [0, 1, 2]),
        },
    }
    family["runs"] = [
        {
            "shape": shape,
            "packets": int(table.attrs["packets"]),
            **dict(zip(Coefficients._fields, fit.round(4).tolist(), strict=True)),
            "errors": {
                form: prescription_error(table, sphere, evaluate(family, shape, form)) for form in FORMS
            },
        }
        for table, shape, fit in zip(tables, shapes, fits, strict=True)
    ]
    return family


def prescription_error(table: xr.Dataset, sphere: xr.Dataset, coefficients: Coefficients) -> dict[str, Any]:
    """The "rms" and the "worst" of |prescription / transport - 1|, over all μ and evenly in log τ."""
    ratio = prescribed(table, sphere, Coefficients(*map(float, coefficients))) / luminosity(table)
    miss = abs(smoothed(ratio).sel(tau=WINDOW).values - 1)
    return {"rms": round(np.sqrt(np.mean(miss**2)), 3), "worst": round(miss.max(), 3)}


def _logarithm(fits: np.ndarray) -> np.ndarray:
    value, error = fits
    return np.array([np.log(value), error / value])


def _polynomial(shapes: np.ndarray, fits: np.ndarray, powers: list[int]) -> list[float]:
    value, error = fits
    weights = 1 / np.hypot(error, _ERROR_FLOOR)
    return np.polynomial.polynomial.polyfit(np.log(shapes), value, powers, w=weights).round(6).tolist()
