"""What would three nights in four bands tell of a kilonova at 150 Mpc? Make a mock, and fit it."""

import numpy as np

import knjax

mass_msun, kappa, beta, distance_mpc = 0.03, 1.0, 0.2, 150.0
plan = knjax.predict_magnitudes(
    knjax.Ellipsoid(axial_ratio=1.0, beta=beta),
    mass_msun=mass_msun,
    kappa=kappa,
    inclination_deg=0,
    distance_mpc=distance_mpc,
    bands=["r", "z", "J", "Ks"],
    time_days=[0.6, 1.5, 2.5],
)
print(plan.to_pandas().pivot(index="time_days", columns="band", values="magnitude").round(2))

error_mag = np.full(plan.sizes["point"], 0.08)
mock = knjax.Photometry(
    time_days=plan.time_days.values,
    band=plan.band.values,
    magnitude=np.random.default_rng(0).normal(plan.magnitude, error_mag),
    error_mag=error_mag,
    upper_limit=np.zeros(error_mag.size, bool),
    extinction_corrected=True,  # the plan has no dust
)
result = knjax.fit(mock, geometry="sphere", distance_mpc=distance_mpc, temperature_floor_k=0, draws=200)

# Colour gives a speed, which a bolometric curve cannot, and so parts κ from β.
for name, truth in {"mass_msun": mass_msun, "beta": beta, "kappa": kappa}.items():
    low, high = np.quantile(result.posterior[name], [0.05, 0.95])
    print(f"{name}: {low:.3g} to {high:.3g} at 90%; the truth is {truth:g}")
