"""Run the transport for flattened ejecta, and compare what two observers see."""

import knjax

ejecta = knjax.Ellipsoid(axial_ratio=4.0, beta=0.1)
table = knjax.simulate(ejecta, knjax.RProcessHeating(tau_e=10.0), packets=500_000, seed=0)

for inclination in (0, 90):
    curve = knjax.physical_curve(
        table.sel(tau=slice(0.04, 10)), mass_msun=0.01, kappa=1.0, inclination_deg=inclination
    )
    peak = curve.isel(time=curve.log10_luminosity.argmax("time"))
    print(f"At {inclination}°: log10 L peaks at {peak.log10_luminosity:.2f} after {peak.time_days:.2f} days")
