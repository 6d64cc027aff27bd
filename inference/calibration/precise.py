"""Well-sampled mocks from the transport, with 0.01 dex errors and known shape and beta."""

import warnings
from pathlib import Path

import numpy as np

import knjax
from knjax.cli.runtime import start_jax
from knjax.report.labels import rounded
from knjax.transport import physical_curve, simulate_grid

MASS, KAPPA, BETA, TAU_E, ERROR_DEX = 0.03, 1.5, 0.15, 5.0, 0.01
SHAPES, ANGLES = (0.5, 3.0), (20, 50, 75)
NAMES = ("mass_msun", "kappa_over_beta", "inclination_deg")

start_jax()
warnings.simplefilter("ignore", knjax.KnjaxWarning)  # the table gives R-hat
rng = np.random.default_rng(0)
models = [(knjax.Ellipsoid(shape, BETA), knjax.RProcessHeating(TAU_E)) for shape in SHAPES]
tables = simulate_grid(models, Path(__file__).parent / "work" / "precise", packets=10_000_000)

print(f"| R | angle | {' | '.join(NAMES)} | span in mass | worst R-hat |\n|{' --- |' * 7}")
for shape, table in zip(SHAPES, tables, strict=True):
    for angle in ANGLES:
        curve = physical_curve(table, mass_msun=MASS, kappa=KAPPA, inclination_deg=angle).isel(
            time=slice(10, 50)
        )
        # The transport's own noise is part of the error.
        light = rng.normal(curve.log10_luminosity, np.sqrt(np.maximum(ERROR_DEX**2 - curve.error_dex**2, 0)))
        days, errors = curve.time_days.values, np.full(len(light), ERROR_DEX)
        mock = knjax.LightCurve(days, light, errors, errors, days < 0)
        rows = knjax.fit(mock, fix={"shape": shape, "beta": BETA}, draws=500).summary["parameters"]
        cells = " | ".join("{} ({}–{})".format(*rounded(rows[name])) for name in NAMES)
        span, worst = (
            rows["mass_msun"]["q95"] / rows["mass_msun"]["q05"],
            max(row["r_hat"] for row in rows.values()),
        )
        print(f"| {shape:g} | {angle}° | {cells} | {span:.2f} | {worst:.3f} |")
