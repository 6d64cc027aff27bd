"""The emulators' speed and accuracy, and why they take three heating inputs and not any law.

python benchmarks/emulator.py              # CPU time for a curve of 30 points with its gradient
python benchmarks/emulator.py --response   # what an emulator of the response would need
python benchmarks/emulator.py --slopes torus constant   # derivatives against the transport's
python benchmarks/emulator.py --accuracy FOLDER         # errors against the transport; keeps its runs there
"""

import argparse
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import make_interp_spline

import knjax
from knjax.cli.runtime import start_jax
from knjax.emulator import shipped_emulator
from knjax.emulator.averages import bin_averages
from knjax.emulator.basis import angle_basis, time_basis
from knjax.emulator.colours.spectra import BINS as COLOUR_BINS
from knjax.emulator.colours.validation import measure_colours
from knjax.emulator.design import validation_design
from knjax.emulator.network import Layer, product
from knjax.emulator.recipe import Recipe
from knjax.emulator.runs import BINS, Tables, simulate_runs
from knjax.emulator.store import SHIPPED
from knjax.emulator.validation import measure, summarise
from knjax.transport import derivatives

NAMES = ("shape", "beta", "tau_e", "sigma1", "sigma2")
POINT = np.array([1.0, 0.6, 3.0, 0.15, 3.0, -1.3, -1.2], np.float32)  # a scale of τ, μ, and NAMES
TAU = np.geomspace(0.05, 5, 30)
MODELS = [(geometry, profile) for geometry in ("ellipsoid", "torus") for profile in knjax.ejecta.PROFILES]


def microseconds(function, calls):
    """CPU time for each of the `calls` that one compiled function makes: the best of five."""
    times = []
    for _ in range(6):
        start = time.process_time()
        jax.block_until_ready(function())
        times.append(time.process_time() - start)
    return 1e6 * min(times[1:]) / calls


def timings(curve):
    """For a curve and its gradient: in a batch of 256, and one at a time as in a sampler's loop."""
    slope = jax.grad(lambda point: jnp.square(curve(point)).sum())
    points = POINT * np.linspace(0.99, 1.01, 20 * 256, dtype=np.float32).reshape(20, 256, 1)
    batched = jax.jit(lambda points: jax.lax.map(jax.vmap(slope), points))
    single = jax.jit(lambda points: jax.lax.map(slope, points.reshape(-1, len(POINT))))
    return [microseconds(lambda run=run: run(points), 20 * 256) for run in (batched, single)]


def curve_of(emulator):
    return lambda point: emulator.log10_luminosity(
        TAU * point[0], point[1], **dict(zip(NAMES, point[2:], strict=True))
    )


def speed():
    for geometry, profile in MODELS:
        batched, single = timings(curve_of(shipped_emulator(geometry, profile)))
        print(f"{profile} {geometry}: {batched:.1f} µs a curve in a batch, {single:.1f} µs one at a time")
    print(f"weights: {sum(path.stat().st_size for path in SHIPPED.glob('*.npz')) / 1e6:.2f} MB in all")


def response():
    """A response emulator sums one curve for each birth-time node, so it first has to resolve the law."""
    law, counts, fine = (
        knjax.RProcessHeating(0.1, -1.5, -2.0),
        (8, 12, 16, 24, 32, 48),
        np.geomspace(1e-3, 20, 400),
    )
    rates = [np.asarray(law(fine))]
    for count in counts:
        nodes = np.geomspace(0.003, 20, count)
        # Cubic splines under the best power law are the kindest choice; hat functions need more nodes.
        for degree in (1, 3):
            spline = make_interp_spline(np.log(nodes), np.asarray(law(nodes)) * nodes**2, degree)
            rates.append(np.where(fine < nodes[0], rates[0], spline(np.log(fine)) / fine**2))
    laws = [knjax.TabulatedHeating(fine, rate, outside="power-law") for rate in rates]
    light = knjax.simulate(knjax.Ellipsoid(3.0, 0.15), laws, packets=500_000).luminosity.mean("mu").values
    worst = np.abs(light[1:] / light[0] - 1)[:, 10:54].max(1).reshape(-1, 2)
    for count, (hats, cubics) in zip(counts, worst, strict=True):
        print(f"{count} nodes: worst error on the same paths {hats:.2%} with hats, {cubics:.2%} with cubics")

    emulator = shipped_emulator()
    own = timings(curve_of(emulator))
    for count in (16, 32):
        ratios = np.divide(timings(response_curve(emulator, count)), own)
        print(
            f"{count} nodes: {ratios[0]:.1f} times the shipped cost in a batch, {ratios[1]:.1f} one at a time"
        )


def response_curve(emulator, count):
    """The least work that a response emulator would do. Its weights are random, since only time counts."""
    random, last = np.random.default_rng(0), emulator.layers[-1]
    wide = random.normal(0, 0.01, (len(last.weight), count * last.bias.size)).astype(np.float32)
    layers = [Layer(emulator.layers[0].weight[:2], emulator.layers[0].bias), *emulator.layers[1:-1]]

    def curve(point):
        hidden = jnp.log(point[2:4])
        for layer in layers:
            hidden = jax.nn.silu(product(hidden, layer.weight) + layer.bias)
        angles = angle_basis(emulator.family.ejecta_at(*point[2:4]), point[1])
        terms = product(product(hidden, wide).reshape(-1, count, len(angles)), angles)
        responses = jnp.exp(product(jax.vmap(time_basis)(TAU * point[0]), terms))
        return jnp.log10(
            product(responses, knjax.RProcessHeating(*point[4:])(np.geomspace(0.003, 20, count)))
        )

    return curve


def slopes(geometry, profile):
    """d ln Λ / d parameter in blocks of 0.4 dex in τ and half of μ, beside the transport's own."""
    values = dict(zip(NAMES, map(float, POINT[2:]), strict=True))

    def blocks(table):
        return np.asarray(table)[..., 10:50, :].reshape(-1, 5, 8, 2, 5).sum((2, 4))

    emulator = shipped_emulator(geometry, profile)
    table = derivatives(*emulator.family.model_at(values), parameters=NAMES, packets=1_000_000)
    light, ours = (
        bin_averages(emulator, knjax.Bins(), values),
        jax.jacfwd(bin_averages, 2)(emulator, knjax.Bins(), values),
    )
    print(f"{profile} {geometry}, by the logarithm of shape, beta and tau_e, and by sigma1 and sigma2:")
    for name in NAMES:
        scale, slope = 1 if name.startswith("sigma") else values[name], table.sel(parameter=name)
        theirs = scale * blocks(slope.derivative) / blocks(table.luminosity)
        noise = scale * np.sqrt(blocks(slope.derivative_error**2)) / blocks(table.luminosity)
        miss = scale * blocks(ours[name]) / blocks(light) - theirs
        size, miss, noise = (np.sqrt(np.mean(x**2)) for x in (theirs, miss, noise))
        print(f"  {name:7} rms slope {size:.3f}, difference {miss:.3f}, noise {noise:.3f}")


def accuracy(work):
    """The check that ends a training, made again with today's transport. It resumes in `work`."""
    print("| emulator | rms (at most) | worst block | τ < 0.03: rms | colours, in mag (noise) |")
    for geometry, profile in MODELS:
        emulator, folder = shipped_emulator(geometry, profile), work / f"{geometry}-{profile}"
        recipe = Recipe(**emulator.record["recipe"])
        light = Tables.of(*unseen(emulator, recipe, folder / "validation", bins=BINS))
        spectra = unseen(
            emulator, recipe.for_colours(), folder / "colour-validation", bins=COLOUR_BINS, spectra=True
        )
        found, colours = summarise(measure(emulator, light), light), measure_colours(emulator, *spectra)
        cells = "{rms:.2%} ({rms_bound:.2%}) | {worst:.1%} ± {worst_noise:.1%} | {early[rms]:.1%}"
        cells += " | {rms_mag:.3f} ({noise_mag:.3f})"
        print(f"| {geometry}, {profile} | {cells.format(**colours | found)} |")


def unseen(emulator, recipe, folder, **settings):
    runs = validation_design(emulator.family, recipe.validation_runs, 0)
    packets = recipe.validation_packets
    return runs, simulate_runs(emulator.family, runs, folder, packets, lambda fraction: None, 0, **settings)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--response", action="store_true")
    parser.add_argument("--slopes", nargs=2, metavar=("GEOMETRY", "PROFILE"))
    parser.add_argument("--accuracy", type=Path, metavar="FOLDER")
    flags = parser.parse_args()
    start_jax()
    if flags.slopes:
        slopes(*flags.slopes)
    elif flags.accuracy:
        accuracy(flags.accuracy)
    elif flags.response:
        response()
    else:
        speed()


if __name__ == "__main__":
    main()
