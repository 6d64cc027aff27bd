"""Is the low coverage of beta in run.py the model's fault, or chance? Run it again to resume.

Thousands of fits would take hours by SMC. Each posterior is therefore a weighted sum over one library of
draws from the prior, which rests on all points having the same error.
"""

from functools import partial
from pathlib import Path

import jax
import numpy as np
from scipy import special, stats
from survey import CADENCE, ERROR_MAG, MOCKS, PRIORS

import knjax
from knjax.bayes.diagnostics.mocks import draw_truths, make_mock
from knjax.bayes.diagnostics.transported import transport_curves
from knjax.cli.runtime import start_jax
from knjax.observations.photometry import AB_ZERO_MJY, MAG_PER_DEX
from knjax.parameters.priors import each_deviate
from knjax.programs import LANES, QUICK_TO_RUN, Program, as_floats
from knjax.sources.base import add_dex

WORK = Path(__file__).parent / "work"
CHUNKS, CHUNK, KEPT = 40, 2**17, 300
"""The library's size, and how many of each chunk come near enough to a mock to be weighed."""
FEWEST, REDRAWN = 60, 8192
"""A posterior with fewer effective draws gets this many new ones, from a Gaussian about its best."""
SCATTERS, NOISES, SEEDS = 6, 3, 3
DISTANCE, SCATTER = stats.norm(40, 3), stats.halfnorm(scale=0.1)

start_jax()
problem = knjax.make_problem(CADENCE, priors=PRIORS)
points = problem.points[0]


@partial(Program, options=QUICK_TO_RUN, over_runs=True)
@partial(jax.vmap, in_axes=(None, 0))
def at_40_mpc(problem, z):
    values, _ = problem.from_deviates(each_deviate(z), {"distance_mpc": 40.0})
    light = problem.points[0].light(problem.sources, values, problem.points[0].layout.places)
    return values["beta"], points.shown(add_dex(light))


def models(z):
    """Beta at these deviates of the prior, and the magnitudes less 20, whose squares keep their digits."""
    beta, magnitudes = at_40_mpc(problem, as_floats(z.reshape(-1, LANES, len(problem.free))))
    return beta.ravel(), magnitudes.reshape(len(z), -1) - 20


def nearest(measured, detected):
    """For each mock, the draws that best match its detections, up to a shift that the distance allows."""
    used, found = detected.astype(np.float32), []
    data, count = as_floats(measured * used), used.sum(1, keepdims=True)
    for number, chunk in enumerate(np.split(MAGNITUDES, CHUNKS)):
        mean = (data.sum(1, keepdims=True) - used @ chunk.T) / count
        squares = (data**2).sum(1, keepdims=True) - 2 * data @ chunk.T + used @ (chunk**2).T
        variance = np.maximum(squares / count - mean**2, ERROR_MAG**2)
        misfit = count * np.log(variance) + (mean / 0.17) ** 2
        found.append(number * CHUNK + np.argpartition(misfit, KEPT)[:, :KEPT])
    return np.hstack(found)


def log_likelihood(magnitudes, measured, detected, rng):
    """Of these models, summed over the scatter and the distance."""
    residual = (measured - magnitudes).astype(float)
    count, mean = detected.sum(), residual[:, detected].mean(1)
    shares = (np.arange(SCATTERS)[:, None] + rng.random(len(mean))) / SCATTERS
    sd = np.hypot(ERROR_MAG, SCATTER.ppf(shares))
    # The distance modulus is drawn from the detections' likelihood, which leaves its prior as a weight.
    shift = rng.normal(mean, sd / count**0.5)
    distance = 40 * 10 ** (shift / 5)
    log_weight = -count * residual[:, detected].var(1) / (2 * sd**2) - (count - 1) * np.log(sd)
    log_weight += DISTANCE.logpdf(distance) + np.log(distance)
    log_weight += sum(special.log_ndtr((shift - limit) / sd) for limit in residual[:, ~detected].T)
    return special.logsumexp(log_weight, 0)


def effective(weight):
    return 1 / (weight @ weight)


def posterior(rows, *mock):
    """Draws of beta, and their weights."""
    rng = np.random.default_rng(0)
    z, beta, log_weight = Z[rows], BETA[rows], log_likelihood(MAGNITUDES[rows], *mock, rng)
    found = [(beta, special.softmax(log_weight))]
    # These two are summed over, and need no proposal.
    varied = [name not in ("scatter_mag", "distance_mpc") for name in problem.free]
    while effective(found[-1][1]) < FEWEST and len(found) < 5:
        tempered = (special.softmax(log_weight * 0.8**n) for n in range(99))
        weight = next(x for x in tempered if effective(x) > 30)
        near = stats.multivariate_t(weight @ z[:, varied], np.cov(z[:, varied].T, aweights=weight), df=6)
        z = np.zeros((REDRAWN, len(varied)))
        z[:, varied] = near.rvs(REDRAWN, random_state=rng).clip(-5, 5)
        beta, magnitudes = models(z)
        log_weight = log_likelihood(magnitudes, *mock, rng) - (z**2).sum(1) / 2 - near.logpdf(z[:, varied])
        found.append((beta, special.softmax(log_weight)))
    return max(found, key=lambda each: effective(each[1]))


def ranks(truths, curves, noise_shares, rng):
    """Beta's rank in each posterior, and its effective number of draws, for one mock of each curve."""
    mocks = [
        make_mock(problem, *each, rng).points[0] for each in zip(truths, curves, noise_shares, strict=True)
    ]
    measured, detected = np.array([x.measured - 20 for x in mocks]), np.array([x.detected for x in mocks])
    found = []
    for truth, rows, *mock in zip(truths, nearest(measured, detected), measured, detected, strict=True):
        beta, weight = posterior(rows, *mock)
        found.append((weight @ (beta < truth["beta"]), effective(weight)))
    return np.transpose(found)


def covered(name, seed, truths, curves, noise_shares):
    """For each truth, the share of its mocks whose 90% interval holds it, and its mean rank in them.

    All kinds get the same noise.
    """
    rng = np.random.default_rng([seed, 1])
    rank, draws = np.stack([ranks(truths, curves, noise_shares, rng) for _ in range(NOISES)], 1)
    inside = np.abs(rank - 0.5) < 0.45
    print(
        f"Seed {seed}, {name}: {inside.mean():.1%} ± {stats.sem(inside.mean(0)):.1%}; for each noise,",
        *(f"{share:.1%}" for share in inside.mean(1)),
        "Mean rank, for each noise:",
        *(f"{mean:.3f}" for mean in rank.mean(1)),
        f"Median effective draws: {np.median(draws):.0f}",
        flush=True,
    )
    return inside.mean(0), rank.mean(0)


def by_both(seed):
    """Mocks for which the model is exact, and mocks from the transport, of the same truths and noise.

    With seed 0 the truths and the first noise are those of run.py.
    """
    truths, _ = draw_truths(problem, MOCKS, np.random.default_rng([seed, 0]))
    columns = {name: np.array([[truth[name]] for truth in truths]) for name in problem.free}
    light = (AB_ZERO_MJY - np.asarray(jax.jit(problem.magnitudes)(columns), float)) / MAG_PER_DEX
    exact = covered("emulator", seed, truths, light, 0 * light)

    run = {"packets": 150_000, "per_decade": 20, "seed": seed, "progress": lambda fraction: None}
    light, noise = transport_curves(problem, truths, WORK / f"chance-{seed}", **run)
    shares = MAG_PER_DEX * noise.std(axis=1) / np.hypot(ERROR_MAG, columns["scatter_mag"])
    return exact, covered("transport", seed, truths, light, shares)


Z = as_floats(np.random.default_rng(2).normal(size=(CHUNKS * CHUNK, len(problem.free))))
BETA, MAGNITUDES = map(np.concatenate, zip(*map(models, np.split(Z, CHUNKS * CHUNK // REDRAWN)), strict=True))
exact, transported = np.concatenate([by_both(seed) for seed in range(SEEDS)], axis=-1)
for name, found in {"emulator": exact, "transport": transported, "difference": transported - exact}.items():
    print(f"{name}: coverage and mean rank", *(f"{x.mean():.3f} ± {stats.sem(x):.3f}" for x in found))
