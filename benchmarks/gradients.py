"""The transport's derivatives beside central differences of independent runs, as rows of a table.

    python benchmarks/gradients.py ellipsoid broken-power-law --packets 8e6

The model has shape 4 and β = 0.1, and starts at τ = 0.01. The differences are of ±10%.
"""

import argparse

import numpy as np

import knjax
from knjax.cli.runtime import start_jax
from knjax.ejecta import make_ejecta

POINT, STEP = {"shape": 4.0, "beta": 0.1}, 0.1


def blocks(table):
    """Sums over three spans of τ from 0.04 to 2.5, in the equatorial and the polar half of μ."""
    return np.asarray(table)[12:48].reshape(3, 12, 2, 5).sum((1, 3))


def compare(geometry, profile, packets):
    def run(function, seed, changes, **more):
        ejecta = make_ejecta(geometry, *(POINT | changes).values(), profile)
        return function(ejecta, packets=packets, seed=seed, tau_start=0.01, **more)

    table = run(knjax.derivatives, 0, {}, parameters=list(POINT))
    light = blocks(table.luminosity)
    for index, (name, value) in enumerate(POINT.items()):
        low, high = (
            run(knjax.simulate, 4 * index + 2 + sign, {name: value * np.exp(sign * STEP)}) for sign in (-1, 1)
        )
        slope = table.sel(parameter=name)
        ratios = (
            value * np.array([blocks(slope.derivative), blocks(slope.derivative_error**2) ** 0.5]) / light
        )
        step = [blocks(high.luminosity - low.luminosity), blocks(high.error**2 + low.error**2) ** 0.5]
        differences = np.array(step) / (2 * STEP * light)
        for half, side in enumerate(("equator", "pole")):
            cells = (
                "{:+.3f}({:.0f}) / {:+.3f}({:.0f})".format(*np.multiply([*ours, *theirs], [1, 1e3, 1, 1e3]))
                for ours, theirs in zip(ratios[..., half].T, differences[..., half].T, strict=True)
            )
            print(f"| {geometry}, {profile} | ln {name} | {side} | {' | '.join(cells)} |", flush=True)
        pulls = (ratios[0] - differences[0]) / np.hypot(ratios[1], differences[1])
        print(f"In standard errors: rms {np.sqrt(np.mean(pulls**2)):.2f}, worst {np.abs(pulls).max():.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("geometry")
    parser.add_argument("profile")
    parser.add_argument("--packets", type=float, default=2e6)
    flags = parser.parse_args()
    start_jax()
    compare(flags.geometry, flags.profile, int(flags.packets))
