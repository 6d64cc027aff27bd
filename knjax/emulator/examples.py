"""The transport's tables in the form that the loss takes, and the loss."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.ndimage import convolve

from knjax.emulator.averages import gauss_nodes
from knjax.emulator.basis import angle_basis, baseline, time_basis
from knjax.emulator.family import Family
from knjax.emulator.late import Shells
from knjax.emulator.network import features, product
from knjax.emulator.runs import BINS, Tables

# Two nodes a side average a bin to better than 1e-4, and have equal weights.
_TAU, _MU = gauss_nodes(BINS.tau_edges, 2).ravel(), gauss_nodes(BINS.mu_edges, 2).ravel()
# No bin counts as known to better than this, which is about the transport's own accuracy.
ERROR_FLOOR = 0.002


class Examples(NamedTuple):
    """One row for each light curve."""

    features: Array
    angles: Array
    """The angle basis, as (terms, nodes in μ)."""
    shares: Array
    """Each node's share in the baseline's average over its bin, as (nodes in τ, nodes in μ)."""
    target: Array
    """The transport's luminosity over the baseline's, as (τ, μ)."""
    weight: Array
    """One over the relative variance."""


def make_examples(family: Family, shells: Shells, tables: Tables) -> Examples:
    values = {name: column.ravel() for name, column in tables.values.items()}
    inputs, angles, known = map(np.asarray, _known_parts(family, shells, values))
    luminosity, error = (x.reshape(-1, BINS.times, BINS.angles) for x in (tables.luminosity, tables.error))
    sums = _sum_nodes(known)
    target = luminosity / (sums / 4)
    weight = 1 / (relative_variance(target, error / (sums / 4)) + ERROR_FLOOR**2)
    rows = inputs, angles, known / np.tile(sums, (1, 2, 2)), target, weight
    return Examples(*(np.asarray(x, inputs.dtype) for x in rows))


def relative_variance(value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Each bin's, judged by its neighbours. By its own error, bins that fell low would count for more."""
    around = np.ones((1, 5, 5))
    around[0, 2, 2] = 0
    count, total, variance = (
        convolve(x, around, mode="constant") for x in (np.ones_like(value), value, error**2)
    )
    return np.divide(count * variance, total**2, out=np.full_like(total, np.inf), where=total**2 > 0)


def misfit(terms: Array, examples: Examples) -> Array:
    """Half of χ² for each curve, up to a constant, given its coefficients.

    This is the gamma deviance. Its slope is linear in the data, so noise and empty bins bias nothing.
    """
    times = jax.vmap(time_basis)(jnp.asarray(_TAU))
    correction = product(product(times, terms), examples.angles)
    model = _sum_nodes(examples.shares * jnp.exp(correction))
    return (examples.weight * (examples.target / model + jnp.log(model))).sum((-1, -2))


def _sum_nodes(nodes: Array) -> Array:
    nodes = nodes[..., : BINS.times, :] + nodes[..., BINS.times :, :]
    return nodes[..., : BINS.angles] + nodes[..., BINS.angles :]


@jax.jit
def _known_parts(family: Family, shells: Shells, values: dict[str, Array]) -> tuple[Array, Array, Array]:
    def one(values: dict[str, Array]) -> tuple[Array, Array, Array]:
        ejecta, heating = family.model_at(values)
        angles = jax.vmap(lambda mu: angle_basis(ejecta, mu), out_axes=1)(_MU)
        known = jax.vmap(lambda mu: baseline(ejecta, shells, heating, jnp.asarray(_TAU), mu), out_axes=1)(_MU)
        return features(ejecta, heating), angles, known

    return jax.lax.map(one, values)
