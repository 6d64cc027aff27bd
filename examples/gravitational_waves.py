"""The Hubble constant with and without the kilonova. All data here are MOCK, made with H0 = 70 km/s/Mpc."""

import jax
import numpy as np

import knjax

rng = np.random.default_rng(0)

# Gravitational waves measure an amplitude, so a source seen nearer the pole is placed farther away.
# Real samples come from knjax.read_gw_samples("posterior.h5", angle_unit="rad").
cosine = rng.uniform(0.3, 1, 5000)
distance = 40 * (1 + cosine**2) / (1 + np.cos(np.radians(40)) ** 2) * rng.lognormal(0, 0.03, 5000)
samples = knjax.GwSamples(distance, np.degrees(np.arccos(cosine)))

# A well-measured kilonova at 40 Mpc and 40 degrees. Without a known shape its angle could not be told.
known = {"shape": 3.0, "beta": 0.15, "tau_e": 3.0}
truth = known | {"mass_msun": 0.03, "kappa_over_beta": 15.0, "inclination_deg": 40.0}
days, errors = np.geomspace(0.3, 20, 20), np.full(20, 0.02)
light = np.asarray(jax.jit(knjax.make_problem("at2017gfo").log10_luminosity)(truth, days))

# It has error bars and no scatter, so that the result shows what such data measure and not one draw's luck.
curve = knjax.LightCurve(days, light, errors, errors, days < 0, name="mock", distance_mpc=40)

result = knjax.fit(curve, fix=known, gw_samples=samples, host_velocity_kms=(2800, 50), draws=300)
h0 = result.summary["parameters"]["h0_kms_mpc"]
print("H0 without the kilonova: {median:.0f} ({q05:.0f} to {q95:.0f})".format(**h0["prior"]))
print("H0 with the kilonova:    {median:.0f} ({q05:.0f} to {q95:.0f})".format(**h0))
