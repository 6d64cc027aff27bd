"""Fit AT2017gfo with the viewing angle from VLBI, and write the report."""

import knjax

curve = knjax.read_light_curve("at2017gfo")  # or the path of your own file
result = knjax.fit(
    curve,
    priors={"inclination_deg": "normal(22, 3)"},
    draws=300,  # the default, 1000, gives steadier intervals
)
print(result)
print(f"The ejecta are oblate with probability {(result.posterior['shape'] > 1).mean():.2f}.")

knjax.save_fit(result, "knjax-fit")
print("Open knjax-fit/report.html")
