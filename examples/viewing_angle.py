"""Give a viewing angle to a spherical light curve that came from any model."""

import numpy as np

from knjax import Ellipsoid, apply_viewing_angle

# The spherical model: its parameters, and its bolometric light curve (made up here).
mass_msun, kappa, beta = 0.04, 0.5, 0.1
time_days = np.array([0.5, 1.0, 2.0, 4.0, 8.0, 16.0])
log10_luminosity = np.array([41.75, 41.74, 41.55, 41.15, 40.65, 40.20])

# The same mass and kinetic energy, three times as wide as high.
ejecta = Ellipsoid(axial_ratio=3.0, beta=beta)

print("log10 L at day", *(f"{day:6g}" for day in time_days))
print("        sphere", *(f"{value:6.2f}" for value in log10_luminosity))
for inclination_deg in (0, 30, 60, 90):
    seen = apply_viewing_angle(
        time_days,
        log10_luminosity,
        ejecta,
        inclination_deg=inclination_deg,
        mass_msun=mass_msun,
        kappa=kappa,
        form="refined",
    )
    print(f"{inclination_deg:6d} degrees", *(f"{value:6.2f}" for value in np.asarray(seen)))
