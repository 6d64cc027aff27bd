"""What the merger model's axis costs for a black hole's tidal tail. Delete work/ to simulate afresh."""

import warnings
from pathlib import Path

import numpy as np

import knjax
from knjax.cli.runtime import start_jax

WORK = Path(__file__).parent / "work"
BINARIES = ((4.0, 1.3, 0.5), (5.0, 1.4, 0.75), (8.0, 1.35, 0.9))  # two masses and the spin
DAYS, MICRONS, COSINES = (0.8, 1.6, 3.2, 6.3), (0.4, 0.9, 2.5), (0, 0.3, 0.7, 1)  # the edges of the blocks
MATTER = {"equatorial_kappa": 5.0, "wind_kappa": 1.0, "wind_beta": 0.07, "kappa_slope": 1.5}
# The merger model's nearest to a tail: cones as wide, as empty and as opaque as they can be.
NEAREST = {"polar_share": 0.1, "polar_angle_deg": 70.0, "polar_kappa": 0.3, "kappa_growth": 0.0}
NEAREST |= {"heating_scale": 1.0, "thermalisation_scale": 1.0}


def transported(ejecta, path):
    if not path.exists():
        bodies = (
            (knjax.crescent(ejecta["dynamical_beta"]), "dynamical_mass_msun", "equatorial_kappa"),
            (knjax.Ellipsoid(1.0, MATTER["wind_beta"]), "wind_mass_msun", "wind_kappa"),
        )
        parts = [
            knjax.Component(
                body,
                ejecta[mass],
                opacity=knjax.PowerLawOpacity(MATTER[kappa], slope=MATTER["kappa_slope"]),
                heating=knjax.YeHeating(0.25),
            )
            for body, mass, kappa in bodies
        ]
        WORK.mkdir(exist_ok=True)
        knjax.save_table(
            knjax.simulate_kilonova(knjax.Kilonova(parts), packets=600_000, resolution=0.5), path
        )
    return knjax.load_table(path)


def in_blocks(light):
    """With the axes of time, μ and wavelength summed into blocks."""
    for axis, edges in (("time", DAYS), ("mu", COSINES), ("wavelength", MICRONS)):
        light = light.astype(float).groupby_bins(axis, edges).sum()
    return light


def rms(x, noise):
    """Over all but μ, with the transport's noise taken out."""
    return np.sqrt(np.maximum((x**2 - noise**2).mean(set(x.dims) - {"mu_bins"}), 0))


start_jax()
warnings.simplefilter("ignore", knjax.KnjaxWarning)
print("| tail, wind (M☉) | μ | rms over azimuth | widest range | model − tail: mean | rms | noise |")
for number, (hole, star, spin) in enumerate(BINARIES):
    found = knjax.binary_ejecta(hole, star, spin_1z=spin, radius_km=12, max_mass_msun=2.2, wind_share=0.2)
    ejecta = {
        name: float(found[name]) for name in ("dynamical_mass_msun", "dynamical_beta", "wind_mass_msun")
    }
    replicas = in_blocks(transported(ejecta, WORK / f"{number}.nc").replicas).coarsen(azimuth=2).mean()
    light = replicas.mean("replica")
    noise = 2.5 / np.log(10) * replicas.std("replica", ddof=1) / np.sqrt(replicas.sizes["replica"]) / light
    model = in_blocks(knjax.predict_merger(**ejecta, **MATTER, **NEAREST).luminosity)
    miss = 2.5 * np.log10(light / model.squeeze(drop=True))
    figures = (
        rms(miss - miss.mean("azimuth"), noise * np.sqrt(1 - 1 / miss.sizes["azimuth"])),
        (miss.max("azimuth") - miss.min("azimuth")).max(["time_bins", "wavelength_bins"]),
        miss.mean(["azimuth", "time_bins", "wavelength_bins"]),
        rms(miss, noise),
        rms(noise, 0),
    )
    masses = "{dynamical_mass_msun:.3f}, {wind_mass_msun:.3f}".format(**ejecta)
    for low, high, *row in zip(COSINES, COSINES[1:], *figures, strict=False):
        print("|", " | ".join([masses, f"{low}–{high}", *(f"{float(x):.2f}" for x in row)]), "|")
