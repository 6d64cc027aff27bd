"""The transport's speed, memory and gradients on this machine. Run it while nothing else does.

    python benchmarks/transport.py                  everything: about ten minutes on two cores
    python benchmarks/transport.py device           check and time the device that JAX sees
    python benchmarks/transport.py speed --reference "COMMAND"

The measure is the time to 1%: the time, without compilation, at which the rms relative error of the 400
bins in 0.05 < τ < 5 would be 1%. It is CPU time on a CPU, and wall time on an accelerator. COMMAND is any
other code that prints the benchmark case as a knjax CSV table; it is timed in the same way.
"""

import argparse
import os
import resource
import shlex
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax
import numpy as np

import knjax
from knjax import ConstantDensity, Ellipsoid, Torus
from knjax.cli.runtime import start_jax

# Before any ejecta, whose check of the edge speed starts JAX's back end.
start_jax()
jax.config.update("jax_enable_compilation_cache", False)

CASE = Ellipsoid(4.0, 0.1)
CORNERS = [
    Ellipsoid(1.0, 0.05),
    Ellipsoid(6.0, 0.05),
    Ellipsoid(0.25, 0.05),
    Ellipsoid(0.25, 0.25),
    Ellipsoid(6.0, 0.05, ConstantDensity()),
    Torus(2.0, 0.1),
    Torus(1.0, 0.05),
    Torus(5.0, 0.05),
    Torus(5.0, 0.3),
    Torus(5.0, 0.05, ConstantDensity()),
]


def timed(
    function: Callable[..., Any], ejecta: knjax.Ejecta, packets: float, **run: Any
) -> tuple[Any, float]:
    """The result and its cost in seconds, after a first call has compiled it."""
    function(ejecta, packets=2, **run | {"tau_start": 1.0})
    clock = time.process_time if jax.default_backend() == "cpu" else time.perf_counter
    start = clock()
    return function(ejecta, packets=packets, **run), clock() - start


def to_one_percent(value: Any, error: Any, seconds: float) -> float:
    return seconds * np.mean((np.asarray(error)[14:54] / np.asarray(value)[14:54]) ** 2) / 1e-4


def cost(ejecta: knjax.Ejecta, packets: float, **run: Any) -> float:
    table, seconds = timed(knjax.simulate, ejecta, packets, **run)
    return to_one_percent(table.luminosity, table.error, seconds)


def blocks(value: Any, error: Any, angles: int) -> tuple[np.ndarray, np.ndarray]:
    """Means over four bins in time and `angles` in angle, from τ = 0.03 to 5."""
    value, error = (np.asarray(x)[10:54].reshape(11, 4, -1, angles) for x in (value, error))
    return value.mean((1, 3)), np.sqrt((error**2).sum((1, 3))) / (4 * angles)


def device(_: argparse.Namespace) -> None:
    print(f"Devices: {jax.devices()}")
    start = time.perf_counter()
    knjax.simulate(CASE, packets=2)
    print(f"Compilation: {time.perf_counter() - start:.1f} s of wall time")
    table, seconds = timed(
        knjax.simulate, CASE, 4e6 if jax.default_backend() == "cpu" else 2e8, tau_start=0.01
    )
    print(f"Time to 1%: {to_one_percent(table.luminosity, table.error, seconds):.3g} s")

    lines = (Path(__file__).parents[1] / "tests/transport/data/sedona.csv").read_text().splitlines()
    rows = [line for line in lines if line.startswith("ellipsoid,broken-power-law,4,")]
    theirs, their_error = np.loadtxt(rows, delimiter=",", usecols=(5, 6)).T.reshape(2, 11, 5)
    ours, our_error = blocks(table.luminosity, table.error, 2)
    if table.unfinished or np.any(
        np.abs(ours - theirs) > 0.02 * theirs + 3.5 * np.hypot(our_error, their_error)
    ):
        sys.exit("The light curve DISAGREES with SEDONA's. Do not use this device, and please report it.")
    print("The light curve agrees with SEDONA's within 2% and the noise.")


def speed(arguments: argparse.Namespace) -> None:
    ours = cost(CASE, 4e6, tau_start=0.01)
    print(f"\nTime to 1%, benchmark case: {ours:.1f} s")
    # From 0.01, the few plain packets born in the core would hold the run up for many minutes.
    plain, jumping = (cost(CASE, 2e5, tau_start=0.03, walk=walk) for walk in ("plain", "jump"))
    print(f"  plain walk over jumps, both starting at 0.03: {plain / jumping:.1f} times as long")
    for command in arguments.reference:
        before = os.times().children_user
        lines = subprocess.check_output(shlex.split(command), text=True).splitlines()
        table = np.loadtxt([line for line in lines if line[:1].isdigit()], delimiter=",")
        theirs = to_one_percent(*table.T[4:].reshape(2, -1, 10), os.times().children_user - before)
        print(f"  {command}: {theirs / ours:.1f} times as long")
    print("Other models over the benchmark case, starting at 0.01 and at the merger:")
    for ejecta in [CASE, *CORNERS]:
        ratios = "".join(f"{cost(ejecta, 5e5, tau_start=start) / ours:6.2f}" for start in (0.01, None))
        print(f"{ratios}  {ejecta.name}, {ejecta.profile.name}, shape {ejecta.shape}, beta {ejecta.beta}")


def scaling(_: argparse.Namespace) -> None:
    print("\nPackets, time a packet over that at 1e6, and the peak memory so far:")
    first = None
    for packets in (1e6, 1e7, 1e8):
        each = timed(knjax.simulate, CASE, packets, tau_start=0.01)[1] / packets
        first = first or each
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        print(f"  {packets:.0e} {each / first:5.2f} {peak:5.0f} MB")


def gradients(arguments: argparse.Namespace) -> None:
    """d ln Λ / d ln R over all angles, by likelihood ratios and by central differences of ±10%."""
    step, run = 0.1, {"tau_start": 0.01}
    table, seconds = timed(knjax.derivatives, CASE, 3e6, parameters=["shape"], **run)
    (low, low_seconds), (high, high_seconds) = (
        timed(knjax.simulate, Ellipsoid(4.0 * np.exp(sign * step)), 4e6, seed=2 + sign, **run)
        for sign in (-1, 1)
    )
    estimates = {
        "likelihood ratios": (4.0 * table.derivative[0], 4.0 * table.derivative_error[0], seconds),
        "differences": (
            (high.luminosity - low.luminosity) / (2 * step),
            np.hypot(high.error, low.error) / (2 * step),
            low_seconds + high_seconds,
        ),
    }
    print("\nd ln Λ / d ln R at τ =", *(f"{tau:.2g}" for tau in table.tau_lo.values[12:54:4]))
    for name, (value, error, spent) in estimates.items():
        slope, noise = (np.divide(blocks(value, error, 10), blocks(table.luminosity, error, 10)[0]))[..., 0]
        print(f"{name}, {spent:.0f} s:", *(f"{x:+.3f}±{e:.3f}" for x, e in zip(slope, noise, strict=True)))
        for angles in (10, 2):
            noise = blocks(value, error, angles)[1] / blocks(table.luminosity, error, angles)[0]
            median, worst = (spent * (f(noise) / 0.05) ** 2 for f in (np.median, np.max))
            print(f"  to ±0.05 in blocks of {angles} angles: median {median:.3g} s, worst {worst:.3g} s")


def main() -> None:
    parts = {part.__name__: part for part in (device, scaling, speed, gradients)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--reference", action="append", default=[], metavar="COMMAND")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in arguments.parts or parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
