"""The transport's tables in the form that the loss takes, and the loss."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.ndimage import convolve

from knjax.emulator.averages import gauss_nodes
from knjax.emulator.basis import ANGLE_TERMS, TIME_TERMS, angle_basis, baseline, time_basis
from knjax.emulator.family import Family
from knjax.emulator.late import Shells
from knjax.emulator.network import Layer, features, outputs, product
from knjax.emulator.prior import from_modes, penalty
from knjax.emulator.runs import BINS, Tables

# Two nodes a side average a bin to better than 1e-4, and have equal weights.
_TAU, _MU = gauss_nodes(BINS.tau_edges, 2).ravel(), gauss_nodes(BINS.mu_edges, 2).ravel()
# The laws of a run share their paths, and so most of their noise. Each has for itself at least this share
# of the common variance, and this error.
OWN_VARIANCE, ERROR_FLOOR = 0.3, 0.003


class Examples(NamedTuple):
    """Each array leads with the runs, and all but `angles` go on with the laws."""

    features: Array
    angles: Array
    """The angle basis, as (terms, nodes in μ)."""
    shares: Array
    """Each node's share in the baseline's average over its bin, as (nodes in τ, nodes in μ)."""
    target: Array
    """The transport's luminosity over the baseline's, as (τ, μ)."""
    weight: Array
    """One over the relative variance that a law has for itself."""
    common: Array
    """The weights that give, from the laws' residuals, the noise that they have in common."""

    @property
    def output_size(self) -> int:
        return TIME_TERMS * ANGLE_TERMS

    def plain(self, amplitudes: Array) -> Array:
        return from_modes(amplitudes)

    def loss(self, layers: list[Layer], runs: int) -> Array:
        terms = from_modes(outputs(layers, self.features))
        return _misfit(terms.reshape(*terms.shape[:2], -1, ANGLE_TERMS), self).mean() + penalty(layers) / runs


def make_examples(family: Family, shells: Shells, tables: Tables) -> Examples:
    inputs, angles, known = map(np.asarray, _known_parts(family, shells, tables.values))
    sums = _sum_nodes(known)
    target = tables.luminosity / (sums / 4)
    variance = relative_variance(target, tables.error / (sums / 4))
    least = variance.min(1, keepdims=True)
    weight = 1 / (variance - (1 - OWN_VARIANCE) * least + ERROR_FLOOR**2)
    common = weight * least / (1 + least * weight.sum(1, keepdims=True))
    rows = inputs, angles, known / np.tile(sums, (2, 2)), target, weight, common
    return Examples._make(np.asarray(x, inputs.dtype) for x in rows)


def relative_variance(value: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Each bin's, judged by its neighbours. By its own error, bins that fell low would count for more."""
    around = np.ones((5, 5))
    around[2, 2] = 0
    count, total, variance = (
        convolve(x, around, mode="constant", axes=(-2, -1)) for x in (np.ones_like(value), value, error**2)
    )
    # A bin amid darkness gets all but no weight.
    return np.divide(count * variance, total**2, out=np.full_like(total, 1e6), where=total**2 > 0)


def _misfit(terms: Array, examples: Examples) -> Array:
    """For each run, a number whose slope by the coefficients is that of χ² / 2 with the weights held.

    That slope is linear in the data, so noise and empty bins bias nothing, as they would in a logarithm.
    """
    runs, laws = terms.shape[:2]
    by_time = product(jax.vmap(time_basis)(jnp.asarray(_TAU)), terms).reshape(runs, laws * len(_TAU), -1)
    correction = product(by_time, examples.angles).reshape(examples.shares.shape)
    model = _sum_nodes(examples.shares * jnp.exp(correction))
    residual = 1 - examples.target / model
    pull = examples.weight * (residual - (examples.common * residual).sum(1, keepdims=True))
    return (jax.lax.stop_gradient(pull / model) * model).sum((1, 2, 3))


def _sum_nodes(nodes: Any) -> Any:
    nodes = nodes[..., : BINS.times, :] + nodes[..., BINS.times :, :]
    return nodes[..., : BINS.angles] + nodes[..., BINS.angles :]


@jax.jit
def _known_parts(family: Family, shells: Shells, values: dict[str, Array]) -> tuple[Array, Array, Array]:
    def curve(values: dict[str, Array]) -> tuple[Array, Array]:
        ejecta, heating = family.model_at(values)
        along = jax.vmap(lambda mu: baseline(ejecta, shells, heating, jnp.asarray(_TAU), mu), out_axes=1)
        return features(ejecta, heating), along(_MU)

    def run(values: dict[str, Array]) -> tuple[Array, Array, Array]:
        ejecta = family.ejecta_at(values["shape"][0], values["beta"][0])
        inputs, known = jax.lax.map(curve, values)
        return inputs, jax.vmap(lambda mu: angle_basis(ejecta, mu), out_axes=1)(_MU), known

    return jax.lax.map(run, values)
