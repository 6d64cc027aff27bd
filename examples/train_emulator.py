"""Train an emulator for a heating law of your own, and load it again.

The numbers here are tiny, so that it ends in seconds. Leave them out for the small preset, or give
preset="full". Run it twice: the second time finds its simulations in magnetar.work.
"""

import jax
from jax import Array

import knjax


def spin_down(tau: Array, lifetime: float) -> Array:
    return 1 / (lifetime * (1 + tau / lifetime) ** 2)


heating = knjax.FunctionHeating(spin_down, lifetime=0.3)
knjax.train(
    "magnetar.npz",
    knjax.Ellipsoid(profile=knjax.ConstantDensity()),
    heating=heating,
    ranges={"shape": (1, 3), "beta": 0.2, "lifetime": (0.1, 1)},
    runs=8,
    packets=50_000,
    validation_runs=2,
    validation_packets=100_000,
    colour_runs=0,  # no spectra, and so no magnitudes
    steps=1000,
)

# A file holds no code, so the law is given again.
emulator = knjax.load_emulator("magnetar.npz", heating=heating)
print(f"Error against other runs: at most {emulator.validation['rms_bound']:.1%} rms")

slope = jax.grad(lambda shape: emulator.log10_luminosity(0.3, 0.9, shape=shape, beta=0.2, lifetime=0.5))(2.0)
print(f"d log10 L / dR = {slope:.2f} at tau = 0.3, seen from near the pole")
